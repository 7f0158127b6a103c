//! Running scripts: their handlers, their timers, and what they ask for.

use std::collections::BTreeMap;
use std::sync::Arc;

use airlogic_core::{Moment, Value};
use rhai::{Dynamic, FnPtr, INT};

use super::agenda::Sleeper;
use super::clock::{Cursor, next_beat};
use super::propagate::Job;
use super::runaway::{Actor, Cause, Tally};
use super::state::Reader;
use super::writes::Written;
use super::{Engine, Happening};
use crate::calendar::show_time;
use crate::expr::Change;
use crate::ids::{DeviceId, ScriptId};
use crate::load::DEFAULT_EXPIRY;
use crate::script::{Call, Effect, Handler, Instance, Repeat, Script, World, free_captured, to_dynamic};

const MAX_TIMERS: usize = 1000;
/// A script that is stopped at a limit this often is suspended.
const MAX_STRIKES: u32 = 3;

/// It has no ids in it, so a reload can carry it over whole.
pub(super) struct ScriptState {
    instance: Instance,
    has_started: bool,
    pub is_suspended: bool,
    pub strikes: u32,
    pub tally: Tally,
    handlers: Vec<(Subject, Handler)>,
    timers: BTreeMap<INT, Timer>,
}

/// What a handler listens to, by name.
#[derive(Clone)]
enum Subject {
    Points(String),
    Device(String),
}

struct Timer {
    repeat: Repeat,
    function: FnPtr,
    due: Moment,
    cursor: Cursor,
    record: u64,
}

impl ScriptState {
    pub fn new(script: &Arc<Script>) -> Self {
        Self {
            instance: Instance::new(Arc::clone(script)),
            has_started: false,
            is_suspended: false,
            strikes: 0,
            tally: Tally::default(),
            handlers: Vec::new(),
            timers: BTreeMap::new(),
        }
    }

    /// When each of its timers is next due, by number.
    pub fn timers_due(&mut self) -> impl Iterator<Item = (INT, &mut Moment)> {
        self.timers.iter_mut().map(|(number, timer)| (*number, &mut timer.due))
    }
}

impl Drop for ScriptState {
    fn drop(&mut self) {
        let handlers = self.handlers.iter().map(|(_, handler)| &handler.function);
        free_captured(handlers.chain(self.timers.values().map(|timer| &timer.function)));
    }
}

impl Engine {
    /// Runs a script's top level, or for one that a reload carried over, connects its handlers again.
    pub(super) fn start_script(&mut self, id: ScriptId) {
        if std::mem::replace(&mut self.scripts[id].has_started, true) {
            (0..self.scripts[id].handlers.len()).for_each(|handler| self.connect_handler(id, handler));
        } else {
            self.call_script(id, Call::TopLevel, &self.station.scripts[id].name.clone());
        }
    }

    fn connect_handler(&mut self, id: ScriptId, handler: usize) {
        match self.scripts[id].handlers[handler].0.clone() {
            Subject::Points(pattern) => {
                let patterns = self.points.select(&pattern).unwrap_or_default();
                self.adopt_new_points();
                patterns
                    .into_iter()
                    .for_each(|pattern| self.subscribe(pattern, Reader::Handler(id, handler as u32)));
            }
            Subject::Device(name) => {
                let Ok(device) = self.points.device(&name) else { return };
                self.links[device].listeners.push((id, handler as u32));
                if !std::mem::replace(&mut self.links[device].interest.events, true) {
                    self.rewatch(device);
                }
            }
        }
    }

    /// Hands a typed event to the scripts that listen to the device.
    pub(super) fn overhear(&mut self, device: DeviceId, kind: &str, fields: Value) {
        if self.links[device].listeners.is_empty() {
            return;
        }
        let name = self.points.units[device].name.clone();
        let mut event: rhai::Map = to_dynamic(&fields).try_cast().unwrap_or_default();
        event.extend([("kind".into(), kind.into()), ("device".into(), (&*name).into())]);
        if !matches!(kind, "meter" | "link") {
            self.record_cause(Happening::Heard { device: name, kind: kind.into(), fields });
        }
        for (script, handler) in self.links[device].listeners.clone() {
            self.queue(Job::Handler(script, handler, event.clone()));
        }
    }

    pub(super) fn call_handler(&mut self, id: ScriptId, handler: u32, event: rhai::Map) {
        let handler = self.scripts[id].handlers[handler as usize].1.clone();
        self.call_script(id, Call::Handler(&handler, event), &self.station.scripts[id].name.clone());
    }

    /// Calls a script, and carries out what it asks in the name of `origin`.
    pub(super) fn call_script(&mut self, id: ScriptId, call: Call<'_>, origin: &Arc<str>) {
        if self.scripts[id].is_suspended {
            if matches!(call, Call::Function(..)) {
                self.warn(origin, format!("{} is suspended", self.station.scripts[id].name));
            }
            return;
        }
        let world = World { points: &mut self.points, alerts: &self.station.alerts };
        let (effects, stopped) = self.scripts[id].instance.call(world, call);
        self.adopt_new_points();
        for effect in effects {
            if let Err(why) = self.apply_effect(id, effect, origin) {
                self.warn(origin, why);
            }
        }
        let Some(stopped) = stopped else { return };
        let place = stopped.fault.span.map(|span| span.to_string()).unwrap_or_default();
        self.warn(origin, format!("{place}: {}", stopped.fault.message));
        if stopped.hit_limit {
            self.strike(id, &format!("it keeps being stopped, last at {place}"));
        }
    }

