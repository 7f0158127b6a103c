//! The wall clock, which may be stepped, or not yet be set.

use std::time::Duration;

use airlogic_core::{Moment, Value, units};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::agenda::Sleeper;
use super::state::Mover;
use super::{Engine, Now};
use crate::calendar::Window;
use crate::ids::{PointId, RuleId};

/// The two clocks never drift this far apart between two ticks unless one was stepped.
const STEP: Duration = Duration::from_secs(1);
/// A busy machine may wake us this late, and the time still counts as kept.
pub(super) const TOLERANCE: Duration = Duration::from_secs(5);
/// A firing that lies further in the future was made by a clock that was wrong, and is forgotten.
const LONGEST_REWIND: Duration = Duration::from_secs(25 * 3600);
/// The start of 2000. A clock that shows less has not been set since the machine booted.
const EARLIEST_TRUE_TIME: Timestamp = Timestamp::constant(946_684_800, 0);

/// How far a timetable has been worked through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Cursor {
    pub through: Option<Timestamp>,
    /// The last time that was acted on. It does not come again if the clock is put back.
    pub fired: Option<Timestamp>,
}

impl Cursor {
    /// Times up to this one are dealt with.
    pub fn position(&self, wall: Timestamp) -> Timestamp {
        let fired_ahead = self.fired.filter(|fired| wall < *fired && elapsed(wall, *fired) <= LONGEST_REWIND);
        fired_ahead.or(self.through.filter(|through| *through <= wall)).unwrap_or(wall)
    }

    /// Moves on to `wall`. Gives `latest`, the timetable's last time so far, if it is new.
    pub fn advance(&mut self, wall: Timestamp, latest: Option<Timestamp>) -> Option<Timestamp> {
        let position = self.position(wall);
        self.through = Some(position.max(wall));
        latest.filter(|latest| *latest > position)
    }
}

/// The time from `earlier` to `later`, or zero.
pub(super) fn elapsed(earlier: Timestamp, later: Timestamp) -> Duration {
    later.duration_since(earlier).try_into().unwrap_or_default()
}

/// The beat after `due`. Beats that were missed are dropped, not made up in a burst.
pub(super) fn next_beat(due: Moment, interval: Duration, now: Moment) -> Moment {
    if now < due + interval { due + interval } else { now + interval }
}

impl Engine {
    pub(super) fn clock_is_set(&self) -> bool {
        self.now.wall >= EARLIEST_TRUE_TIME
    }

    pub(super) fn is_on_time(&self, time: Timestamp) -> bool {
        elapsed(time, self.now.wall) <= if self.disrupted { Duration::ZERO } else { TOLERANCE }
    }

    pub(super) fn advance_cursor(&mut self, id: RuleId, latest: Option<Timestamp>) -> Option<Timestamp> {
        let cursor = &mut self.rules[id].cursor;
        let is_new = cursor.through.is_none_or(|through| through > self.now.wall);
        let due = cursor.advance(self.now.wall, latest);
        if is_new || due.is_some() {
            self.ledger.rule_changed(id);
        }
        due
    }

    pub(super) fn notice_clock_step(&mut self, before: Now) {
        let by_wall = self.now.wall.duration_since(before.wall).as_secs_f64();
        let step = by_wall - self.now.mono.since(before.mono).as_secs_f64();
        if step.abs() < STEP.as_secs_f64() {
            return;
        }
        let size = units::show_duration(Duration::try_from_secs_f64(step.abs().round()).unwrap_or_default());
        self.cause = Default::default();
        self.warn(
            &"engine".into(),
            format!("the clock was put {} by {size}", if step < 0.0 { "back" } else { "forward" }),
        );
        self.disrupted = true;
        self.look_at_everything();
        self.disrupted = false;
    }

    pub(super) fn look_at_windows(&mut self) {
        let (station, wall, is_set) = (self.station.clone(), self.now.wall, self.clock_is_set());
        let unset = "the clock is not set, so timed rules and schedules wait";
        self.alarm("clock", &"engine".into(), (!is_set).then(|| unset.to_owned()));
        for (point, window) in &station.windows {
            self.stage_window(*point, window);
            if let Some(next) = window.next_change(wall, &station.zone) {
                self.wall_agenda.wake_by(Sleeper::Windows, next);
            }
        }
        self.sense();
    }

    pub(super) fn stage_window(&mut self, point: PointId, window: &Window) {
        let is_open = self.clock_is_set().then(|| window.is_open(self.now.wall, &self.station.zone));
        self.stage(point, is_open.map(Value::Bool), Mover::Holder);
    }
}
