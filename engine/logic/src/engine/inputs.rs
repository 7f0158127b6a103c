//! What devices report, and their coming and going.

use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::{Command, Key, Order, Report};

use super::agenda::Sleeper;
use super::propagate::Job;
use super::runaway::Cause;
use super::state::Mover;
use super::{Engine, Happening, Now};
use crate::ids::{DeviceId, PointId};

/// How long a device gets to give the first value of a point, before a holder writes it unseen.
pub(super) const FIRST_VALUES: Duration = Duration::from_secs(2);
/// Long enough for a unit to reboot without waking anyone.
const LONG_OUTAGE: Duration = Duration::from_secs(30);

/// How far to believe a report.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trust {
    /// The device said so.
    Reported,
    /// The session took our own write as done. It may be lost if the link then dies.
    Assumed,
}

impl Engine {
    /// Takes what a device's session has to say.
    pub fn report(
        &mut self,
        now: Now,
        device: DeviceId,
        trust: Trust,
        reports: impl IntoIterator<Item = Report>,
    ) {
        self.enter(now);
        for report in reports {
            match report {
                Report::Value(key, value) => self.take_value(device, key, Some(value), trust),
                Report::Unknown(key) => self.take_value(device, key, None, trust),
                Report::EndOfMessage => self.end_message(trust),
                other => {
                    self.end_message(trust);
                    self.take_news(device, other);
                    self.drain();
                    self.cause = Cause::default();
                }
            }
        }
        self.end_message(trust);
    }

    /// Takes a typed event that no session made: a test's, or one from history.
    pub(crate) fn hear(&mut self, now: Now, device: DeviceId, kind: &str, fields: Value) {
        self.enter(now);
        if self.is_online(device) {
            self.overhear(device, kind, fields);
            self.drain();
        }
    }

    /// A device is lost, or an attempt to reach it has failed.
    pub fn offline(&mut self, now: Now, device: DeviceId, why: &str) {
        self.enter(now);
        let link = &mut self.links[device];
        if let Some((_, reason)) = &mut link.outage {
            why.clone_into(reason);
            return;
        }
        link.outage = Some((now.mono, why.to_owned()));
        self.change_link(device, Some(why.to_owned()));
        self.drain();
    }

    /// No more first values are coming, so nothing need wait for one. Only a test can know this.
    pub fn settle(&mut self, now: Now) {
        self.enter(now);
        self.rules.iter_mut().for_each(|rule| rule.patient_until = now.mono);
        self.links.iter_mut().for_each(|link| link.fresh_until = now.mono);
        self.look_at_everything();
    }

    fn take_value(&mut self, device: DeviceId, key: Key, value: Option<Value>, trust: Trust) {
        let Some(point) = self.reported_point(device, key) else { return };
        if self.slots[point].is_moving {
            self.end_message(trust);
        }
        self.stage(point, value, Mover::Operator);
    }

    fn end_message(&mut self, trust: Trust) {
        if self.moves.is_empty() {
            return;
        }
        for index in 0..self.moves.len() {
            let point = self.moves[index].point;
            let has_changed = self.points[point].value != self.moves[index].previous;
            if let Some(echo) = self.match_echo(point, has_changed, trust) {
                (self.moves[index].mover, self.moves[index].cause) = (echo.mover, echo.cause);
                if !has_changed && self.has_duties(point) {
                    self.queue(Job::Tend(point));
                }
            } else if self.slots[point].traffic.refused_at == Some(self.now.mono) {
                // The true value, after one that was assumed.
                self.moves[index].mover = Mover::Holder;
            }
        }
        self.sense();
        self.drain();
        self.cause = Cause::default();
    }

    fn take_news(&mut self, device: DeviceId, report: Report) {
        let unit = &self.station.points.units[device];
        let name = unit.name.clone();
        match report {
            Report::Online if !self.is_online(device) => {
                self.links[device].outage = None;
                self.links[device].fresh_until = self.now.mono + FIRST_VALUES;
                self.change_link(device, None);
            }
            Report::Event(event) => self.overhear(device, event.kind, Value::map(event.fields)),
            Report::Refused(command, why) => self.take_refusal(device, command, &why),
            Report::Unavailable(key, why) => {
                let point = format!("{name}.{}", unit.device.catalogue().name(key));
                let users =
                    self.points.find_key(device, key).map(|point| self.users_of(point)).unwrap_or_default();
                let users = if users.is_empty() {
                    String::new()
                } else {
                    format!(", which {} uses,", users.join(" and "))
                };
                self.warn(&name, format!("{point}{users} is not available: {why}"));
            }
            Report::Warning(text) => self.warn(&name, text),
            Report::Skipped(text) => {
                self.links[device].skipped_messages += 1;
                self.warn(&name, format!("skipped a message: {text}"));
            }
            Report::Online | Report::Value(..) | Report::Unknown(_) | Report::EndOfMessage => {}
        }
    }

    fn take_refusal(&mut self, device: DeviceId, command: Command, why: &str) {
        let unit = self.station.points.units[device].clone();
        let what = match &command.order {
            Order::Send(_) => "a message".to_owned(),
            Order::Write(key, value) => {
                format!("{}.{} = {}", unit.name, unit.device.catalogue().name(*key), value.quoted())
            }
        };
        self.warn(&command.origin, format!("{} refused {what}: {why}", unit.name));
        let Order::Write(key, value) = command.order else { return };
        let Some(point) = self.points.find_key(device, key) else { return };
        self.forget_refused_write(point, &value);
        self.debt_refused(point, &value);
        self.queue(Job::Tend(point));
    }

    /// Takes a device online, or offline for the given reason.
    fn change_link(&mut self, device: DeviceId, outage: Option<String>) {
        let unit = self.station.points.units[device].clone();
        let is_online = outage.is_none();
        let had_been_tried = self.points[unit.online].value.is_some();
        self.record_cause(Happening::Link { device: unit.name.clone(), outage });
        self.stage(unit.online, Some(is_online.into()), Mover::Holder);
        let points = self.links[device].points.clone();
        if !is_online {
            for &point in &points {
                self.stage(point, None, Mover::Holder);
                self.forget_writes(point);
            }
        }
        self.sense();
        self.look_at_link(device);
        for point in points {
            if self.acting && self.has_duties(point) {
                self.queue(Job::Tend(point));
            }
        }
        self.overhear(
            device,
            "link",
            Value::map([("online", is_online.into()), ("first", (!had_been_tried).into())]),
        );
    }

    pub(super) fn look_at_link(&mut self, device: DeviceId) {
        self.end_leases(device);
        if !self.acting {
            return;
        }
        self.serve_waiting_sets(device);
        let name = self.station.points.units[device].name.clone();
        match self.links[device].outage.clone() {
            Some((since, _)) if self.now.mono < since + LONG_OUTAGE => {
                self.agenda.wake_by(Sleeper::Link(device), since + LONG_OUTAGE)
            }
            Some(_) if self.has_alarm("offline", &name) => {}
            outage => {
                self.alarm("offline", &name, outage.map(|(_, why)| format!("{name} is offline: {why}")))
            }
        }
    }

    pub(super) fn is_online(&self, device: DeviceId) -> bool {
        matches!(self.points[self.points.units[device].online].value, Some(Value::Bool(true)))
    }

    /// Whether a write to the point would go out now.
    pub(super) fn is_reachable(&self, point: PointId) -> bool {
        self.points.device_of(point).is_none_or(|device| self.is_online(device))
    }
}
