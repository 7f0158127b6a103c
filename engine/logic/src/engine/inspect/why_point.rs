//! `why POINT`, but for the chain of causes, which is in the history.

use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::device::Access;
use airlogic_core::files::Fault;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::rules::place;
use super::{Condition, Reading};
use crate::engine::Engine;
use crate::engine::state::Holder;
use crate::ids::PointId;
use crate::points::Home;
use crate::station::Body;

/// Of readers, and of writers. A var may have thousands.
const MAX_LISTED: usize = 50;

#[derive(Debug, Serialize, Deserialize)]
pub struct PointExplanation {
    pub point: Arc<str>,
    pub value: Reading,
    #[serde(rename = "type")]
    pub kind: String,
    pub writable: bool,
    pub unknown_because: Option<String>,
    pub changed: Option<Timestamp>,
    /// The id of the record of that change.
    pub record: Option<u64>,
    /// Who last wrote it through the engine. Someone else may have changed it since.
    pub last_writer: Option<Arc<str>>,
    /// A write that the device has not confirmed, or is still owed.
    pub awaited: Reading,
    /// For a signal.
    pub definition: Option<Condition>,
    /// Highest priority first.
    pub holders: Vec<Claim>,
    /// Rules with an action that writes it.
    pub writers: Vec<Writer>,
    /// The rules, signals and scripts that follow it.
    pub readers: Vec<Arc<str>>,
}

/// A rule that holds a point, or would.
#[derive(Debug, Serialize, Deserialize)]
pub struct Claim {
    pub rule: Arc<str>,
    pub place: String,
    pub priority: i32,
    pub wants: Reading,
    /// Nothing for the rule that holds it now.
    pub waits_because: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Writer {
    pub rule: Arc<str>,
    pub place: String,
}

impl Engine {
    /// What the engine knows of how a point came by its value, and who has a say in it.
    pub fn explain_point(&mut self, name: &str) -> Result<PointExplanation, Fault> {
        let id = self.named_point(name)?;
        let (point, slot) = (&self.points[id], &self.slots[id]);
        let owed = slot.traffic.debt.as_ref().filter(|debt| debt.is_open()).map(|debt| &debt.value);
        let awaited = self.pending(id).map(|echo| &echo.value).or(owed);
        let writers =
            self.station.rules.iter().filter(|rule| rule.ops.iter().any(|op| op.target() == Some(id)));
        Ok(PointExplanation {
            point: point.name.clone(),
            value: Reading(point.value.clone()),
            kind: point.kind.to_string(),
            writable: point.access != Access::Read,
            unknown_because: self.unknown_because(id),
            changed: slot.last_change.map(|(_, time)| time),
            record: slot.last_change.map(|(record, _)| record),
            last_writer: slot.traffic.last_writer.clone(),
            awaited: Reading(awaited.filter(|value| self.points.holds(id, value) != Some(true)).cloned()),
            definition: match point.home {
                Home::Signal(signal) => Some(self.condition("signal", &self.station.signals[signal].expr)),
                _ => None,
            },
            holders: slot.holders.iter().map(|holder| self.claim(id, *holder)).collect(),
            writers: (writers.take(MAX_LISTED))
                .map(|rule| Writer { rule: rule.name.clone(), place: place(rule) })
                .collect(),
            readers: self.followers(id),
        })
    }

    fn claim(&self, point: PointId, holder: Holder) -> Claim {
        let rule = &self.station.rules[holder.rule];
        let higher = self.slots[point].owner.filter(|owner| *owner != holder);
        let outranked =
            higher.map(|owner| format!("{} has a higher priority", self.station.rules[owner.rule].name));
        Claim {
            rule: rule.name.clone(),
            place: place(rule),
            priority: rule.hold.as_ref().map_or(0, |hold| hold.priority),
            wants: Reading(self.wish(point, holder)),
            waits_because: self.inactivity(holder.rule).map(String::from).or(outranked),
        }
    }

    /// A holder's present choice, whether or not it has the point.
    fn wish(&self, point: PointId, Holder { rule, target }: Holder) -> Option<Value> {
        let state = &self.rules[rule];
        match &self.station.rules[rule].body {
            Body::Keep(_) => state.wants.get(target as usize)?.clone(),
            Body::Failover(spec) => {
                let source = &spec.sources[state.switcher.as_ref()?.current?];
                source.sets.iter().find(|(set, _)| *set == point).map(|(_, value)| value.clone())
            }
            Body::Schedule(schedule) => {
                let (_, expr) =
                    self.slot_in_force(rule, schedule)?.sets.iter().find(|(set, _)| *set == point)?;
                expr.evaluate(&self.points, None).ok()?
            }
            Body::React(_) => None,
        }
    }

    fn followers(&self, point: PointId) -> Vec<Arc<str>> {
        let mut names: Vec<_> = self.readers_of(point).take(MAX_LISTED).cloned().collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}
