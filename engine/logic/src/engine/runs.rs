//! Carrying out lists of actions, which may wait.

use std::collections::VecDeque;

use airlogic_core::{Moment, Value};

use super::agenda::Sleeper;
use super::runaway::{Actor, Cause};
use super::schedule::Lateness;
use super::writes::Written;
use super::{Engine, Happening};
use crate::expr::{Change, Expr};
use crate::ids::{PointId, RuleId};
use crate::script::{Call, to_dynamic};
use crate::station::{Body, Mode, Op, Rule, Start};

/// The most runs of one rule that may be waiting, or queued.
const MAX_RUNS: usize = 100;
/// `run` actions nest on the stack.
const MAX_NESTING: u32 = 16;

#[derive(Default)]
pub(super) struct Runs {
    pub waiting: Vec<Run>,
    queued: VecDeque<Run>,
}

pub(super) struct Run {
    /// The op that it waits at, or starts with.
    pub at: Start,
    pub until: Option<Moment>,
    change: Option<Change>,
    record: u64,
}

impl Runs {
    pub fn cancel(&mut self) {
        *self = Self::default();
    }

    /// Why there is no room for another.
    pub fn refusal(&self, mode: Mode) -> Option<&'static str> {
        match mode {
            Mode::Single if !self.waiting.is_empty() => Some("its last run is still waiting"),
            _ if self.waiting.len() + self.queued.len() >= MAX_RUNS => {
                Some("too many of its runs are waiting")
            }
            _ => None,
        }
    }
}

impl Engine {
    pub(super) fn start_run(
        &mut self,
        id: RuleId,
        rule: &Rule,
        mode: Mode,
        start: Start,
        change: Option<Change>,
    ) {
        let run = Run { at: start, until: None, change, record: self.cause.record };
        let runs = &mut self.rules[id].runs;
        if mode == Mode::Restart {
            runs.waiting.clear();
        }
        match runs.refusal(mode) {
            Some(why) => self.skipped(id, why),
            None if mode == Mode::Queue && !runs.waiting.is_empty() => runs.queued.push_back(run),
            None => self.execute(id, rule, run),
        }
    }

    pub(super) fn resume_runs(&mut self, id: RuleId, rule: &Rule) {
        if self.rules[id].runs.waiting.is_empty() {
            return;
        }
        let outer_cause = self.cause.clone();
        for mut run in std::mem::take(&mut self.rules[id].runs.waiting) {
            let is_due = run.until.is_some_and(|until| until <= self.now.mono);
            match &rule.ops[run.at] {
                Op::WaitUntil { condition, .. } if self.truth(*condition) == Some(true) => {
                    self.cause = outer_cause.clone()
                }
                Op::WaitUntil { condition, .. } if is_due => {
                    self.warn(
                        &rule.name,
                        format!("gave up waiting for `{}`", self.station.sensors[*condition].expr.text),
                    );
                    continue;
                }
                _ if is_due => self.cause = Cause::later(run.record),
                _ => {
                    self.suspend_run(id, run);
                    continue;
                }
            }
            run.at += 1;
            self.execute(id, rule, run);
        }
        while self.rules[id].runs.waiting.is_empty()
            && let Some(run) = self.rules[id].runs.queued.pop_front()
        {
            self.cause = Cause::later(run.record);
            self.execute(id, rule, run);
        }
        self.cause = outer_cause;
    }

    fn suspend_run(&mut self, id: RuleId, run: Run) {
        if let Some(until) = run.until {
            self.agenda.wake_by(Sleeper::Rule(id), until);
        }
        // It may have been disabled, or suspended, by its own actions.
        if self.rules[id].is_active && self.rules[id].runs.waiting.len() < MAX_RUNS {
            self.rules[id].runs.waiting.push(run);
        }
    }

    /// Goes through the ops until one waits or the list ends.
    fn execute(&mut self, id: RuleId, rule: &Rule, mut run: Run) {
        while !self.rules[id].is_suspended {
            let op = &rule.ops[run.at];
            if let Err(why) = self.perform(rule, op, run.change.as_ref()) {
                self.warn(&rule.name, why);
            }
            run.at = match op {
                Op::End => return,
                Op::Jump(to) => *to,
                Op::Branch { condition, otherwise, end } => {
                    match condition.evaluate(&self.points, run.change.as_ref()) {
                        Ok(Some(Value::Bool(true))) => run.at + 1,
                        Ok(Some(Value::Bool(false))) => *otherwise,
                        Ok(_) => *end,
                        Err(why) => {
                            self.warn(&rule.name, why);
                            *end
                        }
                    }
                }
                Op::Wait(length) | Op::Fade { over: length, .. } => {
                    return self.suspend_run(id, Run { until: Some(self.now.mono + *length), ..run });
                }
                Op::WaitUntil { condition, timeout } if self.truth(*condition) != Some(true) => {
                    return self.suspend_run(
                        id,
                        Run { until: timeout.map(|timeout| self.now.mono + timeout), ..run },
                    );
                }
                _ => run.at + 1,
            };
        }
    }

