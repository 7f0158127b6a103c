//! Taking up stored state, in a station that may have been edited since.

use serde::de::DeserializeOwned;

use super::Saved;
use super::format::*;
use crate::engine::Engine;
use crate::engine::clock::{Cursor, elapsed};
use crate::engine::debts::{Debt, Reason};
use crate::engine::schedule::Lateness;
use crate::engine::state::{Cover, Mover};
use crate::engine::switcher::Mode;
use crate::ids::{PointId, RuleId};
use crate::points::Home;
use crate::station::Body;

impl Engine {
    /// Restores the points, and the rules that `is_wanted` picks.
    pub(in crate::engine) fn restore(&mut self, is_wanted: impl Fn(RuleId) -> bool) {
        let stored = std::mem::take(&mut self.ledger.stored);
        let mut obsolete = Vec::new();
        for (key, text) in &stored {
            if let Some(name) = key.strip_prefix(POINT_PREFIX) {
                // What is stored for a point that is gone is kept, in case it comes back.
                if let (Ok(point), Some(saved)) = (self.named_point_quietly(name), self.parse(key, text)) {
                    self.restore_point(point, saved);
                }
            } else if let Some(name) = key.strip_prefix(RULE_PREFIX) {
                match self.station.rule_ids.get(name).copied() {
                    Some(rule) if is_wanted(rule) => {
                        self.parse(key, text).into_iter().for_each(|saved| self.restore_rule(rule, saved))
                    }
                    Some(_) => {}
                    None => obsolete.push(key.clone()),
                }
            }
        }
        self.ledger.stored = stored;
        obsolete.into_iter().for_each(|key| self.ledger.put(key, None::<SavedRule>));
    }

    /// Gives the vars and `enabled` flags their stored values, or else their first ones.
    pub(in crate::engine) fn show_stored_values(&mut self, stored: &Saved) {
        let station = std::sync::Arc::clone(&self.station);
        for (id, point) in station.points.iter() {
            if !matches!(point.home, Home::Var | Home::Enabled(_)) {
                continue;
            }
            let value = (stored.get(&format!("{POINT_PREFIX}{}", point.name)))
                .and_then(|text| serde_json::from_str::<SavedPoint>(text).ok())
                .filter(|saved| saved.in_file == self.enabled_in_file(id))
                .and_then(|saved| self.points.prepare(id, saved.value?.into()).ok());
            self.publish(id, value.or_else(|| point.value.clone()), Mover::Operator);
        }
    }

    /// As `named_point`, without the search for a near name, which is slow in a large station.
    fn named_point_quietly(&mut self, name: &str) -> Result<PointId, ()> {
        let is_own = name.starts_with("vars.") || name.starts_with("rules.");
        if is_own { self.points.find(name).ok_or(()) } else { self.named_point(name).map_err(drop) }
    }

    fn parse<T: DeserializeOwned>(&mut self, key: &str, text: &str) -> Option<T> {
        let parsed = serde_json::from_str(text);
        parsed
            .map_err(|error| {
                self.warn(&"engine".into(), format!("the stored state of {key} cannot be read: {error}"))
            })
            .ok()
    }

    fn restore_point(&mut self, point: PointId, saved: SavedPoint) {
        if let Some(value) = saved.value.filter(|_| !matches!(self.points[point].home, Home::Device(..))) {
            let name = self.points[point].name.clone();
            match self.points.prepare(point, value.into()) {
                _ if saved.in_file != self.enabled_in_file(point) => self.ledger.point_changed(point),
                Ok(value) => self.points[point].value = Some(value),
                Err(why) => {
                    self.warn(&"engine".into(), format!("{name} starts again from its first value: {why}"));
                    self.ledger.point_changed(point);
                }
            }
        }
        let traffic = &mut self.slots[point].traffic;
        traffic.gets_pulsed |= saved.pulsed;
        if let Some(cover) = saved.cover.filter(|_| traffic.cover.is_none()) {
            traffic.cover = Some(Box::new(Cover {
                before: cover.before.map(Into::into),
                is_overwritten: cover.overwritten,
            }));
            self.watch(point);
        }
        if let Some(debt) = saved.debt.filter(|_| self.slots[point].traffic.debt.is_none())
            && let Ok(value) = self.points.prepare(point, debt.value.into())
        {
            self.owe(point, Debt::new(debt.reason, value, debt.origin));
        }
    }

    /// After a crash, any pin that gets pulsed may have been left active.
    pub(in crate::engine) fn release_stray_pulses(&mut self) {
        let last_run = self
            .ledger
            .stored
            .get(ENGINE_KEY)
            .and_then(|text| serde_json::from_str::<SavedEngine>(text).ok());
        let has_crashed = last_run.is_some_and(|last_run| last_run.running);
        for point in PointId::all(self.slots.len()) {
            // A pin that the station no longer pulses is checked this once more, and then forgotten.
            if std::mem::take(&mut self.slots[point].traffic.gets_pulsed) {
                self.ledger.point_changed(point);
                let slot = &self.slots[point];
                let is_held = slot.holders.iter().any(|holder| !self.station.rules[holder.rule].covers());
                if has_crashed && !is_held && slot.traffic.debt.is_none() && slot.traffic.cover.is_none() {
                    self.owe(point, Debt::new(Reason::Stray, false.into(), "engine".into()));
                }
            }
        }
    }

    fn restore_rule(&mut self, id: RuleId, saved: SavedRule) {
        let (rule, state, now) = (&self.station.rules[id], &mut self.rules[id], self.now);
        self.ledger.rule_changed(id);
        state.edges.has_fired = saved.fired;
        state.during = saved.during;
        if saved.digest == rule.digest {
            state.cursor = saved.cursor;
            state.owed_slot = saved.owed_slot.map(|_| Lateness::Late);
        } else {
            // An edited rule starts from now, but still must not fire twice if the clock was put back.
            state.cursor = Cursor { through: None, ..saved.cursor };
        }
        let (Body::Failover(spec), Some(switcher), Some(failover)) =
            (&rule.body, &mut state.switcher, saved.failover)
        else {
            return;
        };
        let place = |name: &str| spec.sources.iter().position(|source| *source.name == *name);
        switcher.current = failover.current.as_deref().and_then(place);
        switcher.is_switching = failover.switching && switcher.current.is_some();
        let was_renamed = failover.current.is_some() && switcher.current.is_none();
        switcher.mode = if was_renamed { Mode::Automatic } else { failover.mode };
        for source in failover.sources {
            let Some(health) = place(&source.name).map(|place| &mut switcher.sources[place]) else {
                continue;
            };
            (health.is_latched, health.is_tried) = (source.latched, source.tried);
            let within = spec.latch.map(|latch| latch.within).unwrap_or_default();
            health.departures = source
                .departures
                .into_iter()
                .map(|until| (now.mono + elapsed(now.wall, until).min(within), until))
                .collect();
        }
    }
}
