//! Faults that lie between rules.

use std::collections::HashMap;

use super::{Loader, loops};
use crate::ids::PointId;
use crate::station::{Body, Op, Rule};

impl Loader<'_> {
    pub(super) fn lint(&mut self) {
        self.check_holders();
        self.check_runs();
        for circle in loops::find(&self.station) {
            let names: Vec<String> = circle.iter().map(|rule| format!("`{}`", rule.name)).collect();
            let message = match &names[..] {
                [only] => format!("the rule {only} can trigger itself without end"),
                _ => format!("these rules can trigger each other without end: {}", names.join(", ")),
            };
            let help = "add a `wait`, a `cooldown:` or a `for:`; the engine suspends rules that do loop";
            self.faults.add(circle[0].span.error(message).warning().help(help));
        }
    }

    fn check_holders(&mut self) {
        let (rules, points) = (&self.station.rules, &self.station.points);
        let mut holders: HashMap<(PointId, i32), &Rule> = HashMap::new();
        // The highest rule that holds each point at all times.
        let mut constant: HashMap<PointId, (i32, &Rule)> = HashMap::new();
        let holding = || rules.iter().filter_map(|rule| Some((&**rule, rule.hold.as_ref()?)));
        for (rule, hold) in holding() {
            for point in &hold.points {
                if let Some(other) = holders.insert((*point, hold.priority), rule) {
                    let fault = rule.span.error(format!(
                        "`{}` and `{}` both hold `{}` at priority {}",
                        other.name, rule.name, points[*point].name, hold.priority
                    ));
                    let help = "give the one that should win a higher `priority:`, and a `while:`";
                    self.faults.add(fault.see(&other.span, "the other holder").help(help));
                }
                let is_on = points[rule.enabled].value == Some(true.into());
                if is_on
                    && hold.during.is_none()
                    && constant.get(point).is_none_or(|(top, _)| *top < hold.priority)
                {
                    constant.insert(*point, (hold.priority, rule));
                }
            }
        }
        for rule in rules {
            let priority = rule.hold.as_ref().map(|hold| hold.priority);
            let outranked = |point: &PointId| {
                constant.get(point).filter(|(top, _)| priority.is_some_and(|own| own < *top))
            };
            let kept = |point: &PointId| {
                constant.get(point).filter(|(_, holder)| matches!(holder.body, Body::Keep(_)))
            };
            let held = rule.held_points().iter().filter_map(|point| Some((*point, outranked(point)?.1)));
            let written =
                rule.ops.iter().filter_map(Op::target).filter_map(|point| Some((point, kept(&point)?.1)));
            if let Some((point, holder)) = held.chain(written).next() {
                let fault = rule.span.error(format!(
                    "`{}` holds `{}` at all times, so this rule cannot change it",
                    holder.name, points[point].name
                ));
                self.faults
                    .add(fault.warning().see(&holder.span, "the holder").help("give the holder a `while:`"));
            }
        }
    }

    fn check_runs(&mut self) {
        let rules = &self.station.rules;
        for rule in rules {
            for op in &rule.ops {
                if let Op::Run(other) = op
                    && let Some(other) = rules.get(other.index())
                    && matches!(other.body, Body::Keep(_) | Body::Failover(_))
                {
                    self.faults.add(
                        rule.span
                            .error(format!("this rule runs `{}`, which has no actions to run", other.name)),
                    );
                }
            }
        }
    }
}
