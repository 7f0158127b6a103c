//! `why`, in words.

use std::process::ExitCode;

use airlogic_logic::inspect::{Condition, PointExplanation, Reading, RuleExplanation};
use anyhow::Result;

use super::connection::Connection;
use super::show;
use super::status::{StationTime, countdown};
use crate::http::{Subject, Why};

pub async fn why(engine: &Connection, json: bool, name: &str) -> Result<ExitCode> {
    let why: Why = engine.get(&["api", "why", name]).await?;
    let clock = StationTime::of(&engine.get(&["api", "status"]).await?);
    show(json, &why, |why| {
        let (mut lines, heading) = match &why.subject {
            Subject::Rule(rule) => (describe_rule(rule, &clock), "What led to that:"),
            Subject::Point(point) => (describe_point(point, &clock), "How it came to be:"),
        };
        if !why.chain.is_empty() {
            lines.extend([String::new(), heading.into()]);
        }
        for link in why.chain.iter().rev() {
            let place = link.place.as_ref().map(|place| format!("  ({place})")).unwrap_or_default();
            lines.push(format!("  {}  {}{place}", clock.show(link.entry.time), link.entry.text));
        }
        lines.extend(why.chain_error.iter().map(|error| format!("The chain of causes is missing: {error}")));
        lines
    })
}

fn describe_rule(rule: &RuleExplanation, clock: &StationTime) -> Vec<String> {
    let view = &rule.view;
    let mut lines = vec![format!("{} ({}): {}", view.rule, view.place, rule.summary)];
    lines.extend(rule.blocked.iter().map(|why| format!("Blocked: {why}")));
    lines.extend(rule.countdowns.iter().map(|next| format!("It {}", countdown(next))));
    rule.conditions.iter().for_each(|condition| describe_condition(condition, &mut lines));
    lines.push(String::new());
    for held in &rule.holds {
        let holder = held.held_by.as_deref().unwrap_or("no rule");
        lines.push(format!("{} is {}, held by {holder}", held.point, held.value));
    }
    let mut past = [("fired", &view.last_fired), ("did not fire", &view.last_skipped)];
    past.sort_by_key(|(_, last)| last.as_ref().map(|last| last.time));
    for (verb, last) in past {
        lines.extend(last.iter().map(|last| {
            format!("It last {verb} at {}, {} ago: {}", clock.show(last.time), clock.age(last.time), last.why)
        }));
    }
    if view.last_fired.is_none() && rule.holds.is_empty() {
        lines.push("It has not fired since it was loaded.".into());
    }
    lines
}

fn describe_point(point: &PointExplanation, clock: &StationTime) -> Vec<String> {
    let since = point.changed.map(|time| format!(", since {} ({} ago)", clock.show(time), clock.age(time)));
    let state = state(&point.point, &point.value, point.unknown_because.as_deref());
    let mut lines = vec![state + since.as_deref().unwrap_or_default()];
    if point.awaited.0.is_some() {
        lines.push(format!("The device has still to take {}", point.awaited));
    }
    lines.extend(point.last_writer.iter().map(|writer| format!("Last written by {writer}")));
    for claim in &point.holders {
        let who = format!("{} ({}, priority {})", claim.rule, claim.place, claim.priority);
        lines.push(match &claim.waits_because {
            None => format!("Held by {who}, which wants {}", claim.wants),
            Some(why) => format!("Wanted at {} by {who}, but {why}", claim.wants),
        });
    }
    lines.extend(
        point
            .writers
            .iter()
            .map(|writer| format!("An action of {} ({}) writes it", writer.rule, writer.place)),
    );
    if !point.readers.is_empty() {
        lines.push(format!("Followed by {}", point.readers.join(", ")));
    }
    point.definition.iter().for_each(|definition| describe_condition(definition, &mut lines));
    lines
}

fn describe_condition(condition: &Condition, lines: &mut Vec<String>) {
    let outcome = condition.error.clone().unwrap_or_else(|| condition.value.to_string());
    let expression = condition.expression.replace('\n', " ");
    lines.extend([String::new(), format!("{}: {expression}  => {outcome}", condition.role)]);
    // A lone point has been shown already, unless there is more to say.
    for term in
        condition.terms.iter().filter(|term| *term.point != expression || term.unknown_because.is_some())
    {
        let indent = "  ".repeat(term.depth.min(8) as usize + 1);
        lines.push(indent + state(&term.point, &term.value, term.unknown_because.as_deref()).as_str());
    }
}

fn state(point: &str, value: &Reading, unknown_because: Option<&str>) -> String {
    format!("{point} is {value}{}", unknown_because.map(|why| format!(": {why}")).unwrap_or_default())
}
