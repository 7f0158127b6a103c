//! What all rules share, and telling one sort from another.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::files::{Fields, Node, closest};

use super::digest::digest;
use super::for_each::substitute;
use super::names::Declared;
use super::{DEFAULT_EXPIRY, Loader};
use crate::ids::RuleId;
use crate::station::{Body, Hold, Mode, Op, React, Role, Rule, Trigger};

const TRIGGERS: [&str; 5] = ["when", "changed", "at", "cron", "every"];
const HOLDS: [&str; 4] = ["keep", "snake", "failover", "schedule"];

impl Loader<'_> {
    pub(super) fn read_rules(&mut self, rules: &[Declared<'_>]) {
        for (id, declared) in RuleId::all(rules.len()).zip(rules) {
            if self.faults.is_full() {
                return;
            }
            (self.rule, self.has_event) = (id, false);
            let node = match &declared.bindings[..] {
                [] => Cow::Borrowed(declared.written),
                _ => Cow::Owned(substitute(declared.written, &declared.bindings)),
            };
            let rule = self.read_rule(declared, &node);
            self.station.rules.push(Arc::new(rule));
        }
    }

    /// A faulty rule still takes its place in the list, doing nothing.
    fn read_rule(&mut self, declared: &Declared<'_>, node: &Node) -> Rule {
        let mut rule = Rule {
            name: declared.name.clone(),
            about: None,
            span: declared.span.clone(),
            digest: digest(node, &["about", "enabled"]),
            enabled: declared.enabled,
            expires: DEFAULT_EXPIRY,
            ops: Vec::new(),
            hold: None,
            body: Body::React(React {
                trigger: Trigger::OnRequest,
                gate: None,
                cooldown: Duration::ZERO,
                mode: Mode::Restart,
                actions: None,
                otherwise: None,
            }),
        };
        let errors_before = self.faults.errors();
        let Some(mut fields) = self.faults.take(node.fields()) else { return rule };
        fields.get("for_each");
        rule.about =
            fields.optional("about", &mut self.faults, Node::text).map(|about| about.trim().to_owned());
        let enabled = fields.optional("enabled", &mut self.faults, Node::boolean).unwrap_or(true);
        self.station.points[rule.enabled].value = Some(enabled.into());

        let sorts: Vec<&'static str> =
            TRIGGERS.into_iter().chain(HOLDS).filter(|key| fields.get(key).is_some()).collect();
        if let [first, second, ..] = sorts[..] {
            let fault = rule.span.error(format!("this rule has both `{first}:` and `{second}:`"));
            self.faults
                .add(fault.help(
                    "a rule has one of them; make two rules, or move a condition to `if:` or `while:`",
                ));
            return rule;
        }
        // With its sort mistyped, the rule's other keys would all look wrong too.
        let sort = sorts.first().copied().or_else(|| mistyped_sort(node));
        if sort.is_none_or(|sort| sort == "failover" || TRIGGERS.contains(&sort)) {
            rule.expires =
                fields.optional("expires", &mut self.faults, Node::duration).unwrap_or(DEFAULT_EXPIRY);
        }
        let body = match sort {
            Some(sort) if HOLDS.contains(&sort) => self.read_holding(sort, &mut fields, &mut rule),
            trigger => self.read_react(trigger, &mut fields, &mut rule).map(Body::React),
        };
        rule.body = body.unwrap_or(rule.body);
        self.refuse_misplaced_keys(&mut fields);
        fields.finish(&mut self.faults);
        // After another error, such as a mistyped `do`, this would only distract.
        if rule.ops.is_empty()
            && self.faults.errors() == errors_before
            && sort.is_none_or(|sort| TRIGGERS.contains(&sort))
        {
            self.faults.add(rule.span.error("this rule does nothing").help("list its actions under `do:`"));
        }
        rule.ops.shrink_to_fit();
        let pulsed = rule.ops.iter().filter(|op| matches!(op, Op::Pulse(..)));
        self.station.pulsed.extend(pulsed.filter_map(Op::target));
        rule
    }

    fn read_holding(&mut self, sort: &'static str, fields: &mut Fields<'_>, rule: &mut Rule) -> Option<Body> {
        let during = fields.get("while").and_then(|node| self.followed(node, Role::Condition));
        let priority =
            fields.optional("priority", &mut self.faults, |node| node.integer(i32::MIN..=i32::MAX));
        let (body, points) = match sort {
            "failover" => self.read_failover(fields.get(sort)?, rule),
            "schedule" => self.read_schedule(fields, rule),
            _ => self.read_keep(sort, fields),
        }?;
        rule.hold = Some(Hold { during, priority: priority.unwrap_or(0), points, is_snake: sort == "snake" });
        Some(body)
    }

    /// Explains the keys that belong to another sort of rule, which are not typing slips.
    fn refuse_misplaced_keys(&mut self, fields: &mut Fields<'_>) {
        const HOLDING: &str = "`keep:`, `snake:`, `failover:` or `schedule:`";
        for (key, goes_with) in [
            ("for", "`when:`"),
            ("else", "`when:`"),
            ("debounce", "`when:`"),
            ("days", "`at:`"),
            ("date", "`at:`"),
            ("except", "`at:`"),
            ("catch_up", "`at:` or `cron:`"),
            ("while", HOLDING),
            ("priority", HOLDING),
            ("if_unknown", "`keep:` or `snake:`"),
            ("if", "a trigger or `schedule:`; other rules that hold take `while:`"),
            ("do", "a trigger, or in a failover's source"),
        ] {
            if let Some(place) = fields.unasked(key) {
                self.faults.add(
                    place
                        .error(format!("`{key}:` has no meaning in this rule"))
                        .help(format!("it goes with {goes_with}")),
                );
            }
        }
    }
}

fn mistyped_sort(rule: &Node) -> Option<&'static str> {
    let mut keys = rule.entries().ok()?.iter().map(|(key, _)| key.key());
    keys.find_map(|key| closest(key, TRIGGERS.into_iter().chain(HOLDS)))
}
