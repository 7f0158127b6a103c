//! Reading points, one or many.

use std::sync::Arc;

use airlogic_core::device::Flow;
use airlogic_core::files::Fault;
use airlogic_core::{Kind, Moment, Value, units};
use serde::{Deserialize, Serialize};

use super::Reading;
use crate::engine::{Engine, Now};
use crate::ids::PointId;
use crate::points::{Home, strip_pattern};

#[derive(Debug, Serialize, Deserialize)]
pub struct PointValue {
    pub point: Arc<str>,
    pub value: Reading,
}

/// A point's name in which `*` stands for a number, or the first parts of one: `node`, `node.gpi*`.
#[derive(Clone, Debug)]
pub struct PointFilter(String);

/// How far a write has got.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delivery {
    Done,
    Awaited,
    Refused,
}

impl PointFilter {
    pub fn new(pattern: &str) -> Self {
        Self(if pattern == "*" { "" } else { pattern.strip_suffix(".*").unwrap_or(pattern) }.to_owned())
    }

    pub fn matches(&self, name: &str) -> bool {
        let rest = strip_pattern(&self.0, name);
        self.0.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}

impl Engine {
    /// One point as it is now. It asks no device.
    pub fn point_value(&mut self, name: &str) -> Result<PointValue, Fault> {
        let point = self.named_point(name)?;
        Ok(self.value_of(point))
    }

    /// Whether a point is unknown only because its device has not had time to answer.
    pub fn awaits_first_value(&self, name: &str) -> bool {
        let is_on_its_way = |point: PointId| {
            let device = self.points.device_of(point).filter(|device| self.links[*device].outage.is_none());
            device.is_some_and(|device| !self.is_online(device) || self.first_value_awaited(point).is_some())
        };
        let point = self.points.find(name);
        point.is_some_and(|id| {
            self.points[id].value.is_none() && self.points[id].flow != Flow::Messages && is_on_its_way(id)
        })
    }

    /// The points in use that pass a filter. If it names points of a device, that is asked for them
    /// as by [`Engine::view`].
    pub fn point_values(&mut self, now: Now, filter: &PointFilter) -> Result<Vec<PointValue>, Fault> {
        self.select_values(now, filter, Self::is_in_use)
    }

    fn select_values(
        &mut self,
        now: Now,
        filter: &PointFilter,
        is_wanted: fn(&Self, PointId) -> bool,
    ) -> Result<Vec<PointValue>, Fault> {
        let viewed = if filter.0.is_empty() { Ok(()) } else { self.view(now, &filter.0) };
        let passes = |id: &PointId| is_wanted(self, *id) && filter.matches(&self.points[*id].name);
        let owner = filter.0.split('.').next().unwrap_or_default();
        let found: Vec<_> = match self.points.units.iter().position(|unit| *unit.name == *owner) {
            Some(device) => {
                let points = self.links[device].points.iter().copied();
                std::iter::once(self.points.units[device].online).chain(points).filter(passes).collect()
            }
            None => PointId::all(self.points.len()).filter(passes).collect(),
        };
        if found.is_empty() {
            viewed?;
        }
        Ok(found.into_iter().map(|id| self.value_of(id)).collect())
    }

    /// Those of [`Engine::point_values`] whose changes are not recorded.
    pub fn unrecorded_values(&mut self, now: Now, filter: &PointFilter) -> Vec<PointValue> {
        self.select_values(now, filter, |engine, id| engine.is_meter_for_viewers(id) && engine.is_in_use(id))
            .unwrap_or_default()
    }

    /// What a person means by typing this for a point. One with a type reads text itself.
    pub fn typed_value(&self, name: &str, text: &str) -> Value {
        let has_no_type = self.points.find(name).is_some_and(|id| self.points[id].kind == Kind::Any);
        if has_no_type { units::guess(text) } else { text.into() }
    }

    /// Why a point could never take a value, whatever the state of the station.
    pub fn misfit(&self, name: &str, value: &Value) -> Option<String> {
        self.points.prepare(self.points.find(name)?, value.clone()).err()
    }

    /// What has come of the write to a point that was made at `written`.
    pub fn delivery(&self, name: &str, written: Moment) -> Delivery {
        let Some(point) = self.points.find(name) else { return Delivery::Done };
        // A unit need not answer a write that changes nothing.
        let is_pending =
            self.pending(point).is_some_and(|echo| self.points.holds(point, &echo.value) != Some(true));
        if self.slots[point].traffic.refused_at.is_some_and(|refused| refused >= written) {
            Delivery::Refused
        } else if !self.is_reachable(point) || (is_pending && self.points[point].flow != Flow::Messages) {
            Delivery::Awaited
        } else {
            Delivery::Done
        }
    }

    /// Not merely looked up once.
    fn is_in_use(&self, id: PointId) -> bool {
        match self.points[id].home {
            Home::Device(device, key) => self.slots[id].watched || self.links[device].interest.covers(key),
            _ => true,
        }
    }

    fn value_of(&self, id: PointId) -> PointValue {
        PointValue { point: self.points[id].name.clone(), value: Reading(self.points[id].value.clone()) }
    }
}
