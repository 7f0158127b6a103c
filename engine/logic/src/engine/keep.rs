//! `keep` and `snake`: each wants a value for its points, and the rest is `tending`.

use airlogic_core::Value;

use super::Engine;
use crate::ids::RuleId;
use crate::station::{Body, Target};

impl Engine {
    pub(super) fn take_want(&mut self, id: RuleId, target: u32, value: Option<Value>, is_edge: bool) {
        if self.station.rules[id].covers() {
            // Its `while` may have ended in the same message.
            self.refresh_activity(id, &self.rule(id));
        }
        let (index, point) = (target as usize, self.station.rules[id].held_points()[target as usize]);
        let want = match value.map(|value| self.points.prepare(point, value)) {
            Some(Ok(value)) => Some(value),
            Some(Err(why)) => {
                self.warn(&self.rule(id).name, format!("cannot write {}: {why}", self.points[point].name));
                None
            }
            None if self.rules[id].wants[index].is_some() || self.patience_is_over(id) => {
                match &self.station.rules[id].body {
                    Body::Keep(targets) => targets[index].if_unknown.clone(),
                    _ => None,
                }
            }
            None => None,
        };
        self.rules[id].wants[index] = want;
        if self.slots[point].owner.is_some_and(|owner| owner.rule == id) {
            self.enforce(point, is_edge);
        }
    }

    /// Falls back on `if_unknown` where a first value has failed to come.
    pub(super) fn look_at_keep(&mut self, id: RuleId, targets: &[Target]) {
        for (index, target) in (0..).zip(targets) {
            if target.if_unknown.is_some()
                && self.sampled[target.value].is_none()
                && self.rules[id].wants[index as usize].is_none()
            {
                self.take_want(id, index, None, false);
            }
        }
    }
}
