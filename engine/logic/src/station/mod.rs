//! A station as loaded: checked, compiled, and never changed. The engine holds all that changes.

mod listing;
mod rule;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::{Device, Driver, Key, Selector};
use jiff::tz::TimeZone;
use rustc_hash::{FxHashMap, FxHashSet};

pub use listing::{PointListing, Upcoming};
pub(crate) use rule::*;

use crate::expr::{Expr, Windows};
use crate::ids::{DeviceId, PointId, RuleId, ScriptId, SensorId};
use crate::points::{Home, Points};
use crate::script::Script;

/// Everything that a station's files say.
pub struct Station {
    pub(crate) zone: TimeZone,
    /// With no values, but for the first values of vars and `enabled` flags.
    pub(crate) points: Points,
    pub(crate) signals: Vec<Signal>,
    pub(crate) windows: Windows,
    pub(crate) rules: Vec<Arc<Rule>>,
    pub(crate) rule_ids: FxHashMap<Arc<str>, RuleId>,
    /// Their names. History asks about each record of a flood, and most stations have few.
    pub(crate) failovers: FxHashSet<Arc<str>>,
    /// In the order of their rules.
    pub(crate) sensors: Vec<Sensor>,
    pub(crate) scripts: Vec<Arc<Script>>,
    pub(crate) mirrors: Vec<Mirror>,
    pub(crate) alerts: Arc<[Arc<str>]>,
    /// Names with `*` that rules and scripts use.
    pub(crate) wildcards: BTreeSet<(DeviceId, Selector)>,
    /// The devices whose typed events a script wants.
    pub(crate) overheard: BTreeSet<DeviceId>,
    /// The points that get pulsed, as far as the files show.
    pub(crate) pulsed: BTreeSet<PointId>,
    /// The profiles, snapshots and sources that rules choose by name.
    pub(crate) chosen_names: Vec<(PointId, Value)>,
}

/// A device of the station.
pub struct Unit {
    /// Its name in `station.yaml`.
    pub name: Arc<str>,
    /// Its kind.
    pub driver: &'static Driver,
    /// Its settings, as its driver read them.
    pub device: Arc<dyn Device>,
    /// With no answer for this long, it is offline.
    pub timeout: Duration,
    /// The same for the same settings. A device keeps its connection across a reload if this does.
    pub digest: u64,
    pub(crate) online: PointId,
}

/// A point whose value a device wants, and its place in that device's list.
pub(crate) struct Mirror {
    pub point: PointId,
    pub device: DeviceId,
    pub place: usize,
}

pub(crate) struct Signal {
    pub point: PointId,
    pub expr: Expr,
}

/// An expression that a rule follows. The rule hears of it only when its value changes.
pub(crate) struct Sensor {
    pub expr: Expr,
    pub rule: RuleId,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// A `when`, which must see every edge.
    Trigger,
    /// The value for this target of a `keep` or `snake`, which must see every edge.
    Target(u32),
    /// Anything else, where only the present value matters.
    Condition,
}

impl Station {
    pub(crate) fn empty(zone: TimeZone) -> Self {
        Self {
            zone,
            points: Points::default(),
            signals: Vec::new(),
            windows: Vec::new(),
            rules: Vec::new(),
            rule_ids: FxHashMap::default(),
            failovers: FxHashSet::default(),
            sensors: Vec::new(),
            scripts: Vec::new(),
            mirrors: Vec::new(),
            alerts: Arc::default(),
            wildcards: BTreeSet::new(),
            overheard: BTreeSet::new(),
            pulsed: BTreeSet::new(),
            chosen_names: Vec::new(),
        }
    }

    /// The points that an expression reads, with each signal replaced by what it reads.
    pub(crate) fn leaves(&self, expr: &Expr) -> BTreeSet<PointId> {
        let (mut seen, mut leaves, mut pending) = (BTreeSet::new(), BTreeSet::new(), expr.reads.clone());
        while let Some(point) = pending.pop() {
            match self.points[point].home {
                Home::Signal(signal) if seen.insert(point) => pending
                    .extend(self.signals.get(signal.index()).iter().flat_map(|signal| &signal.expr.reads)),
                Home::Signal(_) => {}
                _ => drop(leaves.insert(point)),
            }
        }
        leaves
    }

    /// The expressions that a rule follows.
    pub(crate) fn sensors_of(&self, rule: RuleId) -> impl Iterator<Item = SensorId> {
        let first = self.sensors.partition_point(|sensor| sensor.rule < rule);
        (first..self.sensors.len()).map(SensorId::at).take_while(move |id| self.sensors[*id].rule == rule)
    }

    pub(crate) fn script_named(&self, name: &str) -> Option<ScriptId> {
        self.scripts.iter().position(|script| *script.name == *name).map(ScriptId::at)
    }

    /// The zone of station time.
    pub fn zone(&self) -> &TimeZone {
        &self.zone
    }

    /// The devices, in the order of `station.yaml`.
    pub fn units(&self) -> impl ExactSizeIterator<Item = (DeviceId, &Arc<Unit>)> {
        self.points.units.iter().enumerate().map(|(index, unit)| (DeviceId::at(index), unit))
    }

    /// One of the devices.
    pub fn unit(&self, device: DeviceId) -> &Unit {
        &self.points.units[device]
    }

    /// How many rules there are, each repetition counted.
    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// Whether this is the name of a failover rule.
    pub fn is_failover(&self, name: &str) -> bool {
        self.failovers.contains(name)
    }

    /// How many script files there are.
    pub fn script_count(&self) -> usize {
        self.scripts.len()
    }

    /// The names that rules give to a device's profiles, snapshots and sources, each with the
    /// point that reads as that name. A simulator needs to know them.
    pub fn chosen_names(&self, device: DeviceId) -> impl Iterator<Item = (Key, &Value)> {
        self.chosen_names.iter().filter_map(move |(point, name)| match self.points[*point].home {
            Home::Device(home, key) if home == device => Some((key, name)),
            _ => None,
        })
    }
}
