//! Rules that react: when they are triggered, and whether they then fire.

use std::borrow::Cow;
use std::time::Duration;

use airlogic_core::{Moment, units};

use super::Engine;
use super::agenda::Sleeper;
use super::stopwatch::Stopwatch;
use crate::expr::Change;
use crate::ids::RuleId;
use crate::station::{Body, Gate, Mode, React, Rule, Trigger};

/// What a `when` has seen of its condition.
#[derive(Default)]
pub(super) struct Edges {
    pub raw: Option<bool>,
    raw_since: Moment,
    /// After `debounce`.
    steady: Option<bool>,
    pub true_for: Stopwatch,
    /// `do:` has run since the condition was last false.
    pub has_fired: bool,
    /// `do:` runs once this ticket is committed, so that no other engine runs it for the same spell.
    pub promised: Option<u64>,
    /// The present spell has been recorded as blocked.
    is_blocked: bool,
}

/// Why a rule may not fire now.
pub(super) type Blocked = Cow<'static, str>;

impl Edges {
    /// Makes the next value a first value.
    pub fn forget(&mut self) {
        (self.raw, self.steady) = (None, None);
    }
}

impl Engine {
    pub(super) fn take_edge(&mut self, id: RuleId, truth: Option<bool>) {
        let rule = self.rule(id);
        let Body::React(react) = &rule.body else { return };
        let edges = &mut self.rules[id].edges;
        (edges.raw, edges.raw_since) = (truth, self.now.mono);
        self.look_at_react(id, &rule, react);
    }

    pub(super) fn take_change(&mut self, id: RuleId, change: Change) {
        let rule = self.rule(id);
        let Body::React(react) = &rule.body else { return };
        self.trigger(id, &rule, react, "a point changed", Some(change));
    }

    pub(super) fn look_at_react(&mut self, id: RuleId, rule: &Rule, react: &React) {
        match &react.trigger {
            Trigger::When { debounce, lasting, .. } => {
                self.follow_condition(id, rule, react, *debounce, lasting.is_some());
                if let Some(lasting) = lasting {
                    self.count_spell(id, rule, react, *lasting);
                }
            }
            Trigger::Timed { timetable, catch_up, devices } => {
                self.look_at_timed(id, rule, react, timetable, *catch_up, devices)
            }
            Trigger::Every(interval) => {
                let now = self.now.mono;
                let due = *self.rules[id].next_interval.get_or_insert(now + *interval);
                let next = if now < due { due } else { super::clock::next_beat(due, *interval, now) };
                self.rules[id].next_interval = Some(next);
                self.agenda.wake_by(Sleeper::Rule(id), next);
                if now >= due && self.rules[id].is_active {
                    self.trigger(id, rule, react, "its interval has passed", None);
                }
            }
            Trigger::Changed(_) | Trigger::OnRequest => {}
        }
    }

    fn follow_condition(&mut self, id: RuleId, rule: &Rule, react: &React, debounce: Duration, counts: bool) {
        let edges = &mut self.rules[id].edges;
        if edges.raw == edges.steady {
            return;
        }
        let is_edge = edges.raw.is_some() && edges.steady.is_some();
        if is_edge && self.now.mono < edges.raw_since + debounce {
            return self.agenda.wake_by(Sleeper::Rule(id), edges.raw_since + debounce);
        }
        edges.steady = edges.raw;
        match edges.steady {
            Some(true) if is_edge && !counts => {
                let has_fired = self.trigger(id, rule, react, "its condition became true", None);
                // Only an `else:` has any use for this, and it costs a write to the store.
                self.set_has_fired(id, has_fired && react.otherwise.is_some());
            }
            Some(false) => {
                let has_fired = edges.has_fired;
                edges.true_for.reset();
                edges.is_blocked = false;
                self.set_has_fired(id, false);
                self.withdraw_promise(id);
                // What `do:` did is undone whatever `if:` says now, or a lamp would stay lit.
                let is_due = if has_fired {
                    self.rules[id].is_active
                } else {
                    is_edge && !counts && self.blocked(id, react, None).is_none()
                };
                if let Some(start) = react.otherwise.filter(|_| is_due) {
                    self.fired(id, "its condition became false");
                    self.start_run(
                        id,
                        rule,
                        if react.mode == Mode::Single { Mode::Queue } else { react.mode },
                        start,
                        None,
                    );
                }
            }
            _ => {}
        }
    }

    fn count_spell(&mut self, id: RuleId, rule: &Rule, react: &React, lasting: Duration) {
        let (now, edges) = (self.now.mono, &mut self.rules[id].edges);
        let is_true = edges.steady == Some(true);
        edges.true_for.run_if(now, is_true);
        if !is_true || edges.has_fired {
            return;
        }
        if let Some(due) = edges.true_for.reaches(lasting, now) {
            return self.agenda.wake_by(Sleeper::Rule(id), due);
        }
        let Some(why) = self.blocked(id, react, None) else {
            if self.is_state_shared && !self.promise_firing(id) {
                return;
            }
            self.withdraw_promise(id);
            self.set_has_fired(id, true);
            self.ledger.hurry();
            return self.fire(
                id,
                rule,
                react,
                format!("its condition has been true for {}", units::show_duration(lasting)),
                None,
            );
        };
        self.withdraw_promise(id);
        if now < self.rules[id].cooling_until {
            self.agenda.wake_by(Sleeper::Rule(id), self.rules[id].cooling_until);
        }
        if !std::mem::replace(&mut self.rules[id].edges.is_blocked, true) {
            self.skipped(id, why);
        }
    }

    fn set_has_fired(&mut self, id: RuleId, has_fired: bool) {
        if std::mem::replace(&mut self.rules[id].edges.has_fired, has_fired) != has_fired {
            self.ledger.rule_changed(id);
        }
    }

    /// Fires a rule unless something blocks it, and says whether it fired.
    pub(super) fn trigger(
        &mut self,
        id: RuleId,
        rule: &Rule,
        react: &React,
        why: impl Into<Cow<'static, str>>,
        change: Option<Change>,
    ) -> bool {
        let blocked = self.blocked(id, react, change.as_ref());
        let has_fired = blocked.is_none();
        match blocked {
            Some(blocked) => self.skipped(id, blocked),
            None => self.fire(id, rule, react, why, change),
        }
        has_fired
    }

    pub(super) fn fire(
        &mut self,
        id: RuleId,
        rule: &Rule,
        react: &React,
        why: impl Into<Cow<'static, str>>,
        change: Option<Change>,
    ) {
        self.rules[id].cooling_until = self.now.mono + react.cooldown;
        self.fired(id, why);
        if let Some(start) = react.actions {
            self.start_run(id, rule, react.mode, start, change);
        }
    }

    pub(super) fn blocked(&self, id: RuleId, react: &React, change: Option<&Change>) -> Option<Blocked> {
        let state = &self.rules[id];
        let gate = match &react.gate {
            None => Ok(Some(true)),
            Some(Gate::Awaited(sensor)) => Ok(self.truth(*sensor)),
            Some(Gate::Checked(expr)) => expr.evaluate(&self.points, change).map(|value| value?.as_bool()),
        };
        Some(match gate {
            _ if state.is_suspended => "it is suspended".into(),
            _ if !state.is_active => "it is disabled".into(),
            Ok(Some(false)) => "its `if` is false".into(),
            Ok(None) => "its `if` is unknown".into(),
            Err(cause) => cause.into(),
            _ if self.now.mono < state.cooling_until => "it is cooling down".into(),
            _ => return state.runs.refusal(react.mode).map(Cow::from),
        })
    }
}
