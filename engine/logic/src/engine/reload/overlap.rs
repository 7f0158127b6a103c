//! What two stations have in common. It is worked out away from the engine's thread, so that the
//! hand-over need look only at what an edit touches.

use crate::engine::review::Review;
use crate::ids::{DeviceId, PointId, RuleId, SensorId};
use crate::points::{Home, Point};
use crate::station::{Rule, Station};

/// Each list gives the new id of a thing, by its old id.
pub(super) struct Overlap {
    /// Those that keep their connections.
    pub devices: Vec<Option<DeviceId>>,
    /// Those that are *settled*: they get their values in the same way, and have the same holders.
    pub points: Vec<Option<PointId>>,
    /// Those that are not edited.
    pub rules: Vec<Option<RuleId>>,
    /// Old and new, of those rules.
    pub sensors: Vec<(SensorId, SensorId)>,
    /// The old points that are not settled.
    pub unsettled: Vec<PointId>,
    /// The rules that are new or edited.
    pub fresh: Vec<RuleId>,
    /// The points that are not settled, and all that reads or holds them.
    pub review: Review,
}

impl Overlap {
    pub fn between(old: &Station, new: &Station) -> Self {
        let devices: Vec<_> = old.points.units.iter().map(|unit| new.same_unit(unit)).collect();
        let rules: Vec<_> = old.rules.iter().map(|rule| same_rule(rule, new)).collect();
        let mut is_kept = vec![false; new.rules.len()];
        rules.iter().flatten().for_each(|heir| is_kept[*heir] = true);
        let fresh: Vec<_> = RuleId::all(new.rules.len()).filter(|rule| !is_kept[*rule]).collect();

        let mut points: Vec<_> =
            old.points.iter().map(|(_, point)| same_point(old, point, new, &devices)).collect();
        let lost_links = old.points.units.iter().zip(&devices).filter(|(_, heir)| heir.is_none());
        let ended = old.rules.iter().zip(&rules).filter(|(_, heir)| heir.is_none());
        let moved_windows = old.windows.iter().filter(|_| old.zone != new.zone);
        for point in (lost_links.map(|(unit, _)| unit.online))
            .chain(ended.flat_map(|(rule, _)| rule.held_points().iter().copied()))
            .chain(moved_windows.map(|(point, _)| *point))
        {
            points[point] = None;
        }
        let is_settled = settled_points(&points, new, &fresh);
        points.iter_mut().for_each(|heir| *heir = heir.filter(|heir| is_settled[*heir]));

        let mut review = Review::default();
        review.points.extend(PointId::all(is_settled.len()).filter(|point| !is_settled[*point]));
        let mut sensors = Vec::new();
        for (was, heir) in RuleId::all(rules.len()).zip(&rules) {
            sensors.extend(heir.iter().flat_map(|heir| old.sensors_of(was).zip(new.sensors_of(*heir))));
        }
        for (id, rule) in RuleId::all(new.rules.len()).zip(&new.rules) {
            let read = new.sensors_of(id).flat_map(|sensor| &new.sensors[sensor].expr.reads);
            let mut needed = read.chain(rule.held_points()).chain([&rule.enabled]);
            if !is_kept[id] || old.zone != new.zone || needed.any(|point| !is_settled[*point]) {
                review.add_rule(new, id);
            }
        }
        let unsettled = PointId::all(points.len()).filter(|point| points[*point].is_none()).collect();
        Self { devices, points, rules, sensors, unsettled, fresh, review }
    }
}

/// The same words can hold other points, as when a snake's device becomes one of another kind.
fn same_rule(rule: &Rule, new: &Station) -> Option<RuleId> {
    let heir = *new.rule_ids.get(&rule.name)?;
    let other = &new.rules[heir];
    (other.digest == rule.digest && other.held_points().len() == rule.held_points().len()).then_some(heir)
}

/// The point of `new` that has the same definition, going by the point alone.
fn same_point(old: &Station, was: &Point, new: &Station, devices: &[Option<DeviceId>]) -> Option<PointId> {
    let heir = new.points.find(&was.name)?;
    let point = &new.points[heir];
    let has_same_home = match (&was.home, &point.home) {
        (Home::Device(before, _), Home::Device(after, _)) => devices[before.index()] == Some(*after),
        (Home::Source(_, before), Home::Source(_, after)) => before == after,
        (Home::Signal(before), Home::Signal(after)) => {
            old.signals[*before].expr.text == new.signals[*after].expr.text
        }
        (Home::Var, Home::Var) | (Home::Enabled(_), Home::Enabled(_)) | (Home::Derived, Home::Derived) => {
            true
        }
        _ => false,
    };
    (has_same_home && point.kind == was.kind && point.value == was.value).then_some(heir)
}

/// By the points of `new`: whether it is among `heirs`, gains no holder, and is no signal that
/// reads one that is not settled.
fn settled_points(heirs: &[Option<PointId>], new: &Station, fresh: &[RuleId]) -> Vec<bool> {
    let mut is_settled = vec![false; new.points.len()];
    heirs.iter().flatten().for_each(|heir| is_settled[*heir] = true);
    let newly_held = fresh.iter().flat_map(|rule| new.rules[*rule].held_points());
    newly_held.for_each(|point| is_settled[*point] = false);
    for signal in &new.signals {
        is_settled[signal.point] &= signal.expr.reads.iter().all(|read| is_settled[*read]);
    }
    is_settled
}