    /// The effect of an op, as against where it leads.
    fn perform(&mut self, rule: &Rule, op: &Op, change: Option<&Change>) -> Written {
        let origin = &rule.name;
        let known = |expr: &Expr| {
            expr.evaluate(&self.points, change)?.ok_or_else(|| format!("`{}` is unknown", expr.text))
        };
        match op {
            Op::Set(point, expr) => {
                self.set(*point, self.work_out(expr, *point, change)?, origin, rule.expires)?
            }
            Op::Toggle(point) => self.toggle(*point, origin)?,
            Op::Pulse(point, length) => self.pulse(*point, *length, origin)?,
            Op::Fade { point, to, over } => {
                let to = self.work_out(to, *point, change)?.as_float().unwrap_or_default();
                self.fade(*point, to, *over, origin)?;
            }
            Op::Run(other) => self.run_nested(*other, origin),
            Op::Reset(failover) => self.reset_failover(*failover)?,
            Op::Script { script, function, arguments } => {
                let dynamic = |expr: &Expr| {
                    Ok(expr.evaluate(&self.points, change)?.as_ref().map(to_dynamic).unwrap_or_default())
                };
                let arguments = arguments.iter().map(dynamic).collect::<Result<_, String>>()?;
                self.call_script(*script, Call::Function(function, arguments), origin);
            }
            Op::Send(device, text) => {
                let text = known(text)?.to_string();
                self.points.units[*device].device.check_message(&text)?;
                self.send(*device, text.into(), origin)?;
            }
            Op::Log(text) => self.log(origin, known(text)?.to_string()),
            Op::Notify(alert, text) => self.notify(origin, alert.clone(), known(text)?.to_string()),
            Op::Http(form) => {
                self.record(Happening::Http { origin: origin.clone(), request: form.fill(&known)?.into() });
            }
            Op::Wait(_) | Op::WaitUntil { .. } | Op::Branch { .. } | Op::Jump(_) | Op::End => {}
        }
        Ok(())
    }

    /// The value of an expression, in the form that the point takes.
    pub(super) fn work_out(
        &self,
        expr: &Expr,
        point: PointId,
        change: Option<&Change>,
    ) -> Result<Value, String> {
        if let Some(constant) = expr.as_constant() {
            return Ok(constant.clone());
        }
        let value = expr.evaluate(&self.points, change)?.ok_or_else(|| format!("`{}` is unknown", expr.text));
        value
            .and_then(|value| self.points.prepare(point, value))
            .map_err(|why| format!("cannot write {}: {why}", self.points[point].name))
    }

    /// A `run` action: the other rule goes as far as its first wait, and then the caller goes on.
    pub(super) fn run_nested(&mut self, id: RuleId, caller: &str) {
        let outer_cause = self.cause.clone();
        if self.nesting >= MAX_NESTING {
            self.suspend(Actor::Rule(id), &format!("`run` actions nest more than {MAX_NESTING} deep"));
        } else if self.admit(Actor::Rule(id)) {
            self.nesting += 1;
            if let Err(why) = self.run_on_request(id, format!("{caller} runs it")) {
                self.skipped(id, why);
            }
            self.nesting -= 1;
        }
        self.cause = outer_cause;
    }

    /// Runs a rule's actions, or applies a schedule's slot, whatever its trigger.
    pub(super) fn run_on_request(&mut self, id: RuleId, why: String) -> Written {
        let rule = self.rule(id);
        self.refresh_activity(id, &rule);
        match &rule.body {
            Body::React(react) => match self.blocked(id, react, None) {
                Some(blocked) => return Err(blocked.into()),
                None => self.fire(id, &rule, react, why, None),
            },
            Body::Schedule(_) if !self.rules[id].is_active => return Err("it is not active".into()),
            Body::Schedule(schedule) => {
                let slot = self
                    .slot_in_force(id, schedule)
                    .filter(|_| self.clock_is_set())
                    .ok_or("no slot is in force")?;
                self.rules[id].owed_slot = None;
                self.ledger.rule_changed(id);
                self.apply_slot(id, &rule, slot, Lateness::OnTime);
            }
            Body::Keep(_) | Body::Failover(_) => {
                return Err("it holds points, and has no actions to run".into());
            }
        }
        Ok(())
    }
}
