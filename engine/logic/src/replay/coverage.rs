//! Which of the station's points history knows of.

use std::collections::BTreeSet;
use std::sync::Arc;

use airlogic_core::device::{Access, Flow, Key};
use rustc_hash::FxHashMap;

use crate::ids::{DeviceId, PointId};
use crate::points::{Home, Pattern, Points};
use crate::station::{Body, Op, React, Station, Trigger};

/// Names in one warning.
const SHOWN: usize = 10;

pub(super) struct Coverage {
    names: Points,
    /// None for a name that is no point of a device here.
    seen: FxHashMap<Arc<str>, Option<(DeviceId, Key)>>,
}

impl Coverage {
    pub fn new(station: &Station) -> Self {
        Self { names: station.points.clone(), seen: FxHashMap::default() }
    }

    /// Notes a name, and says where it is on the devices.
    pub fn see(&mut self, name: &Arc<str>) -> Option<(DeviceId, Key)> {
        *self.seen.entry(name.clone()).or_insert_with(|| {
            let point = self.names.resolve(name).ok()?;
            let Home::Device(device, key) = self.names[point].home else { return None };
            Some((device, key))
        })
    }

    /// About what the rules read, and history cannot tell.
    pub fn warnings(&self, station: &Station) -> Vec<String> {
        let (mut lacking, mut meters, unread) = (Vec::new(), Vec::new(), only_written(station));
        let points = station.points.iter().filter(|(id, _)| !unread.contains(id));
        let points = points.filter_map(|(_, point)| match point.home {
            Home::Device(device, key) => Some((device, key.into())),
            _ => None,
        });
        for (device, selector) in points.chain(station.wildcards.iter().copied()) {
            let unit = station.unit(device);
            let catalogue = unit.device.catalogue();
            let (entry, name) =
                (catalogue.entry(selector.entry), format!("{}.{}", unit.name, catalogue.name(selector)));
            let is_seen = self.seen.contains_key(&*name)
                || (selector.key().is_none()
                    && self
                        .seen
                        .values()
                        .flatten()
                        .any(|(home, key)| *home == device && selector.matches(*key)));
            match entry.flow {
                Flow::Meter if is_seen => meters.push(name),
                Flow::Meter | Flow::State if !is_seen && entry.access != Access::Write => lacking.push(name),
                _ => {}
            }
        }
        let lacking =
            list(&lacking).map(|names| format!("history has no value for {names}, so the rules saw none"));
        let meters = list(&meters)
            .map(|names| format!("history has only samples of {names}, so a short peak may be missed"));
        lacking.into_iter().chain(meters).collect()
    }
}

/// The points whose values no rule needs, since they are only set or pulsed.
fn only_written(station: &Station) -> BTreeSet<PointId> {
    let ops = station.rules.iter().flat_map(|rule| &rule.ops);
    let written = ops.filter(|op| matches!(op, Op::Set(..) | Op::Pulse(..))).filter_map(Op::target);
    let mut unread: BTreeSet<PointId> =
        written.chain(station.points.iter().filter_map(|(_, point)| point.named_by)).collect();
    let expressions = station
        .signals
        .iter()
        .map(|signal| &signal.expr)
        .chain(station.sensors.iter().map(|sensor| &sensor.expr));
    for point in expressions.flat_map(|expr| &expr.reads) {
        unread.remove(point);
    }
    for rule in &station.rules {
        if let Body::React(React { trigger: Trigger::Changed(patterns), .. }) = &rule.body {
            unread.retain(|point| !patterns.contains(&Pattern::One(*point)));
        }
    }
    unread
}

fn list(names: &[String]) -> Option<String> {
    match names.split_at_checked(SHOWN) {
        Some((shown, rest)) if !rest.is_empty() => {
            Some(format!("{} and {} more", shown.join(", "), rest.len()))
        }
        _ => (!names.is_empty()).then(|| names.join(", ")),
    }
}
