//! `schedule`.

use airlogic_core::Value;
use serde::{Deserialize, Serialize};

use super::Engine;
use super::agenda::Sleeper;
use super::debts::{Debt, Reason};
use super::propagate::Job;
use super::state::Mover;
use crate::ids::RuleId;
use crate::station::{Rule, Schedule, Slot};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Lateness {
    /// All of the slot's writes are sent.
    OnTime,
    /// Only those that differ are.
    Late,
}

impl Engine {
    pub(super) fn look_at_schedule(&mut self, id: RuleId, rule: &Rule, schedule: &Schedule) {
        if !self.clock_is_set() {
            return self.publish(schedule.slot_point, None, Mover::Holder);
        }
        let (zone, wall) = (self.station.zone.clone(), self.now.wall);
        let latest = schedule.times.latest(wall, &zone).map(|(time, _)| time);
        let began = self.advance_cursor(id, latest);
        if let Some(time) = began {
            self.rules[id].cursor.fired = began;
            self.rules[id].owed_slot =
                Some(if self.is_on_time(time) { Lateness::OnTime } else { Lateness::Late });
        }
        if began.is_some() || !self.rules[id].is_active {
            // What an earlier slot could not deliver is not wanted any more.
            rule.held_points()
                .iter()
                .for_each(|point| self.forgive_slot(*point, |_, origin| *origin == *rule.name));
        }
        if let Some((next, _)) = schedule.times.next(self.rules[id].cursor.position(wall), &zone) {
            self.wall_agenda.wake_by(Sleeper::Rule(id), next);
        }
        let slot = self.slot_in_force(id, schedule);
        self.publish(schedule.slot_point, slot.map(|slot| Value::Text(slot.name.clone())), Mover::Holder);

        let Some(lateness) = self.rules[id].owed_slot else { return };
        let is_active = self.rules[id].is_active;
        if is_active && schedule.gate.is_some_and(|gate| self.truth(gate) != Some(true)) {
            if began.is_some() {
                self.skipped(id, "its slot has begun, and waits for its `if`");
            }
            return;
        }
        self.rules[id].owed_slot = None;
        self.ledger.rule_changed(id);
        if let Some(slot) = slot.filter(|_| is_active) {
            self.apply_slot(id, rule, slot, lateness);
        }
    }

    pub(super) fn slot_in_force<'a>(&self, id: RuleId, schedule: &'a Schedule) -> Option<&'a Slot> {
        let position = self.rules[id].cursor.position(self.now.wall).max(self.now.wall);
        schedule.times.latest(position, &self.station.zone).map(|(_, slot)| &schedule.slots[slot])
    }

    pub(super) fn apply_slot(&mut self, id: RuleId, rule: &Rule, slot: &Slot, lateness: Lateness) {
        self.fired(
            id,
            format!(
                "the slot {} {}",
                slot.name,
                if lateness == Lateness::OnTime { "begins" } else { "is in force" }
            ),
        );
        self.ledger.hurry();
        for (point, expr) in &slot.sets {
            let value = match self.work_out(expr, *point, None) {
                Ok(value) => value,
                Err(why) => {
                    self.warn(&rule.name, why);
                    continue;
                }
            };
            let is_owner = self.slots[*point].owner.is_some_and(|owner| owner.rule == id);
            match (&mut self.slots[*point].traffic.cover, is_owner) {
                // It gets this when the higher rule lets go.
                (Some(cover), false) if !rule.covers() => cover.before = Some(value),
                (_, false) => {}
                (_, true) if lateness == Lateness::OnTime => {
                    self.pay_at_once(*point, Debt::new(Reason::Slot, value, rule.name.clone()))
                }
                (_, true) => {
                    self.owe(*point, Debt::new(Reason::Slot, value, rule.name.clone()));
                    self.queue(Job::Tend(*point));
                }
            }
            self.ledger.point_changed(*point);
        }
    }
}
