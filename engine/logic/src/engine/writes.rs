//! Writing to points: `set`, `toggle`, `pulse`, `fade` and `send`.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Command, Flow, Order};
use airlogic_core::{Kind, Moment, Value, units};

use super::agenda::Sleeper;
use super::debts::{Debt, Reason};
use super::propagate::Job;
use super::runaway::Cause;
use super::state::{Echo, Mover};
use super::{Engine, Happening};
use crate::ids::{DeviceId, PointId};
use crate::points::Home;
use crate::station::Body;

/// A write that has not come back in this time counts as unconfirmed.
pub(super) const CONFIRM_WITHIN: Duration = Duration::from_secs(2);
/// Echoes beyond these are forgotten. It is more than one call can write before any is answered.
const MAX_ECHOES: usize = 16_384;
/// Smooth to the ear, and light on a mixer.
const FADE_STEP: Duration = Duration::from_millis(50);
/// A fade to or from `off` ramps from here, since minus infinity cannot be ramped.
const FADE_FLOOR: f64 = -90.0;

pub(super) struct Pulse {
    pub until: Moment,
    pub origin: Arc<str>,
    pub record: u64,
}

pub(super) struct Fade {
    from: f64,
    to: f64,
    start: Moment,
    over: Duration,
    next_step: Moment,
    pub origin: Arc<str>,
    record: u64,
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

    pub(super) fn fade(&mut self, point: PointId, to: f64, over: Duration, origin: &Arc<str>) -> Written {
        self.check_writable_now(point)?;
        self.watch(point);
        let Some(from) = self.expected(point).and_then(Value::as_float) else {
            self.write_now(point, to.into(), origin)?;
            return Err(format!(
                "{} was unknown, so it was set and not faded over {}",
                self.points[point].name,
                units::show_duration(over)
            ));
        };
        let (start, record) = (self.now.mono, self.cause.record);
        let next_step = start + FADE_STEP.min(over);
        self.slots[point].traffic.fade =
            Some(Box::new(Fade { from, to, start, over, next_step, origin: origin.clone(), record }));
        self.agenda.wake_by(Sleeper::Point(point), next_step);
        Ok(())
    }

    pub(super) fn step_fade(&mut self, point: PointId) {
        let now = self.now.mono;
        if let Some(mut fade) = self.slots[point].traffic.fade.take_if(|fade| fade.next_step <= now) {
            self.cause = Cause::later(fade.record);
            let end = fade.start + fade.over;
            let level = if now < end { fade.level(now, self.points[point].kind) } else { fade.to };
            let value = self.points.prepare(point, level.into());
            let step = self.outputs.records.len();
            match value.and_then(|value| self.write_now(point, value, &fade.origin)) {
                Ok(()) if now < end => {
                    if let Some(Happening::Wrote { is_passing, .. }) =
                        self.outputs.records.get_mut(step).map(|record| &mut record.what)
                    {
                        *is_passing = true;
                    }
                    fade.next_step = (now + FADE_STEP).min(end);
                    self.slots[point].traffic.fade = Some(fade);
                }
                Ok(()) => {}
                Err(why) => self.warn(&fade.origin, format!("the fade is ended: {why}")),
            }
        }
        if let Some(fade) = &self.slots[point].traffic.fade {
            self.agenda.wake_by(Sleeper::Point(point), fade.next_step);
        }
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
        self.emit(point, value, origin, Mover::Operator);
        Ok(())
    }

    fn check_writable_now(&self, point: PointId) -> Written {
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

    /// The value that the point will have once our last write has landed.
    pub(super) fn expected(&self, point: PointId) -> Option<&Value> {
        let fresh = self.pending(point).filter(|echo| self.now.mono < echo.sent + CONFIRM_WITHIN);
        fresh.map(|echo| &echo.value).or(self.points[point].value.as_ref())
    }

    /// Our last write, if it is still awaited.
    pub(super) fn pending(&self, point: PointId) -> Option<&Echo> {
        let traffic = &self.slots[point].traffic;
        traffic.echoes.back().filter(|_| traffic.is_pending)
    }

    /// Every write ends here. The point must be reachable.
    pub(super) fn emit(&mut self, point: PointId, value: Value, origin: &Arc<str>, mover: Mover) {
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
        if !traffic.last_writer.as_ref().is_some_and(|last| Arc::ptr_eq(last, origin)) {
            traffic.last_writer = Some(origin.clone());
        }
        match self.points[point].home {
            Home::Device(device, key) => {
                self.await_echo(point, &value, mover);
                self.outputs
                    .commands
                    .push((device, Command { order: Order::Write(key, value), origin: origin.clone() }));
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

    fn await_echo(&mut self, point: PointId, value: &Value, mover: Mover) {
        if !self.slots[point].watched {
            self.watch(point);
        }
        let traffic = &mut self.slots[point].traffic;
        // A repeat is answered as one with the write that it repeats.
        traffic.echoes.pop_back_if(|last| last.value == *value);
        if traffic.echoes.len() >= MAX_ECHOES {
            traffic.echoes.pop_front();
        }
        if traffic.echoes.capacity() == 0 {
            // Most points never await more than one.
            traffic.echoes.reserve_exact(1);
        }
        traffic.echoes.push_back(Echo {
            value: value.clone(),
            mover,
            cause: self.cause.clone(),
            sent: self.now.mono,
        });
        traffic.is_pending = true;
    }
}

impl Fade {
    fn level(&self, now: Moment, kind: Kind) -> f64 {
        let [from, to] =
            [self.from, self.to].map(|level| if level == f64::NEG_INFINITY { FADE_FLOOR } else { level });
        let level = from + (to - from) * now.since(self.start).div_duration_f64(self.over);
        match kind {
            Kind::Decibels(min, max) | Kind::Number(min, max) => level.clamp(min, max),
            _ => level,
        }
    }
}
