//! What an engine needs to be one of several that run a station in turn.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use rustc_hash::FxHashMap;

use super::propagate::Move;
use super::stopwatch::Stopwatch;
use super::timed::Due;
use super::{Engine, Now, Saved};
use crate::ids::{PointId, RuleId, SensorId};
use crate::station::{Body, React, Trigger};

/// The alarms that only an acting engine can judge.
pub const ALARMS_OF_ACTING: [&str; 7] =
    ["failover", "unknown", "unconfirmed", "suspended", "while", "offline", "clock"];

/// What a standby notes, so that it can tell at a takeover how long a condition has been true.
pub(super) struct Vigil {
    since: Moment,
    last_moves: FxHashMap<PointId, Moment>,
}

impl Vigil {
    pub fn new(since: Moment) -> Self {
        Self { since, last_moves: FxHashMap::default() }
    }

    pub fn note(&mut self, moves: &[Move], now: Moment) {
        self.last_moves.extend(moves.iter().map(|moved| (moved.point, now)));
    }

    fn unchanged_since<'a>(&self, points: impl IntoIterator<Item = &'a PointId>) -> Moment {
        let moves = points.into_iter().filter_map(|point| self.last_moves.get(point).copied());
        moves.max().unwrap_or(self.since)
    }
}

impl Engine {
    /// Whether it has been started, and not stopped.
    pub fn is_acting(&self) -> bool {
        self.acting
    }

    /// Says whether another engine may start from what this one stores. If so, a rule that fires
    /// only once waits until that is [committed](Engine::committed), however long it takes.
    pub fn share_state(&mut self, now: Now, is_shared: bool) {
        self.enter(now);
        self.is_state_shared = is_shared;
        // Whatever waits for the former store gets its answer from the new one.
        self.ledger.hurry();
    }

    /// For an engine that is not acting: shows the vars and `enabled` flags of the one that is.
    pub fn follow_holder(&mut self, now: Now, saved: &Saved) {
        self.enter(now);
        self.vigil.get_or_insert_with(|| Vigil::new(now.mono));
        self.show_stored_values(saved);
    }

    /// Makes a stopped engine as good as new, with no device connected, so that it can be started
    /// again. Take its changes first. Gives all that it has stored.
    pub fn stand_by(&mut self, now: Now) -> Saved {
        self.write_up_ledger();
        let old = std::mem::replace(self, Self::new(Arc::clone(&self.station)));
        let saved;
        (self.ledger, saved) = old.ledger.close();
        (self.last_record, self.alarms, self.outputs) = (old.last_record, old.alarms, old.outputs);
        // They are not over, so they are not recorded as cleared. The next engine raises them again.
        self.alarms.retain(|key, _| !ALARMS_OF_ACTING.contains(&key.kind));
        self.follow_holder(now, &saved);
        saved
    }

    /// Stops, and leaves to the next engine the firings that were stored as done but have not happened.
    pub fn stand_down(&mut self, now: Now) {
        for id in RuleId::all(self.rules.len()) {
            let state = &mut self.rules[id];
            if let Some(Due::CatchingUp(time) | Due::Committing { time, .. }) = state.due.take() {
                state.cursor.through = time.checked_sub(Duration::from_nanos(1)).ok();
                state.cursor.fired.take_if(|fired| *fired >= time);
                self.ledger.rule_changed(id);
            }
            self.withdraw_promise(id);
        }
        self.stop(now);
    }

    /// Call it right after a start from state that may be out of date. No time that has passed is
    /// then run, since the last holder may have run it.
    pub fn forgo_catching_up(&mut self) {
        for id in RuleId::all(self.rules.len()) {
            if self.rules[id].due.take().is_some() {
                self.skipped(id, "another engine may have run it");
            }
        }
    }

    /// Has a `for:` rule's spell stored as fired, and says whether that is committed.
    pub(super) fn promise_firing(&mut self, id: RuleId) -> bool {
        let ticket = *self.rules[id].edges.promised.get_or_insert_with(|| {
            self.ledger.rule_changed(id);
            self.ledger.hurry()
        });
        self.ledger.has_committed(ticket, id)
    }

    pub(super) fn withdraw_promise(&mut self, id: RuleId) {
        if self.rules[id].edges.promised.take().is_some() {
            self.ledger.rule_changed(id);
        }
    }

    /// Starts the counts of `for:` and of a failover's `after` from when the standby saw them begin.
    pub(super) fn carry_counts(&mut self) {
        let (Some(vigil), station) = (self.vigil.take(), Arc::clone(&self.station)) else { return };
        let true_since = |engine: &Self, sensor: SensorId| {
            (engine.truth(sensor) == Some(true))
                .then(|| vigil.unchanged_since(&station.sensors[sensor].expr.reads))
        };
        for (id, rule) in RuleId::all(station.rules.len()).zip(&station.rules) {
            match (&rule.body, self.rules[id].switcher.as_deref()) {
                (Body::React(React { trigger: Trigger::When { condition, .. }, .. }), _) => {
                    if let Some(since) = true_since(self, *condition) {
                        self.rules[id].edges.true_for = Stopwatch::paused_at(self.now.mono.since(since));
                    }
                }
                // A source gets the whole of `after` from when it was put on air, so that must be known.
                (Body::Failover(spec), Some(switcher))
                    if !switcher.is_switching
                        && rule.held_points().iter().all(|point| self.points[*point].value.is_some()) =>
                {
                    let Some(current) = switcher.current else { continue };
                    let failing = spec.sources[current].fails_when.and_then(|it| true_since(self, it));
                    if let (Some(since), Some(switcher)) = (failing, &mut self.rules[id].switcher) {
                        let since = since.max(vigil.unchanged_since(rule.held_points()));
                        switcher.sources[current].update(spec, since, Some(true));
                    }
                }
                _ => {}
            }
        }
    }
}
