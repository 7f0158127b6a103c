//! The list of rules.

use std::borrow::Cow;
use std::sync::Arc;

use airlogic_core::files::Fault;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::engine::Engine;
use crate::ids::RuleId;
use crate::station::{Body, Rule, Station, Trigger};

#[derive(Debug, Serialize, Deserialize)]
pub struct RuleView {
    pub rule: Arc<str>,
    pub kind: RuleKind,
    pub about: Option<String>,
    /// File and line.
    pub place: String,
    pub enabled: bool,
    pub suspended: bool,
    /// Enabled, not suspended, and within its `while`.
    pub active: bool,
    pub last_fired: Option<Occasion>,
    pub last_skipped: Option<Occasion>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RuleKind {
    When,
    Changed,
    Timed,
    Every,
    OnRequest,
    Keep,
    Snake,
    Failover,
    Schedule,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Occasion {
    pub time: Timestamp,
    pub why: Cow<'static, str>,
}

impl Station {
    /// The file and line of a rule.
    pub fn place_of(&self, rule: &str) -> Option<String> {
        self.rule_ids.get(rule).map(|id| place(&self.rules[*id]))
    }
}

pub(super) fn place(rule: &Rule) -> String {
    format!("{}:{}", rule.span.source().path(), rule.span.line())
}

impl Engine {
    /// Every rule, in the order of the files.
    pub fn rule_views(&self) -> Vec<RuleView> {
        RuleId::all(self.rules.len()).map(|id| self.view_of_rule(id)).collect()
    }

    /// One rule.
    pub fn rule_view(&self, name: &str) -> Result<RuleView, Fault> {
        Ok(self.view_of_rule(self.suggest_rule(name)?))
    }

    pub(super) fn view_of_rule(&self, id: RuleId) -> RuleView {
        let (rule, state) = (&self.station.rules[id], &self.rules[id]);
        let occasion = |last: &Option<_>| last.clone().map(|(time, why)| Occasion { time, why });
        RuleView {
            rule: rule.name.clone(),
            kind: kind(rule),
            about: rule.about.clone(),
            place: place(rule),
            enabled: self.is_enabled(rule),
            suspended: state.is_suspended,
            active: state.is_active,
            last_fired: occasion(&state.last_fired),
            last_skipped: occasion(&state.last_skipped),
        }
    }

    /// Why a rule does nothing just now, if it does not.
    pub(super) fn inactivity(&self, id: RuleId) -> Option<&'static str> {
        let state = &self.rules[id];
        let causes = [
            (!self.acting, "this engine is not acting"),
            (state.is_suspended, "it is suspended; enabling it lifts that"),
            (!self.is_enabled(&self.station.rules[id]), "it is disabled"),
            (!state.is_active, "its `while` is not true"),
        ];
        causes.into_iter().find_map(|(applies, cause)| applies.then_some(cause))
    }
}

fn kind(rule: &Rule) -> RuleKind {
    match &rule.body {
        Body::React(react) => match react.trigger {
            Trigger::When { .. } => RuleKind::When,
            Trigger::Changed(_) => RuleKind::Changed,
            Trigger::Timed { .. } => RuleKind::Timed,
            Trigger::Every(_) => RuleKind::Every,
            Trigger::OnRequest => RuleKind::OnRequest,
        },
        Body::Keep(_) if rule.hold.as_ref().is_some_and(|hold| hold.is_snake) => RuleKind::Snake,
        Body::Keep(_) => RuleKind::Keep,
        Body::Failover(_) => RuleKind::Failover,
        Body::Schedule(_) => RuleKind::Schedule,
    }
}
