//! Writing to points: `set`, `toggle`, `pulse` and `send`.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Command, Flow, Order};
use airlogic_core::{Moment, Value};

use super::agenda::Sleeper;
use super::debts::{Debt, Reason};
use super::propagate::Job;
use super::runaway::Cause;
use super::state::Mover;
use super::{Engine, Happening};
use crate::ids::{DeviceId, PointId};
use crate::points::Home;
use crate::station::Body;

pub(super) struct Pulse {
    pub until: Moment,
    pub origin: Arc<str>,
    pub record: u64,
}

/// A `set` for a device that is offline.
pub(super) struct Waiting {
    value: Value,
    origin: Arc<str>,
    until: Moment,
    record: u64,
}

/// Nothing, or why the write was not made.
pub(super) type Written = Result<(), String>;

impl Engine {
    /// Writes a value that has been through `Points::prepare`.
    pub(super) fn set(
        &mut self,
        point: PointId,
        value: Value,
        origin: &Arc<str>,
        expires: Duration,
    ) -> Written {
        match self.points.device_of(point) {
            Some(device) if !self.is_online(device) && self.points[point].flow != Flow::Messages => {
                self.refuse_if_kept(point)?;
                let (until, waiting) = (self.now.mono + expires, &mut self.links[device].waiting);
                waiting.retain(|(other, _)| *other != point);
                waiting.push((
                    point,
                    Waiting { value, origin: origin.clone(), until, record: self.cause.record },
                ));
                self.agenda.wake_by(Sleeper::Link(device), until);
                Ok(())
            }
            _ => self.write_now(point, value, origin),
        }
    }

    pub(super) fn serve_waiting_sets(&mut self, device: DeviceId) {
        for (point, waiting) in std::mem::take(&mut self.links[device].waiting) {
            let outer_cause = std::mem::replace(&mut self.cause, Cause::later(waiting.record));
            if waiting.until <= self.now.mono {
                let (name, value) = (&self.points[point].name, waiting.value.quoted());
                self.warn(&waiting.origin, format!("dropped {name} = {value}: the device stayed offline"));
            } else if !self.is_online(device) {
                self.agenda.wake_by(Sleeper::Link(device), waiting.until);
                self.links[device].waiting.push((point, waiting));
            } else if let Err(why) = self.write_now(point, waiting.value, &waiting.origin) {
                self.warn(&waiting.origin, why);
            }
            self.cause = outer_cause;
        }
    }

    pub(super) fn toggle(&mut self, point: PointId, origin: &Arc<str>) -> Written {
        self.watch(point);
        match self.expected(point).and_then(Value::as_bool) {
            Some(truth) => self.write_now(point, (!truth).into(), origin),
            None => Err(format!("cannot toggle {}: it is unknown", self.points[point].name)),
        }
    }

    pub(super) fn pulse(&mut self, point: PointId, length: Duration, origin: &Arc<str>) -> Written {
        let running = self.slots[point].traffic.pulse.as_ref().map(|pulse| pulse.until);
        if running.is_none() || self.expected(point).is_none_or(|value| *value != Value::Bool(true)) {
            self.write_now(point, true.into(), origin)?;
        }
        let until = (self.now.mono + length).max(running.unwrap_or_default());
        let traffic = &mut self.slots[point].traffic;
        traffic.pulse = Some(Box::new(Pulse { until, origin: origin.clone(), record: self.cause.record }));
        if !std::mem::replace(&mut traffic.gets_pulsed, true) {
            self.ledger.point_changed(point);
            self.ledger.hurry();
        }
        self.agenda.wake_by(Sleeper::Point(point), until);
        Ok(())
    }

    /// Ends a pulse now, if there is one.
    pub(super) fn release(&mut self, point: PointId) {
        let Some(pulse) = self.slots[point].traffic.pulse.take() else { return };
        self.cause = Cause::later(pulse.record);
        self.pay_at_once(point, Debt::new(Reason::Release, false.into(), pulse.origin));
    }

    pub(super) fn send(&mut self, device: DeviceId, text: Arc<str>, origin: &Arc<str>) -> Written {
        let name = self.points.units[device].name.clone();
        if !self.is_online(device) {
            return Err(format!("cannot send to {name}: it is offline"));
        }
        // The text may be a login, and records are kept and shown.
        let is_secret = ["login", "passw"].iter().any(|word| text.to_ascii_lowercase().contains(word));
        let shown = if is_secret { "(a message with a password)".into() } else { text.clone() };
        self.record(Happening::Sent { origin: origin.clone(), device: name, text: shown });
        self.outputs.commands.push((device, Command { order: Order::Send(text), origin: origin.clone() }));
        Ok(())
    }

    /// A write by anyone but a holder.
    pub(super) fn write_now(&mut self, point: PointId, value: Value, origin: &Arc<str>) -> Written {
        self.check_writable_now(point)?;
        self.forgive_debt(point);
        self.notice_operator(point);
        self.emit(point, value, origin.clone(), Mover::Operator);
        Ok(())
    }

    pub(super) fn check_writable_now(&self, point: PointId) -> Written {
        let name = &self.points[point].name;
        match self.points[point].home {
            Home::Device(device, _) if !self.is_online(device) => {
                Err(format!("cannot write {name}: the device is offline"))
            }
            Home::Source(rule, _) if !self.rules[rule].is_active => {
                Err(format!("cannot write {name}: the rule is not active"))
            }
            _ => self.refuse_if_kept(point),
        }
    }

    fn refuse_if_kept(&self, point: PointId) -> Written {
        match self.slots[point].owner.map(|owner| &self.station.rules[owner.rule]) {
            Some(owner) if matches!(owner.body, Body::Keep(_)) => {
                Err(format!("cannot write {}: the rule {} holds it", self.points[point].name, owner.name))
            }
            _ => Ok(()),
        }
    }

    /// Every write ends here. The point must be reachable.
    pub(super) fn emit(&mut self, point: PointId, value: Value, origin: Arc<str>, mover: Mover) {
        let outer_cause = self.cause.clone();
        let name = self.points[point].name.clone();
        self.record_cause(Happening::Wrote {
            origin: origin.clone(),
            point: name,
            value: value.clone(),
            is_passing: false,
        });
        let traffic = &mut self.slots[point].traffic;
        traffic.fade = None;
        if !traffic.last_writer.as_ref().is_some_and(|last| Arc::ptr_eq(last, &origin)) {
            traffic.last_writer = Some(origin.clone());
        }
        match self.points[point].home {
            Home::Device(device, key) => {
                self.await_echo(point, &value, mover);
                self.outputs.commands.push((device, Command { order: Order::Write(key, value), origin }));
            }
            Home::Source(rule, ref names) => {
                if let Some(source) = names.iter().position(|name| Some(&**name) == value.as_text()) {
                    self.queue(Job::Take(rule, source));
                }
            }
            ref home => {
                if let (Home::Enabled(rule), Value::Bool(true)) = (home, &value) {
                    self.lift_suspension(*rule);
                }
                self.ledger.point_changed(point);
                self.publish(point, Some(value), mover);
            }
        }
        self.cause = outer_cause;
    }
}
