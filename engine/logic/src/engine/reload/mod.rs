//! Handing over from one engine to the next, between two events.
//!
//! Events wait meanwhile, so all that can be done beforehand is: [`Successor::new`] builds the next
//! engine and finds what it has in common with this one (`overlap`). The hand-over then only moves
//! state across (`inherit`), and looks afresh at what the edit touches.

mod inherit;
mod overlap;

use std::sync::Arc;

use self::overlap::Overlap;
use super::agenda::Sleeper;
use super::standby::Vigil;
use super::{Engine, Now};
use crate::ids::{DeviceId, PointId, RuleId, SensorId};
use crate::station::{Station, Unit};

/// An engine that is ready to take another's place. Making one is slow, and so is dropping it, even
/// once it is used; both can be done on another thread.
pub struct Successor {
    engine: Engine,
    follows: Arc<Station>,
    overlap: Overlap,
}

impl Successor {
    /// One that runs `next`, for an engine that runs `present`.
    pub fn new(present: Arc<Station>, next: Arc<Station>) -> Self {
        let mut overlap = Overlap::between(&present, &next);
        overlap.review.tidy();
        Self { engine: Engine::new(next), follows: present, overlap }
    }

    /// The station that it is to run.
    pub fn station(&self) -> &Arc<Station> {
        &self.engine.station
    }
}

impl Station {
    /// The device that is `unit` unchanged, and so keeps its connection.
    pub fn same_unit(&self, unit: &Unit) -> Option<DeviceId> {
        self.points.find_device(&unit.name).filter(|device| self.points.units[*device].digest == unit.digest)
    }

    /// Whether a rule or script of `old` is in this station, unedited.
    fn keeps(&self, old: &Station, name: &str) -> bool {
        let script = |station: &Station| Some(station.scripts[station.script_named(name)?].source.clone());
        match (old.rule_ids.get(name), self.rule_ids.get(name)) {
            (Some(before), Some(after)) => old.rules[*before].digest == self.rules[*after].digest,
            (Some(_), None) => false,
            (None, _) => script(old) == script(self),
        }
    }
}

impl Engine {
    /// The first half of a reload: ends the pulses and fades of whatever `next` changes or
    /// removes. Carry out the outputs, on the old connections, and then call [`Engine::hand_over`].
    pub fn make_way_for(&mut self, now: Now, next: &Station) {
        self.enter(now);
        // A point with a pulse or a fade is always waiting to be woken.
        let busy = self.agenda.sleepers().filter_map(|sleeper| match sleeper {
            Sleeper::Point(point) => Some(point),
            _ => None,
        });
        for point in busy.collect::<Vec<_>>() {
            let traffic = &mut self.slots[point].traffic;
            traffic.fade.take_if(|fade| !next.keeps(&self.station, &fade.origin));
            let Some(pulse) = &traffic.pulse else { continue };
            let stays_connected = self
                .points
                .device_of(point)
                .is_none_or(|device| next.same_unit(&self.points.units[device]).is_some());
            if !stays_connected || !next.keeps(&self.station, &pulse.origin) {
                self.release(point);
            }
        }
        self.drain();
    }

    /// Becomes the successor, in the same instant, and leaves what is of no more use in it. Devices
    /// that are not [the same](Station::same_unit) start out unconnected.
    pub fn hand_over(&mut self, successor: &mut Successor) {
        let Successor { engine: old, follows, overlap } = successor;
        if !Arc::ptr_eq(follows, &self.station) {
            *overlap = Overlap::between(&self.station, &old.station);
        }
        self.write_up_ledger();
        std::mem::swap(self, old);
        (self.now, self.last_record, self.is_state_shared) = (old.now, old.last_record, old.is_state_shared);
        self.vigil = old.vigil.as_ref().map(|_| Vigil::new(self.now.mono));
        self.alarms = std::mem::take(&mut old.alarms);
        self.ledger = std::mem::take(&mut old.ledger);
        let ended = old.station.rules.iter().zip(&overlap.rules).filter(|(_, heir)| heir.is_none());
        self.ledger.set_aside_rules_not_in(&self.station, ended.map(|(rule, _)| &*rule.name), self.now.mono);
        self.inherit(old, overlap);

        let committing = self.ledger.take_waiting().into_iter().filter_map(|rule| overlap.rules[rule]);
        for rule in self.lift_suspensions().into_iter().chain(committing) {
            overlap.review.add_rule(&self.station, rule);
        }
        overlap.review.tidy();
        self.clear_stale_alarms();
        if old.acting {
            self.restore_after_reload(&overlap.review, &overlap.fresh);
            self.activate(&overlap.review);
            debug_assert_eq!(self.first_thing_out_of_date(), None);
        }
    }

    /// Gives the rules that were suspended.
    fn lift_suspensions(&mut self) -> Vec<RuleId> {
        let suspended = self.alarms.keys().filter(|key| key.kind == "suspended");
        let rules: Vec<_> =
            suspended.filter_map(|key| self.station.rule_ids.get(&key.subject).copied()).collect();
        rules.iter().for_each(|rule| self.rules[*rule].is_suspended = false);
        rules
    }

    /// Clears the alarms that nothing in the new station would clear.
    fn clear_stale_alarms(&mut self) {
        for key in self.alarms.keys().cloned().collect::<Vec<_>>() {
            let rule = self.station.rule_ids.get(&key.subject).copied();
            let is_stale = match key.kind {
                "suspended" => true,
                "failover" | "unknown" => rule.is_none_or(|rule| self.rules[rule].switcher.is_none()),
                "while" => rule.is_none_or(|rule| !self.station.rules[rule].covers()),
                "offline" => self.points.find_device(&key.subject).is_none(),
                "unconfirmed" => self
                    .points
                    .find(&key.subject)
                    .is_none_or(|point| !self.slots[point].traffic.is_unconfirmed),
                _ => false,
            };
            if is_stale {
                self.alarm(key.kind, &key.subject, None);
            }
        }
    }

    /// What a hand-over should have worked out afresh, and did not.
    fn first_thing_out_of_date(&self) -> Option<&str> {
        let (station, points) = (&self.station, &self.points);
        let value = |expr: &crate::expr::Expr| expr.evaluate(points, None).unwrap_or_default();
        let signals =
            station.signals.iter().filter(|signal| value(&signal.expr) != points[signal.point].value);
        let sensors = SensorId::all(station.sensors.len())
            .filter(|id| value(&station.sensors[*id].expr) != self.sampled[*id])
            .map(|id| &station.rules[station.sensors[id].rule]);
        let rules = station.rules.iter().zip(&self.rules).filter(|(rule, state)| {
            state.is_active
                != (self.is_enabled(rule) && !state.is_suspended && (state.during || !rule.covers()))
        });
        let owned = PointId::all(self.slots.len())
            .filter(|point| self.slots[*point].owner != self.highest_holder(*point));
        let points = signals.map(|signal| signal.point).chain(owned).map(|point| &*points[point].name);
        points.chain(sensors.chain(rules.map(|(rule, _)| rule)).map(|rule| &*rule.name)).next()
    }
}