    fn strike(&mut self, id: ScriptId, why: &str) {
        self.scripts[id].strikes += 1;
        if self.scripts[id].strikes >= MAX_STRIKES {
            self.scripts[id].timers.retain(|_, timer| !matches!(timer.repeat, Repeat::Once(_)));
            self.suspend(Actor::Script(id), why);
        }
    }

    fn apply_effect(&mut self, id: ScriptId, effect: Effect, origin: &Arc<str>) -> Written {
        match effect {
            Effect::Set(point, value) => self.set(point, value, origin, DEFAULT_EXPIRY)?,
            Effect::Toggle(point) => self.toggle(point, origin)?,
            Effect::Pulse(point, length) => self.pulse(point, length, origin)?,
            Effect::Fade(point, to, over) => {
                self.fade(point, to.as_float().unwrap_or_default(), over, origin)?
            }
            Effect::Send(device, text) => self.send(device, text, origin)?,
            Effect::Run(rule) => self.run_nested(self.rule_named(&rule)?, origin),
            Effect::Log(text) => self.log(origin, text),
            Effect::Notify(alert, text) => self.notify(origin, alert, text),
            Effect::Watch(point) => self.watch(point),
            Effect::On(pattern, function) => self.add_handler(id, Subject::Points(pattern), function),
            Effect::OnEvent(device, function) => self.add_handler(id, Subject::Device(device), function),
            Effect::Timer(number, repeat, function) => self.add_timer(id, number, repeat, function)?,
            Effect::Cancel(number) => drop(self.scripts[id].timers.remove(&number)),
        }
        Ok(())
    }

    fn add_handler(&mut self, id: ScriptId, subject: Subject, function: FnPtr) {
        let state = &mut self.scripts[id];
        state.handlers.push((subject, state.instance.handler(function)));
        self.connect_handler(id, self.scripts[id].handlers.len() - 1);
    }

    fn add_timer(&mut self, id: ScriptId, number: INT, repeat: Repeat, function: FnPtr) -> Written {
        if self.scripts[id].timers.len() >= MAX_TIMERS {
            self.strike(id, "it keeps starting too many timers");
            return Err(format!("a script may have at most {MAX_TIMERS} timers"));
        }
        let due = match repeat {
            Repeat::Once(delay) | Repeat::Every(delay) => self.now.mono + delay,
            // Due at once, only so that its first time is worked out.
            Repeat::Cron(..) => self.now.mono,
        };
        self.scripts[id].timers.insert(
            number,
            Timer { repeat, function, due, cursor: Cursor::default(), record: self.cause.record },
        );
        self.agenda.wake_by(Sleeper::Script(id), due);
        Ok(())
    }

    pub(super) fn look_at_script(&mut self, id: ScriptId) {
        let name = self.station.scripts[id].name.clone();
        let mut numbers: Vec<_> =
            self.scripts[id].timers.iter().map(|(number, timer)| (timer.due, *number)).collect();
        numbers.sort_unstable();
        for (_, number) in numbers {
            // An earlier timer may have cancelled this one.
            let Some(mut timer) = self.scripts[id].timers.remove(&number) else { continue };
            let is_due = self.advance_timer(id, &mut timer);
            let (function, record) = (timer.function.clone(), timer.record);
            if !is_due || !matches!(timer.repeat, Repeat::Once(_)) {
                self.scripts[id].timers.insert(number, timer);
            }
            if is_due {
                self.cause = Cause::later(record);
                self.call_script(id, Call::Timer(&function), &name);
            }
        }
    }

    /// Plans a timer's next waking, and says whether it is due now.
    fn advance_timer(&mut self, id: ScriptId, timer: &mut Timer) -> bool {
        let (now, zone) = (self.now, self.station.zone.clone());
        let is_due = timer.due <= now.mono;
        match &timer.repeat {
            Repeat::Once(_) if is_due => return true,
            Repeat::Every(interval) if is_due => timer.due = next_beat(timer.due, *interval, now.mono),
            Repeat::Once(_) | Repeat::Every(_) => {}
            Repeat::Cron(..) if !self.clock_is_set() => return false,
            Repeat::Cron(pattern, timetable) => {
                let due = timer.cursor.advance(now.wall, timetable.latest(now.wall, &zone));
                if let Some(missed) = due.filter(|time| !self.is_on_time(*time)) {
                    let text = format!("cron(\"{pattern}\") missed {}", show_time(missed, &zone));
                    self.warn(&self.station.scripts[id].name.clone(), text);
                }
                let due = due.filter(|time| self.is_on_time(*time));
                timer.cursor.fired = due.or(timer.cursor.fired);
                if let Some(next) = timetable.next(timer.cursor.position(now.wall), &zone) {
                    self.wall_agenda.wake_by(Sleeper::Script(id), next);
                }
                return due.is_some();
            }
        }
        self.agenda.wake_by(Sleeper::Script(id), timer.due);
        is_due
    }
}

/// The `e` of an `on` handler.
pub(super) fn change_event(change: &Change) -> rhai::Map {
    let (device, rest) = change.point.split_once('.').unwrap_or(("", "signal"));
    let kind = rest.split(|c: char| c == '.' || c.is_ascii_digit()).next().unwrap_or_default();
    let previous = change.previous.as_ref().map_or(Dynamic::UNIT, to_dynamic);
    // Collecting would sort them first, which takes longer than all the rest.
    let mut event = rhai::Map::new();
    event.extend(
        [
            ("device", device.into()),
            ("kind", kind.into()),
            ("point", (&*change.point).into()),
            ("previous", previous),
            ("value", to_dynamic(&change.value)),
        ]
        .map(|(name, value)| (name.into(), value)),
    );
    event
}
