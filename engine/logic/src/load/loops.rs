//! Finds rules that can trigger each other for ever with no time passing.
//!
//! The graph's nodes are moves: a point rising, or falling. A point cannot rise twice without
//! falling between, so a loop is endless only if it also drives the opposite of each of its moves.
//! That clears the usual harmless circles, such as two faders that switch each other off.

use std::collections::{BTreeMap, BTreeSet};

use airlogic_core::Value;
use airlogic_core::device::Flow;

use crate::expr::Expr;
use crate::ids::{PointId, RuleId};
use crate::points::{Home, Pattern};
use crate::station::{Body, Op, React, Rule, Start, Station, Trigger};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    /// A point, and whether it rises.
    Move(PointId, bool),
    /// A rule's list of actions.
    Actions(RuleId, Start),
}

struct Graph<'a> {
    station: &'a Station,
    /// From, to, and the rule that makes it so.
    edges: Vec<(Step, Step, Option<RuleId>)>,
    /// For a point that is not true-or-false, writing this counts as rising, and any other constant as falling.
    first_constants: BTreeMap<PointId, &'a Value>,
}

/// The rules of each endless loop.
pub(super) fn find(station: &Station) -> Vec<Vec<&Rule>> {
    let mut graph = Graph { station, edges: Vec::new(), first_constants: BTreeMap::new() };
    for signal in &station.signals {
        graph.follow(&signal.expr, signal.point, None);
    }
    for (id, rule) in RuleId::all(station.rules.len()).zip(&station.rules) {
        graph.add_rule(id, rule);
    }
    let causes = graph.endless_steps();
    let (mut visited, mut circles) = (BTreeSet::new(), BTreeSet::new());
    for first in causes.keys() {
        // Every such step has a cause among them, so walking back must come round.
        let mut path: Vec<(Step, Option<RuleId>)> = Vec::new();
        let mut step = *first;
        while let Some(&(cause, rule)) = causes.get(&step).filter(|_| visited.insert(step)) {
            path.push((step, rule));
            step = cause;
        }
        let circle: BTreeSet<RuleId> =
            path.iter().skip_while(|(passed, _)| *passed != step).filter_map(|(_, rule)| *rule).collect();
        circles.extend((!circle.is_empty()).then_some(circle));
    }
    circles.iter().map(|circle| circle.iter().map(|id| &*station.rules[*id]).collect()).collect()
}

impl<'a> Graph<'a> {
    fn follow(&mut self, expr: &Expr, point: PointId, rule: Option<RuleId>) {
        for (read, rises) in expr.risers() {
            self.edges.push((Step::Move(read, rises), Step::Move(point, true), rule));
            self.edges.push((Step::Move(read, !rises), Step::Move(point, false), rule));
        }
    }

    fn add_rule(&mut self, id: RuleId, rule: &'a Rule) {
        let station = self.station;
        match &rule.body {
            Body::Keep(targets) => {
                for (target, point) in targets.iter().zip(rule.held_points()) {
                    self.follow(&station.sensors[target.value].expr, *point, Some(id));
                }
            }
            Body::React(react) if react.cooldown.is_zero() => {
                for (start, on_rise) in [(react.actions, true), (react.otherwise, false)] {
                    let Some(start) = start else { continue };
                    for (point, rises) in self.triggers(react) {
                        self.edges.push((
                            Step::Move(point, rises == on_rise),
                            Step::Actions(id, start),
                            Some(id),
                        ));
                    }
                    self.add_actions(id, rule, start);
                }
            }
            _ => {}
        }
    }

    fn triggers(&self, react: &React) -> Vec<(PointId, bool)> {
        match &react.trigger {
            Trigger::When { condition, debounce, lasting }
                if debounce.is_zero() && lasting.is_none_or(|time| time.is_zero()) =>
            {
                self.station.sensors[*condition].expr.risers()
            }
            Trigger::Changed(patterns) => {
                let points = patterns.iter().flat_map(|pattern| match *pattern {
                    Pattern::One(point) => vec![point],
                    Pattern::Many(device, selector) => {
                        let matches = |home: &Home| matches!(home, Home::Device(on, key) if *on == device && selector.matches(*key));
                        self.station.points.iter().filter(|(_, point)| matches(&point.home)).map(|(id, _)| id).collect()
                    }
                });
                points.flat_map(|point| [(point, true), (point, false)]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Adds what a list of actions does before it first waits.
    fn add_actions(&mut self, id: RuleId, rule: &'a Rule, start: Start) {
        let from = Step::Actions(id, start);
        for op in &rule.ops[start..] {
            let (point, ways): (_, &[bool]) = match op {
                Op::End | Op::Wait(_) | Op::WaitUntil { .. } | Op::Fade { .. } => return,
                Op::Run(other) => {
                    if let Some(Body::React(React { actions: Some(start), .. })) =
                        self.station.rules.get(other.index()).map(|other| &other.body)
                    {
                        self.edges.push((from, Step::Actions(*other, *start), Some(id)));
                    }
                    continue;
                }
                Op::Pulse(point, _) => (*point, &[true]),
                Op::Toggle(point) => (*point, &[true, false]),
                Op::Set(point, value) => match value.as_constant() {
                    Some(constant) if self.station.points[*point].flow != Flow::Messages => {
                        let rises = constant.as_bool().unwrap_or_else(|| {
                            *self.first_constants.entry(*point).or_insert(constant) == constant
                        });
                        (*point, if rises { &[true] } else { &[false] })
                    }
                    _ => (*point, &[true, false]),
                },
                _ => continue,
            };
            self.edges.extend(ways.iter().map(|rises| (from, Step::Move(point, *rises), Some(id))));
        }
    }

    /// The steps that can recur without end, each with one of them that causes it.
    fn endless_steps(mut self) -> BTreeMap<Step, (Step, Option<RuleId>)> {
        self.edges.sort_unstable();
        let mut causes: BTreeMap<Step, usize> = BTreeMap::new();
        for (_, to, _) in &self.edges {
            *causes.entry(*to).or_default() += 1;
        }
        let opposite = |step: Step| match step {
            Step::Move(point, rises) => Step::Move(point, !rises),
            Step::Actions(..) => step,
        };
        let steps = self.edges.iter().flat_map(|(from, to, _)| [*from, opposite(*to)]);
        let mut pending: Vec<Step> = steps.filter(|step| !causes.contains_key(step)).collect();
        let mut ended = BTreeSet::new();
        while let Some(step) = pending.pop() {
            if !ended.insert(step) {
                continue;
            }
            pending.push(opposite(step));
            let first = self.edges.partition_point(|(from, ..)| *from < step);
            for (_, to, _) in self.edges[first..].iter().take_while(|(from, ..)| *from == step) {
                let left = causes.entry(*to).or_insert(1);
                *left -= 1;
                pending.extend((*left == 0).then_some(*to));
            }
        }
        let live = self.edges.iter().filter(|(from, to, _)| !ended.contains(from) && !ended.contains(to));
        live.map(|(from, to, rule)| (*to, (*from, *rule))).collect()
    }
}
