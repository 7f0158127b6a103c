//! An engine at one instant, for a replay to start from. History stores it as JSON, so as with
//! `format`: add fields with defaults; never rename or reuse one.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use serde::{Deserialize, Serialize};

use super::Saved;
use super::format::SavedValue;
use crate::engine::agenda::Sleeper;
use crate::engine::review::Review;
use crate::engine::stopwatch::Stopwatch;
use crate::engine::{Engine, Now};
use crate::ids::{PointId, ScriptId};
use crate::station::{Body, Station, Trigger};

/// What outlives a restart, the devices' values, and the counts that may run for hours. It leaves
/// out the actions that are under way, and scripts' variables.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Snapshot {
    /// False if the engine was about to start.
    pub(crate) is_running: bool,
    /// Another engine was acting, so there is nothing to replay until the next snapshot.
    pub(crate) is_standby: bool,
    saved: Saved,
    /// Of the devices' points, `online` among them.
    values: Vec<(Arc<str>, SavedValue)>,
    rules: Vec<(Arc<str>, Counts)>,
    /// The time left on each timer, by script and number.
    scripts: BTreeMap<Arc<str>, BTreeMap<i64, Duration>>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Counts {
    interval_left: Option<Duration>,
    cooldown_left: Duration,
    true_for: Duration,
}

/// A [`Snapshot`] that is quick to take, since the names of most points are left for another thread to look up.
pub struct Capture {
    station: Arc<Station>,
    /// Of the points that the files name.
    values: Vec<(PointId, Value)>,
    rest: Snapshot,
}

impl Snapshot {
    pub(crate) fn values(&self) -> impl Iterator<Item = (&Arc<str>, Value)> {
        self.values.iter().map(|(name, value)| (name, value.clone().into()))
    }
}

impl Capture {
    /// Of an engine that is about to start from this state.
    pub fn before_start(station: Arc<Station>, saved: Saved) -> Self {
        Self { station, values: Vec::new(), rest: Snapshot { saved, ..Snapshot::default() } }
    }

    /// Roughly how much memory it takes.
    pub fn bytes(&self) -> usize {
        let Snapshot { saved, values, rules, .. } = &self.rest;
        let saved: usize = saved.iter().map(|(key, state)| key.len() + state.len()).sum();
        saved + size_of_val(&*self.values) + size_of_val(&**values) + size_of_val(&**rules)
    }

    /// The snapshot itself.
    pub fn develop(&self) -> Snapshot {
        let named =
            self.values.iter().map(|(id, value)| (self.station.points[*id].name.clone(), value.into()));
        let mut snapshot = self.rest.clone();
        snapshot.values.splice(..0, named);
        snapshot
    }
}

impl Engine {
    /// The engine as it is now.
    pub fn capture(&mut self, now: Now) -> Capture {
        self.write_up_ledger();
        let known = |id: PointId| Some((id, self.points[id].value.clone()?));
        let is_on_device = |id: &PointId| self.points.device_of(*id).is_some();
        let mut values = Vec::with_capacity(self.station.points.len());
        values.extend(self.points.units.iter().filter_map(|unit| known(unit.online)));
        values.extend(PointId::all(self.station.points.len()).filter(is_on_device).filter_map(known));
        let named_later = self.points_named_later().filter_map(known);
        let named_later =
            named_later.map(|(id, value)| (self.points[id].name.clone(), (&value).into())).collect();
        let rules = self.station.rules.iter().zip(&self.rules).filter_map(|(rule, state)| {
            let counts = Counts {
                interval_left: state.next_interval.map(|due| due.since(now.mono)),
                cooldown_left: state.cooling_until.since(now.mono),
                true_for: state.edges.true_for.elapsed(now.mono),
            };
            (counts != Counts::default()).then(|| (rule.name.clone(), counts))
        });
        let scripts = self.station.scripts.iter().zip(&mut self.scripts).map(|(script, state)| {
            (
                script.name.clone(),
                state.timers_due().map(|(number, due)| (number, due.since(now.mono))).collect(),
            )
        });
        let rest = Snapshot {
            is_running: true,
            is_standby: self.vigil.is_some(),
            saved: self.ledger.stored.clone(),
            values: named_later,
            rules: rules.collect(),
            scripts: scripts.collect(),
        };
        Capture { station: Arc::clone(&self.station), values, rest }
    }

    /// Starts to act from a snapshot, which may be of other rules.
    pub(crate) fn resume(&mut self, now: Now, snapshot: Snapshot) {
        if !snapshot.is_running {
            return self.start(now, snapshot.saved);
        }
        self.enter(now);
        for (name, value) in snapshot.values {
            if let Ok(point) = self.named_point(&name) {
                self.watch(point);
                self.points[point].value = Some(value.into());
            }
        }
        self.ledger.resume_from(snapshot.saved);
        self.restore();
        snapshot.rules.into_iter().for_each(|(name, counts)| self.resume_counts(&name, &counts));
        self.activate(&Review::everything(&self.station));
        for id in ScriptId::all(self.scripts.len()) {
            let Some(left) = snapshot.scripts.get(&self.station.scripts[id].name) else { continue };
            for (number, due) in self.scripts[id].timers_due() {
                // One that the top level starts, and that was gone by then, has had its turn.
                *due = now.mono + left.get(&number).copied().unwrap_or(Duration::MAX);
                self.agenda.wake_by(Sleeper::Script(id), *due);
            }
        }
    }

    fn resume_counts(&mut self, name: &str, counts: &Counts) {
        let Some(&id) = self.station.rule_ids.get(name) else { return };
        let (Body::React(react), state) = (&self.station.rules[id].body, &mut self.rules[id]) else { return };
        state.cooling_until = self.now.mono + counts.cooldown_left.min(react.cooldown);
        state.edges.true_for = Stopwatch::paused_at(counts.true_for);
        if let Trigger::Every(interval) = react.trigger {
            state.next_interval = counts.interval_left.map(|left| self.now.mono + left.min(interval));
        }
    }
}

/// A value as text that reads back exactly.
pub fn store_value(value: &Value) -> String {
    serde_json::to_string(&SavedValue::from(value)).unwrap_or_default()
}

/// Reads what [`store_value`] wrote.
pub fn read_stored_value(text: &str) -> Option<Value> {
    serde_json::from_str::<SavedValue>(text).ok().map(Value::from)
}
