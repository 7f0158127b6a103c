//! `why RULE`: what it waits for, and what stands in its way.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::files::Fault;
use serde::{Deserialize, Serialize};

use super::{Condition, FailoverView, Reading, RuleView};
use crate::engine::clock::elapsed;
use crate::engine::{Engine, Now};
use crate::ids::{RuleId, SensorId};
use crate::points::Pattern;
use crate::station::{Body, Gate, Op, React, Rule, Schedule, Trigger};

#[derive(Debug, Serialize, Deserialize)]
pub struct RuleExplanation {
    #[serde(flatten)]
    pub view: RuleView,
    /// Where it stands, in a sentence.
    pub summary: String,
    /// What would stop it if it were triggered now.
    pub blocked: Option<String>,
    pub conditions: Vec<Condition>,
    /// The soonest first.
    pub countdowns: Vec<Countdown>,
    pub holds: Vec<HeldPoint>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Countdown {
    /// What the rule will do if nothing changes.
    pub what: String,
    pub seconds: f64,
    /// How long the whole count is.
    pub of_seconds: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct HeldPoint {
    pub point: Arc<str>,
    pub value: Reading,
    pub held_by: Option<Arc<str>>,
}

impl Countdown {
    pub(super) fn new(what: impl Into<String>, left: Duration, whole: Option<Duration>) -> Self {
        let seconds = |duration: Duration| duration.as_millis() as f64 / 1000.0;
        Self { what: what.into(), seconds: seconds(left), of_seconds: whole.map(seconds) }
    }
}

impl Engine {
    /// A rule's conditions with their present values, its countdowns, and what it last did.
    pub fn explain_rule(&self, now: Now, name: &str) -> Result<RuleExplanation, Fault> {
        let id = self.suggest_rule(name)?;
        let rule = &self.station.rules[id];
        let mut why = RuleExplanation {
            view: self.view_of_rule(id),
            summary: String::new(),
            blocked: None,
            conditions: self.followed("while", rule.hold.as_ref().and_then(|hold| hold.during)).collect(),
            countdowns: Vec::new(),
            holds: self.held_points(rule),
        };
        why.summary = match &rule.body {
            Body::React(react) => self.explain_react(id, react, now, &mut why),
            Body::Keep(targets) => {
                for (target, held) in targets.iter().zip(&why.holds) {
                    why.conditions
                        .extend(self.followed(&format!("keeps {} at", held.point), Some(target.value)));
                }
                "it keeps its points at their values".into()
            }
            Body::Failover(_) => self
                .failover_view(id, now.mono)
                .map(|chain| explain_failover(chain, &mut why))
                .unwrap_or_default(),
            Body::Schedule(schedule) => self.explain_schedule(id, schedule, &mut why),
        };
        self.explain_waits(id, rule, now, &mut why);
        let higher = why
            .holds
            .iter()
            .find_map(|held| Some((&held.point, held.held_by.as_ref().filter(|by| **by != rule.name)?)));
        if let Some(inactivity) = self.inactivity(id) {
            (why.summary, why.blocked) = (inactivity.into(), None);
            why.countdowns.clear();
        } else if let Some((point, higher)) = higher {
            why.blocked = Some(format!("{higher} holds {point} at a higher priority"));
        }
        Ok(why)
    }

    pub(super) fn held_points(&self, rule: &Rule) -> Vec<HeldPoint> {
        let held = rule.held_points().iter().map(|id| HeldPoint {
            point: self.points[*id].name.clone(),
            value: Reading(self.points[*id].value.clone()),
            held_by: self.slots[*id].owner.map(|owner| self.station.rules[owner.rule].name.clone()),
        });
        held.collect()
    }

    fn followed(&self, role: &str, sensor: Option<SensorId>) -> impl Iterator<Item = Condition> + use<> {
        sensor.map(|sensor| self.condition(role, &self.station.sensors[sensor].expr)).into_iter()
    }

    fn explain_react(&self, id: RuleId, react: &React, now: Now, why: &mut RuleExplanation) -> String {
        let state = &self.rules[id];
        let summary = match &react.trigger {
            Trigger::When { condition, lasting, .. } => {
                why.conditions.extend(self.followed("when", Some(*condition)));
                let due = lasting.and_then(|lasting| state.edges.true_for.reaches(lasting, now.mono));
                let due = due.filter(|_| !state.edges.has_fired);
                why.countdowns.extend(due.map(|due| Countdown::new("fires", due.since(now.mono), *lasting)));
                match self.truth(*condition) {
                    None => "its condition is unknown",
                    Some(false) => "it waits for its condition to become true",
                    Some(true) if due.is_some() => "its condition is true, and it counts its `for`",
                    Some(true) if lasting.is_some() && !state.edges.has_fired => "it fires as soon as it may",
                    Some(true) => "its condition is true already, and must turn false before it can fire",
                }
                .into()
            }
            Trigger::Changed(patterns) => {
                let names: Vec<_> = patterns.iter().map(|pattern| self.pattern_name(*pattern)).collect();
                format!("it waits for a change of {}", names.join(", "))
            }
            Trigger::Timed { .. } if !self.clock_is_set() => "it waits for the clock to be set".into(),
            Trigger::Timed { .. } if state.due.is_some() => {
                "its time has come, and it is about to fire".into()
            }
            Trigger::Timed { .. } => "it waits for its time".into(),
            Trigger::Every(interval) => {
                let left = state.next_interval.map(|next| next.since(now.mono));
                why.countdowns.extend(left.map(|left| Countdown::new("fires", left, Some(*interval))));
                "it waits for its interval".into()
            }
            Trigger::OnRequest => "it has no trigger, and fires only on request".into(),
        };
        match &react.gate {
            Some(Gate::Checked(expr)) => why.conditions.push(self.condition("if", expr)),
            Some(Gate::Awaited(sensor)) => why.conditions.extend(self.followed("if", Some(*sensor))),
            None => {}
        }
        // An `if` that reads `event` has no value between two changes.
        let needs_event = why.conditions.last().is_some_and(|gate| {
            matches!(react.trigger, Trigger::Changed(_))
                && gate.value.0.is_none()
                && gate.expression.contains("event.")
        });
        why.blocked = self.blocked(id, react, None).filter(|_| !needs_event).map(String::from);
        if now.mono < state.cooling_until {
            let left = state.cooling_until.since(now.mono);
            why.countdowns.push(Countdown::new("has cooled down", left, Some(react.cooldown)));
        }
        summary
    }

    fn explain_schedule(&self, id: RuleId, schedule: &Schedule, why: &mut RuleExplanation) -> String {
        why.conditions.extend(self.followed("if", schedule.gate));
        why.blocked = schedule.gate.and_then(|gate| match self.truth(gate) {
            Some(true) => None,
            Some(false) => Some("its `if` is false".into()),
            None => Some("its `if` is unknown".into()),
        });
        let state = &self.rules[id];
        let began = schedule.times.latest(self.now.wall, &self.station.zone).map(|(time, _)| time);
        match (&self.points[schedule.slot_point].value, state.owed_slot) {
            (Some(slot), Some(_)) => format!("the slot {slot} has begun, and waits to be applied"),
            (Some(slot), None) if state.cursor.fired < began && state.last_fired.is_none() => {
                format!(
                    "the slot {slot} is in force, but began before the rule was written or edited; `fire` applies it"
                )
            }
            (Some(slot), None) => format!("the slot {slot} is in force"),
            (None, _) => "no slot is in force".into(),
        }
    }

    /// Adds its next time, and the runs that are under way.
    fn explain_waits(&self, id: RuleId, rule: &Rule, now: Now, why: &mut RuleExplanation) {
        if let Some(next) = self.station.next_of(rule, self.rules[id].cursor.position(now.wall).max(now.wall))
        {
            let what = next.slot.map_or_else(|| "fires".into(), |slot| format!("begins the slot {slot}"));
            why.countdowns.push(Countdown::new(what, elapsed(now.wall, next.time), None));
        }
        for run in &self.rules[id].runs.waiting {
            let what = match rule.ops[run.at] {
                Op::WaitUntil { condition, .. } => {
                    why.conditions.extend(self.followed("a run waits until", Some(condition)));
                    "gives up waiting"
                }
                _ => "goes on with its actions",
            };
            why.countdowns.extend(run.until.map(|until| Countdown::new(what, until.since(now.mono), None)));
        }
        why.countdowns.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
    }

    fn pattern_name(&self, pattern: Pattern) -> String {
        match pattern {
            Pattern::One(point) => self.points[point].name.to_string(),
            Pattern::Many(device, selector) => {
                let unit = &self.points.units[device];
                format!("{}.{}", unit.name, unit.device.catalogue().name(selector))
            }
        }
    }
}

fn explain_failover(chain: FailoverView, why: &mut RuleExplanation) -> String {
    let source = chain.source.as_deref().unwrap_or("nothing");
    why.countdowns.extend(chain.countdown);
    why.conditions.extend(chain.sources.into_iter().filter_map(|source| source.fails_when));
    match chain.state.as_deref() {
        None => "it has not yet seen its switch".into(),
        Some("manual") => {
            "what is on air is not one of its sources, so it keeps out until it is reset".into()
        }
        Some("no_source") => format!("no source is fit, so it stays on {source}"),
        _ if chain.switching => {
            format!("it has switched to {source}, and waits for the device to confirm that")
        }
        Some("latched") => format!("it is latched on {source}, and will not return until it is reset"),
        Some("normal") => format!("it is on {source}, its best source"),
        _ if chain.chosen => {
            format!("it is on {source}, which was chosen by hand and stays until it fails or is reset")
        }
        _ => format!("it is on {source}, not on its best source"),
    }
}
