//! Bringing rules and points up to date with the values at hand: all of them at a start, and at a
//! reload only those that the edit touches.

use std::sync::Arc;

use super::Engine;
use super::inputs::FIRST_VALUES;
use super::propagate::Job;
use super::runaway::Cause;
use crate::ids::{DeviceId, PointId, RuleId, ScriptId};
use crate::points::Home;
use crate::station::{Body, React, Rule, Station, Trigger};

/// What is to be looked at, besides the devices, scripts and time windows, which always are.
#[derive(Default)]
pub(super) struct Review {
    pub rules: Vec<RuleId>,
    /// Of those that the files name. The ones that were named since always count too.
    pub points: Vec<PointId>,
}

impl Review {
    pub fn everything(station: &Station) -> Self {
        Self {
            rules: RuleId::all(station.rules.len()).collect(),
            points: PointId::all(station.points.len()).collect(),
        }
    }

    /// Adds a rule, and the points that it holds.
    pub fn add_rule(&mut self, station: &Station, id: RuleId) {
        self.rules.push(id);
        self.points.extend(station.rules[id].held_points());
    }

    /// Puts it in the order of the files, with nothing twice.
    pub fn tidy(&mut self) {
        self.rules.sort();
        self.rules.dedup();
        self.points.sort();
        self.points.dedup();
    }
}

impl Engine {
    /// Starts to act. None of the values at hand counts as an edge.
    pub(super) fn activate(&mut self, review: &Review) {
        let station = Arc::clone(&self.station);
        self.ledger.mark_running(true);
        for &point in &station.pulsed {
            if !std::mem::replace(&mut self.slots[point].traffic.gets_pulsed, true) {
                self.ledger.point_changed(point);
            }
        }
        for point in self.points_under(review) {
            // A schedule that was edited or removed writes nothing more of its old slot.
            self.forgive_slot(point, |engine, origin| {
                engine.rule_named(origin).ok().is_none_or(|id| engine.rules[id].cursor.through.is_none())
            });
        }
        self.work_out_first_values(review);
        self.carry_counts();
        self.acting = true;

        let was_disrupted = std::mem::replace(&mut self.disrupted, true);
        for &id in &review.rules {
            self.rules[id].patient_until = self.now.mono + FIRST_VALUES;
            self.rules[id].is_active = self.should_be_active(id, &station.rules[id]);
            self.queue_first_values(id, &station.rules[id]);
        }
        self.points_under(review).for_each(|point| self.choose_owner(point));
        self.disrupted = was_disrupted;
        ScriptId::all(station.scripts.len()).for_each(|script| self.start_script(script));
        self.look_over(review);
        self.refresh_mirrors();
    }

    pub(super) fn look_at_everything(&mut self) {
        self.look_over(&Review::everything(&self.station));
    }

    /// Of windows, signals and sensors, each from those before it.
    fn work_out_first_values(&mut self, review: &Review) {
        let station = Arc::clone(&self.station);
        for (point, window) in &station.windows {
            if self.points[*point].value.is_none() {
                self.stage_window(*point, window);
            }
        }
        self.sense();
        // Signals were given their points in dependency order.
        for &point in &review.points {
            if let Home::Signal(signal) = self.points[point].home {
                self.recompute(signal);
            }
        }
        for sensor in review.rules.iter().flat_map(|rule| station.sensors_of(*rule)) {
            self.sample(sensor);
        }
    }

    fn queue_first_values(&mut self, id: RuleId, rule: &Rule) {
        match &rule.body {
            Body::React(React { trigger: Trigger::When { condition, .. }, .. })
                if self.rules[id].edges.raw != self.truth(*condition) =>
            {
                self.rules[id].edges.forget();
                self.queue(Job::Edge(id, self.truth(*condition)));
            }
            Body::Keep(targets) => {
                for (target, kept) in (0..).zip(targets) {
                    let value = self.sampled[kept.value].clone();
                    self.queue(Job::Want { rule: id, target, value, is_edge: false });
                }
            }
            _ => {}
        }
    }

    fn look_over(&mut self, review: &Review) {
        self.drain();
        self.look_at_windows();
        DeviceId::all(self.links.len()).for_each(|device| self.look_at_link(device));
        for &rule in &review.rules {
            self.cause = Cause::later(self.rules[rule].last_input);
            self.look(rule);
        }
        for point in self.points_under(review) {
            self.cause = Cause::default();
            self.tend(point);
        }
        ScriptId::all(self.scripts.len()).for_each(|script| self.look_at_script(script));
        self.drain();
    }

    fn points_under<'a>(&self, review: &'a Review) -> impl Iterator<Item = PointId> + use<'a> {
        review.points.iter().copied().chain(self.points_named_later())
    }

    /// By scripts, viewers, wildcards and stored state.
    pub(super) fn points_named_later(&self) -> impl Iterator<Item = PointId> + use<> {
        (self.station.points.len()..self.slots.len()).map(PointId::at)
    }
}
