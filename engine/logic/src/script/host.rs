//! The functions that scripts call. They read points at once, and collect all else as effects,
//! which the engine carries out when the script returns.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use airlogic_core::files::Fault;
use airlogic_core::units::{duration, duration_from};
use airlogic_core::{Kind, Value};
use rhai::{Dynamic, Engine, EvalAltResult, FnPtr, INT};

use super::{Answer, from_dynamic, to_dynamic};
use crate::calendar::{Timetable, parse};
use crate::ids::{DeviceId, PointId};
use crate::load::{DEFAULT_PULSE, SHORTEST_INTERVAL, SHORTEST_WAIT};
use crate::points::{Home, Points};

/// What one call may ask for.
const MAX_EFFECTS: usize = 10_000;

/// Our functions, and how many arguments each takes.
pub(super) const FUNCTIONS: [(&str, &[usize]); 15] = [
    ("after", &[2]),
    ("cancel", &[1]),
    ("cron", &[2]),
    ("every", &[2]),
    ("fade", &[3]),
    ("get", &[1]),
    ("log", &[1]),
    ("notify", &[2]),
    ("on", &[2]),
    ("on_event", &[2]),
    ("pulse", &[1, 2]),
    ("run", &[1]),
    ("send", &[2]),
    ("set", &[2]),
    ("toggle", &[1]),
];

pub(crate) enum Effect {
    Set(PointId, Value),
    Toggle(PointId),
    Pulse(PointId, Duration),
    Fade(PointId, Value, Duration),
    Send(DeviceId, Arc<str>),
    Run(String),
    Log(String),
    Notify(Arc<str>, String),
    /// The point was read and was unknown, perhaps because nobody had asked the device for it.
    Watch(PointId),
    On(String, FnPtr),
    OnEvent(String, FnPtr),
    Timer(INT, Repeat, FnPtr),
    Cancel(INT),
}

impl Effect {
    /// What it asks to have called later.
    pub fn closure(&self) -> Option<&FnPtr> {
        match self {
            Self::On(_, closure) | Self::OnEvent(_, closure) | Self::Timer(_, _, closure) => Some(closure),
            _ => None,
        }
    }
}

pub(crate) enum Repeat {
    Once(Duration),
    Every(Duration),
    Cron(String, Timetable),
}

/// What a script can see, lent to it for one call.
pub(crate) struct World<'a> {
    pub points: &'a mut Points,
    pub alerts: &'a Arc<[Arc<str>]>,
}

#[derive(Default)]
pub(super) struct Host {
    pub points: Points,
    pub alerts: Arc<[Arc<str>]>,
    pub effects: Vec<Effect>,
    pub at_top_level: bool,
    timers: INT,
}

/// Rhai's functions must be `Sync`, hence the lock. Only one thread ever takes it.
#[derive(Clone, Default)]
pub(super) struct SharedHost(Arc<Mutex<Host>>);

