//! Rules that react: their triggers, gates and modes.

use std::time::Duration;

use airlogic_core::files::{Fields, Node};

use super::{Loader, SHORTEST_INTERVAL};
use crate::calendar::{Slots, Timetable, parse};
use crate::station::{Gate, Mode, Op, React, Role, Rule, Trigger};

const MODES: [(&str, Mode); 4] = [
    ("restart", Mode::Restart),
    ("single", Mode::Single),
    ("queue", Mode::Queue),
    ("parallel", Mode::Parallel),
];

impl Loader<'_> {
    pub(super) fn read_react(
        &mut self,
        key: Option<&'static str>,
        fields: &mut Fields<'_>,
        rule: &mut Rule,
    ) -> Option<React> {
        let mut trigger = match key {
            Some("when") => self.read_when(fields),
            Some("changed") => fields.get("changed").map(|node| self.read_changed(node)),
            Some("every") => fields
                .optional("every", &mut self.faults, |node| node.duration_from(SHORTEST_INTERVAL))
                .map(Trigger::Every),
            Some(timed) => self.read_timed(timed, fields),
            None => Some(Trigger::OnRequest),
        };
        self.has_event = key == Some("changed");
        let gate = fields.get("if").and_then(|node| match trigger {
            Some(Trigger::When { lasting: Some(_), .. } | Trigger::Timed { .. }) => {
                self.followed(node, Role::Condition).map(Gate::Awaited)
            }
            _ => self.condition(node).map(Gate::Checked),
        });
        let cooldown = fields.optional("cooldown", &mut self.faults, Node::duration).unwrap_or_default();
        let mode =
            fields.optional("mode", &mut self.faults, |node| node.choice(&MODES)).unwrap_or(Mode::Restart);
        let actions = fields.get("do").map(|list| self.read_actions(list, &mut rule.ops));
        let otherwise = if key == Some("when") { fields.get("else") } else { None };
        let otherwise = otherwise.map(|list| self.read_actions(list, &mut rule.ops));
        if let Some(Trigger::Timed { devices, .. }) = &mut trigger {
            devices.extend(rule.ops.iter().filter_map(|op| match op {
                Op::Send(device, _) => Some(*device),
                op => self.station.points.device_of(op.target()?),
            }));
        }
        Some(React { trigger: trigger?, gate, cooldown, mode, actions, otherwise })
    }

    fn read_when(&mut self, fields: &mut Fields<'_>) -> Option<Trigger> {
        let lasting = fields.optional("for", &mut self.faults, Node::duration);
        let debounce = fields.optional("debounce", &mut self.faults, Node::duration).unwrap_or_default();
        Some(Trigger::When {
            condition: self.followed(fields.get("when")?, Role::Trigger)?,
            debounce,
            lasting,
        })
    }

    fn read_changed(&mut self, node: &Node) -> Trigger {
        if node.items().is_empty() {
            self.faults.add(node.error("expected a point, or a list of points"));
        }
        let mut patterns = Vec::new();
        for item in node.items() {
            let selected = item.text().and_then(|name| {
                self.station.points.select(name).map_err(|fault| fault.at(item.span.clone()))
            });
            patterns.extend(self.faults.take(selected).unwrap_or_default());
        }
        self.want(&patterns);
        Trigger::Changed(patterns)
    }

    fn read_timed(&mut self, key: &'static str, fields: &mut Fields<'_>) -> Option<Trigger> {
        let catch_up =
            fields.optional("catch_up", &mut self.faults, Node::duration).unwrap_or(Duration::ZERO);
        let timetable = if key == "at" {
            let slots = Slots(vec![self.read_daily(fields)?]);
            self.check_that_it_begins(&slots, 0, fields.get(key)?);
            Timetable::Daily(slots)
        } else {
            let node = fields.get(key)?;
            if parse::restricts_both_days(node.key()) {
                let fault = node.error(
                    "this fires on that day of the month, and also on that day of the week, as crontab does",
                );
                self.faults.add(fault.warning().help(
                    "for the first Monday of a month, write `mon#1` and leave the day of the month `*`",
                ));
            }
            self.faults.take(node.parse(parse::cron))?
        };
        Some(Trigger::Timed { timetable, catch_up, devices: Vec::new() })
    }
}
