//! Whether a rule acts: it is enabled, not suspended, and within its `while`.

use airlogic_core::Value;

use super::Engine;
use super::agenda::Sleeper;
use super::propagate::Job;
use crate::ids::RuleId;
use crate::station::Rule;

impl Engine {
    /// Works out whether a rule is active, and if that has changed, who now holds its points.
    pub(super) fn refresh_activity(&mut self, id: RuleId, rule: &Rule) {
        let is_active = self.should_be_active(id, rule);
        let state = &mut self.rules[id];
        if std::mem::replace(&mut state.is_active, is_active) == is_active {
            return;
        }
        if !is_active {
            state.runs.cancel();
        }
        if let Some(switcher) = &mut state.switcher {
            switcher.resume(is_active && rule.covers());
        }
        if rule.covers() {
            self.fired(id, if is_active { "it takes hold" } else { "it lets go" });
        }
        self.queue(Job::Look(id));
        rule.held_points().iter().for_each(|point| self.choose_owner(*point));
    }

    pub(super) fn is_enabled(&self, rule: &Rule) -> bool {
        matches!(self.points[rule.enabled].value, Some(Value::Bool(true)))
    }

    pub(super) fn should_be_active(&mut self, id: RuleId, rule: &Rule) -> bool {
        let is_enabled = self.is_enabled(rule);
        let Some(during) = rule.hold.as_ref().and_then(|hold| hold.during) else {
            return is_enabled && !self.rules[id].is_suspended;
        };
        let truth = self.truth(during);
        if let Some(truth) = truth.filter(|truth| *truth != self.rules[id].during) {
            self.rules[id].during = truth;
            self.ledger.rule_changed(id);
        }
        let is_active = is_enabled && !self.rules[id].is_suspended && self.rules[id].during;
        let is_blind = is_active
            && truth.is_none()
            && (self.has_alarm("while", &rule.name) || self.patience_is_over(id));
        self.alarm(
            "while",
            &rule.name,
            is_blind.then(|| format!("{} goes on holding, but its `while` is unknown", rule.name)),
        );
        is_active
    }

    /// False in the first moments after loading, when a value that is unknown may be on its way.
    pub(super) fn patience_is_over(&mut self, id: RuleId) -> bool {
        let until = self.rules[id].patient_until;
        if self.now.mono < until {
            self.agenda.wake_by(Sleeper::Rule(id), until);
        }
        self.now.mono >= until
    }

    pub(super) fn lift_suspension(&mut self, id: RuleId) {
        if std::mem::take(&mut self.rules[id].is_suspended) {
            self.alarm("suspended", &self.station.rules[id].name.clone(), None);
            self.queue(Job::Look(id));
        }
    }
}
