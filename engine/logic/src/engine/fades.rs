//! `fade`: a write in steps.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::{Kind, Moment, Value, units};

use super::agenda::Sleeper;
use super::runaway::Cause;
use super::writes::Written;
use super::{Engine, Happening};
use crate::ids::PointId;

/// Smooth to the ear, and light on a mixer.
const FADE_STEP: Duration = Duration::from_millis(50);
/// A fade to or from `off` ramps from here, since minus infinity cannot be ramped.
const FADE_FLOOR: f64 = -90.0;

pub(super) struct Fade {
    from: f64,
    to: f64,
    start: Moment,
    over: Duration,
    next_step: Moment,
    pub origin: Arc<str>,
    record: u64,
}

impl Engine {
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