impl SharedHost {
    pub fn lock(&self) -> MutexGuard<'_, Host> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn register(engine: &mut Engine, shared: &SharedHost) {
    macro_rules! function {
        ($name:literal, |$host:ident $(, $argument:ident: $type:ty)*| $body:expr) => {{
            let shared = shared.clone();
            engine.register_fn($name, move |$($argument: $type),*| -> Answer<_> {
                let mut $host = shared.lock();
                $body
            });
        }};
    }
    function!("get", |host, name: &str| host.get(name));
    function!("set", |host, name: &str, value: Dynamic| {
        let (point, value) = host.prepared(name, value)?;
        host.ask(Effect::Set(point, value))
    });
    function!("toggle", |host, name: &str| {
        let point = host.switch(name)?;
        host.ask(Effect::Toggle(point))
    });
    function!("pulse", |host, name: &str| host.pulse(name, DEFAULT_PULSE));
    function!("pulse", |host, name: &str, length: &str| host
        .pulse(name, duration_from(length, SHORTEST_WAIT)?));
    function!("fade", |host, name: &str, to: Dynamic, over: &str| {
        let (point, to) = host.prepared(name, to)?;
        if !matches!(host.points[point].kind, Kind::Decibels(..) | Kind::Number(..)) {
            return Err(format!("`{name}` is not a gain, so cannot be faded").into());
        }
        host.ask(Effect::Fade(point, to, duration_from(over, SHORTEST_WAIT)?))
    });
    function!("send", |host, name: &str, text: &str| {
        let device = host.points.device(name).map_err(explain)?;
        host.points.units[device].device.check_message(text)?;
        host.ask(Effect::Send(device, text.into()))
    });
    function!("run", |host, rule: &str| {
        host.points.find(&format!("rules.{rule}.enabled")).ok_or_else(|| format!("unknown rule `{rule}`"))?;
        host.ask(Effect::Run(rule.into()))
    });
    function!("log", |host, text: Dynamic| host.ask(Effect::Log(text.to_string())));
    function!("notify", |host, name: &str, text: &str| {
        let alert = host.alerts.iter().find(|alert| ***alert == *name).cloned();
        host.ask(Effect::Notify(alert.ok_or_else(|| format!("unknown alert `{name}`"))?, text.into()))
    });
    function!("on", |host, pattern: &str, handler: FnPtr| {
        host.points.select(pattern).map_err(explain)?;
        host.register(Effect::On(pattern.into(), handler))
    });
    function!("on_event", |host, device: &str, handler: FnPtr| {
        host.points.device(device).map_err(explain)?;
        host.register(Effect::OnEvent(device.into(), handler))
    });
    function!("after", |host, delay: &str, f: FnPtr| host
        .timer(Repeat::Once(duration(delay)?.max(SHORTEST_WAIT)), f));
    function!("every", |host, interval: &str, f: FnPtr| host
        .timer(Repeat::Every(duration_from(interval, SHORTEST_INTERVAL)?), f));
    function!("cron", |host, pattern: &str, f: FnPtr| host
        .timer(Repeat::Cron(pattern.into(), parse::cron(pattern)?), f));
    function!("cancel", |host, timer: INT| host.ask(Effect::Cancel(timer)));
    // So that a variable which holds no timer yet can be cancelled without a test.
    engine.register_fn("cancel", |(): ()| {});
    let (printing, debugging) = (shared.clone(), shared.clone());
    engine.on_print(move |text| drop(printing.lock().ask(Effect::Log(text.into()))));
    engine.on_debug(move |text, _, _| drop(debugging.lock().ask(Effect::Log(text.into()))));
}

impl Host {
    fn ask(&mut self, effect: Effect) -> Answer<()> {
        if self.effects.len() >= MAX_EFFECTS {
            return Err(EvalAltResult::ErrorDataTooLarge(
                "Number of actions in one call".into(),
                rhai::Position::NONE,
            )
            .into());
        }
        self.effects.push(effect);
        Ok(())
    }

    fn get(&mut self, name: &str) -> Answer<Dynamic> {
        let point = self.points.resolve(name).map_err(explain)?;
        let mut value = self.points[point].value.clone();
        if self.points[point].home == Home::Var {
            // A script reads back what it has just written to a var.
            for effect in &self.effects {
                match effect {
                    Effect::Set(written, newer) if *written == point => value = Some(newer.clone()),
                    Effect::Toggle(written) if *written == point => {
                        value = value.and_then(|value| Some((!value.as_bool()?).into()))
                    }
                    _ => {}
                }
            }
        }
        match value {
            Some(value) => Ok(to_dynamic(&value)),
            None => self.ask(Effect::Watch(point)).map(|()| Dynamic::UNIT),
        }
    }

    fn prepared(&mut self, name: &str, value: Dynamic) -> Answer<(PointId, Value)> {
        let point = self.points.resolve(name).map_err(explain)?;
        let value = from_dynamic(value)
            .and_then(|value| self.points.prepare(point, value.ok_or("the value is unknown")?));
        Ok((point, value.map_err(|cause| format!("cannot write `{name}`: {cause}"))?))
    }

    /// A point that can be made true and false.
    fn switch(&mut self, name: &str) -> Answer<PointId> {
        let (point, value) = self.prepared(name, true.into())?;
        value.as_bool().map(|_| point).ok_or_else(|| format!("`{name}` is not a true-or-false point").into())
    }

    fn pulse(&mut self, name: &str, length: Duration) -> Answer<()> {
        let point = self.switch(name)?;
        self.ask(Effect::Pulse(point, length))
    }

    fn register(&mut self, handler: Effect) -> Answer<()> {
        if !self.at_top_level {
            return Err("handlers are registered when the script loads, not from another handler".into());
        }
        self.ask(handler)
    }

    fn timer(&mut self, repeat: Repeat, function: FnPtr) -> Answer<INT> {
        self.timers += 1;
        self.ask(Effect::Timer(self.timers, repeat, function)).map(|()| self.timers)
    }
}

fn explain(fault: Fault) -> String {
    fault.in_one_line()
}
