//! From a station's files to a [`Station`], or to every fault in them.

mod actions;
mod digest;
mod failover;
mod files;
mod for_each;
mod holds;
mod lints;
mod loops;
mod mirrors;
mod names;
mod reacts;
mod rules;
mod settings;
mod times;

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::Driver;
use airlogic_core::files::{Fault, Faults, Fields, Node};
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub use files::{Files, Part};

use crate::expr::{Compiler, Expr};
use crate::ids::{PointId, RuleId, SensorId};
use crate::points::Pattern;
use crate::script::{self, Mentions, Uptime, World};
use crate::station::{Role, Sensor, Station};

pub(crate) const DEFAULT_PULSE: Duration = Duration::from_millis(100);
/// Some time must pass in a wait, or a rule that waits and runs itself would never let go.
pub(crate) const SHORTEST_WAIT: Duration = Duration::from_millis(1);
pub(crate) const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);
/// How long a `set` waits for a device that is offline, unless its rule says otherwise.
pub(crate) const DEFAULT_EXPIRY: Duration = Duration::from_secs(5);

/// What loading needs to know of the world.
#[derive(Clone)]
pub struct Context {
    /// The drivers that `station.yaml` may name.
    pub drivers: &'static [Driver],
    /// Station time, unless `station.yaml` names a zone.
    pub system_zone: TimeZone,
    /// Only for warning of dates that are past.
    pub now: Timestamp,
    /// Only for stopping a script that takes too long.
    pub uptime: Uptime,
}

/// Reads the keys of `station.yaml` that are not the engine's, and gives the names of the alerts.
pub type ReadOtherSettings<'a> = &'a mut dyn FnMut(&mut Fields<'_>, &mut Faults) -> Vec<Arc<str>>;

/// Loads a station. There is one unless the faults include an error.
pub fn load(
    files: &Files,
    context: &Context,
    read_other_settings: ReadOtherSettings<'_>,
) -> (Option<Station>, Faults) {
    let mut loader = Loader {
        station: Station::empty(context.system_zone.clone()),
        context,
        faults: Faults::default(),
        has_event: false,
        rule: RuleId::at(0),
    };
    if loader.read_settings(files, read_other_settings) {
        let documents = files.parse(Part::Rules, &mut loader.faults);
        let rules = loader.declare(&documents);
        loader.read_scripts(files, context.uptime);
        loader.read_rules(&rules);
        loader.read_mirrors();
        loader.lint();
    }
    ((loader.faults.errors() == 0).then_some(loader.station), loader.faults)
}

/// A station in the making. Each reader notes its faults and carries on with what it has.
struct Loader<'a> {
    station: Station,
    context: &'a Context,
    faults: Faults,
    /// The rule being read.
    rule: RuleId,
    /// Whether its expressions may use `event`.
    has_event: bool,
}

impl Loader<'_> {
    fn compile(&mut self, compile: impl FnOnce(&mut Compiler<'_>) -> Result<Expr, Fault>) -> Option<Expr> {
        let Station { points, windows, .. } = &mut self.station;
        self.faults.take(compile(&mut Compiler { points, windows, has_event: self.has_event }))
    }

    fn condition(&mut self, node: &Node) -> Option<Expr> {
        self.compile(|compiler| compiler.condition(node))
    }

    /// Makes the rule being read follow an expression.
    fn sensor(&mut self, expr: Expr, role: Role) -> SensorId {
        self.station.sensors.push(Sensor { expr, rule: self.rule, role });
        SensorId::at(self.station.sensors.len() - 1)
    }

    /// A condition for the rule being read to follow.
    fn followed(&mut self, node: &Node, role: Role) -> Option<SensorId> {
        let has_event = std::mem::take(&mut self.has_event);
        let condition = self.condition(node);
        self.has_event = has_event;
        Some(self.sensor(condition?, role))
    }

    fn value(&mut self, node: &Node, target: PointId) -> Option<Expr> {
        let expr = self.compile(|compiler| compiler.value(node, target))?;
        if let Some(constant) = expr.as_constant() {
            self.note_constant(target, constant);
        }
        Some(expr)
    }

    /// A value that must be written out in the file.
    fn constant(&mut self, node: &Node, target: PointId) -> Option<Value> {
        let constant = self.value(node, target)?.as_constant().cloned();
        self.faults.take(
            constant.ok_or_else(|| node.error("this must be a fixed value, not one that is worked out")),
        )
    }

    fn note_constant(&mut self, target: PointId, constant: &Value) {
        if let (Some(named_by), Value::Text(_)) = (self.station.points[target].named_by, constant) {
            self.station.chosen_names.push((named_by, constant.clone()));
        }
    }

    /// A point that can be written.
    fn target(&mut self, node: &Node) -> Option<PointId> {
        let name = self.faults.take(node.text())?;
        self.target_named(name, node)
    }

    fn target_named(&mut self, name: &str, place: &Node) -> Option<PointId> {
        let point = self
            .faults
            .take(self.station.points.resolve(name).map_err(|fault| fault.at(place.span.clone())))?;
        if self.station.points[point].access == airlogic_core::device::Access::Read {
            self.faults.add(place.error(format!("`{name}` is read-only")));
            return None;
        }
        Some(point)
    }

    /// `{ POINT: VALUE, … }`, with each value read by `read`.
    fn assignments<T>(
        &mut self,
        node: &Node,
        read: fn(&mut Self, &Node, PointId) -> Option<T>,
    ) -> Vec<(PointId, T)> {
        let entries = node.entries().and_then(|entries| match entries {
            [] => Err(node.error("expected at least one `POINT: VALUE`")),
            entries => Ok(entries),
        });
        let entries = self.faults.take(entries).unwrap_or_default();
        let assignment = |(point, value): &(Node, Node)| {
            let point = self.target(point)?;
            Some((point, read(self, value, point)?))
        };
        entries.iter().filter_map(assignment).collect()
    }

    fn want(&mut self, patterns: &[Pattern]) {
        for pattern in patterns {
            if let Pattern::Many(device, selector) = pattern {
                self.station.wildcards.insert((*device, *selector));
            }
        }
    }

    fn read_scripts(&mut self, files: &Files, uptime: Uptime) {
        let mut mentions = Mentions::default();
        for source in files.decode(Part::Script, &mut self.faults) {
            let world = World { points: &mut self.station.points, alerts: &self.station.alerts };
            self.station
                .scripts
                .extend(script::check(&source, world, uptime, &mut mentions, &mut self.faults).map(Arc::new));
        }
        self.want(&mentions.patterns);
        self.station.overheard.extend(mentions.overheard);
        self.station.pulsed.extend(mentions.pulsed);
        for (point, constant) in &mentions.constants {
            self.note_constant(*point, constant);
        }
    }
}
