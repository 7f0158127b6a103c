//! Taking up stored state, in a station that may have been edited since.

use serde::de::DeserializeOwned;

use super::Saved;
use super::format::*;
use crate::engine::Engine;
use crate::engine::clock::{Cursor, elapsed};
use crate::engine::debts::{Debt, Reason};
use crate::engine::review::Review;
use crate::engine::schedule::Lateness;
use crate::engine::state::{Cover, Mover};
use crate::engine::switcher::Mode;
use crate::ids::{PointId, RuleId};
use crate::points::Home;
use crate::station::Body;

impl Engine {
    /// Takes up all that is stored, and forgets the rules that are gone.
    pub(in crate::engine) fn restore(&mut self) {
        self.restore_points(|_| true);
        RuleId::all(self.rules.len()).for_each(|rule| self.restore_rule(rule));
        let is_gone = |(name, _): &(&str, _)| !self.station.rule_ids.contains_key(*name);
        let gone: Vec<_> =
            under(&self.ledger.stored, RULE_PREFIX).filter(is_gone).map(|(name, _)| rule_key(name)).collect();
        gone.into_iter().for_each(|key| self.ledger.put(key, None::<SavedRule>));
    }

    /// Takes up what is stored of the points under review, and of the rules that are new or edited.
    pub(in crate::engine) fn restore_after_reload(&mut self, review: &Review, fresh: &[RuleId]) {
        let named_in_files = self.station.points.len();
        self.restore_points(|point| {
            point.index() >= named_in_files || review.points.binary_search(&point).is_ok()
        });
        fresh.iter().for_each(|rule| self.restore_rule(*rule));
    }

    /// What is stored for a point that is gone is kept, in case it comes back.
    fn restore_points(&mut self, is_wanted: impl Fn(PointId) -> bool) {
        let stored = std::mem::take(&mut self.ledger.stored);
        for (name, text) in under(&stored, POINT_PREFIX) {
            if let Some(point) = self.named_point_quietly(name).filter(|point| is_wanted(*point))
                && let Some(saved) = self.parse(&point_key(name), text)
            {
                self.restore_point(point, saved);
            }
        }
        self.ledger.stored = stored;
    }

    /// Gives the vars and `enabled` flags their stored values, or else their first ones.
    pub(in crate::engine) fn show_stored_values(&mut self, stored: &Saved) {
        let station = std::sync::Arc::clone(&self.station);
        for (id, point) in station.points.iter() {
            if !matches!(point.home, Home::Var | Home::Enabled(_)) {
                continue;
            }
            let value = (stored.get(&point_key(&point.name)))
                .and_then(|text| serde_json::from_str::<SavedPoint>(text).ok())
                .filter(|saved| saved.in_file == self.enabled_in_file(id))
                .and_then(|saved| self.points.prepare(id, saved.value?.into()).ok());
            self.publish(id, value.or_else(|| point.value.clone()), Mover::Operator);
        }
    }

    /// As `named_point`, without the search for a near name, which is slow in a large station.
    fn named_point_quietly(&mut self, name: &str) -> Option<PointId> {
        let is_own = name.starts_with("vars.") || name.starts_with("rules.");
        if is_own { self.points.find(name) } else { self.named_point(name).ok() }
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

    fn restore_rule(&mut self, id: RuleId) {
        let key = rule_key(&self.station.rules[id].name);
        let Some(text) = self.ledger.stored.get(&key).cloned() else { return };
        let Some(saved) = self.parse::<SavedRule>(&key, &text) else { return };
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

/// The entries whose keys start with `prefix`, by what follows it.
fn under<'a>(stored: &'a Saved, prefix: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let from_prefix = stored.range(prefix.to_owned()..);
    from_prefix.map_while(move |(key, text)| Some((key.strip_prefix(prefix)?, text.as_str())))
}
