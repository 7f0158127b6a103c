//! Follows chains of cause and effect, and stops those that go round for ever.
//!
//! A chain starts at an event from outside or at a timer. It goes on through vars and through the
//! echoes of our own writes. A busy snake is many short chains, so is never taken for a loop.

use std::sync::Arc;

use super::Engine;
use crate::ids::{RuleId, ScriptId};

/// Almost every chain is shorter, and costs no allocation.
const TRAIL_FROM_DEPTH: u32 = 3;
/// A rule that is among its own causes is a runaway this deep in a chain…
const RUNAWAY_DEPTH: u32 = 200;
/// …or after this many turns in one chain, which catches a loop that multiplies.
const RUNAWAY_TURNS: u32 = 500;
/// No chain goes deeper, loop or not.
const MAX_DEPTH: u32 = 1000;

#[derive(Clone, Default)]
pub(super) struct Cause {
    /// The record of the direct cause, or 0.
    pub record: u64,
    /// The first record of the chain, or 0 before there is one.
    chain: u64,
    depth: u32,
    trail: Option<Arc<Trail>>,
}

/// The rules and scripts that a chain went through, latest first.
struct Trail {
    actor: Arc<str>,
    earlier: Option<Arc<Trail>>,
}

/// How often a rule or script has acted in the last chain that reached it.
#[derive(Default)]
pub(super) struct Tally {
    chain: u64,
    turns: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Actor {
    Rule(RuleId),
    Script(ScriptId),
}

impl Cause {
    /// The start of a new chain, some time after `record`.
    pub fn later(record: u64) -> Self {
        Self { record, ..Self::default() }
    }

    pub fn pass_through(&mut self, record: u64) {
        self.record = record;
        if self.chain == 0 {
            self.chain = record;
        }
    }

    /// Whether the record is the first of its chain, and follows from nothing that we did.
    pub fn is_external(&self) -> bool {
        self.chain == self.record
    }

    /// The actors since `actor` first acted in this chain, and itself; nothing if it has not.
    fn circle(&self, actor: &str) -> Option<Vec<Arc<str>>> {
        let steps = std::iter::successors(self.trail.as_ref(), |step| step.earlier.as_ref());
        let mut circle: Vec<_> = steps.map(|step| step.actor.clone()).collect();
        circle.truncate(circle.iter().rposition(|name| **name == *actor)? + 1);
        Some(circle)
    }
}

impl Engine {
    /// Adds an actor to the present chain. False if it must not act.
    pub(super) fn admit(&mut self, actor: Actor) -> bool {
        let (name, tally) = match actor {
            Actor::Rule(id) => (&self.station.rules[id].name, &mut self.rules[id].tally),
            Actor::Script(id) => (&self.station.scripts[id].name, &mut self.scripts[id].tally),
        };
        let cause = &mut self.cause;
        cause.depth += 1;
        if cause.depth < TRAIL_FROM_DEPTH {
            return true;
        }
        *tally =
            Tally { chain: cause.chain, turns: if tally.chain == cause.chain { tally.turns + 1 } else { 1 } };
        let name = name.clone();
        if (cause.depth > RUNAWAY_DEPTH || tally.turns > RUNAWAY_TURNS)
            && let Some(circle) = cause.circle(&name)
        {
            self.suspend_circle(circle);
            return false;
        }
        if cause.depth > MAX_DEPTH {
            self.warn(&name, format!("not run: it is more than {MAX_DEPTH} steps down a chain of rules"));
            return false;
        }
        cause.trail = Some(Arc::new(Trail { actor: name, earlier: cause.trail.take() }));
        true
    }

    fn suspend_circle(&mut self, mut circle: Vec<Arc<str>>) {
        circle.sort();
        circle.dedup();
        let why = match &circle[..] {
            [_] => "it triggered itself without end".to_owned(),
            _ => format!("{} triggered each other without end", circle.join(" and ")),
        };
        // What follows from a suspension is no part of the loop.
        self.cause = Cause::later(self.cause.record);
        for name in &circle {
            let rule = self.station.rule_ids.get(name).copied().map(Actor::Rule);
            if let Some(actor) = rule.or_else(|| self.station.script_named(name).map(Actor::Script)) {
                self.suspend(actor, &why);
            }
        }
    }

    /// Stops a rule or script until the next reload.
    pub(super) fn suspend(&mut self, actor: Actor, why: &str) {
        let (name, flag) = match actor {
            Actor::Rule(id) => (self.station.rules[id].name.clone(), &mut self.rules[id].is_suspended),
            Actor::Script(id) => (self.station.scripts[id].name.clone(), &mut self.scripts[id].is_suspended),
        };
        if std::mem::replace(flag, true) {
            return;
        }
        self.alarm("suspended", &name, Some(format!("{name} is suspended until the next reload: {why}")));
        if let Actor::Rule(id) = actor {
            self.refresh_activity(id, &self.rule(id));
        }
    }
}
