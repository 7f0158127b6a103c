//! A failover's chain of sources.

use std::sync::Arc;

use airlogic_core::{Moment, Value};
use serde::{Deserialize, Serialize};

use super::{Condition, Countdown, HeldPoint};
use crate::engine::Engine;
use crate::engine::switcher::{Mode, Switcher};
use crate::ids::RuleId;
use crate::station::{Body, Failover};

#[derive(Debug, Serialize, Deserialize)]
pub struct FailoverView {
    pub rule: Arc<str>,
    pub about: Option<String>,
    /// Enabled, not suspended, and within its `while`.
    pub active: bool,
    /// As `rules.NAME.state`.
    pub state: Option<String>,
    pub source: Option<Arc<str>>,
    /// Someone chose the source, so it stays until it fails or the rule is reset.
    pub chosen: bool,
    /// The device has not yet confirmed the source.
    pub switching: bool,
    pub countdown: Option<Countdown>,
    pub switches: Vec<HeldPoint>,
    pub sources: Vec<SourceView>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SourceView {
    pub name: Arc<str>,
    pub failing: Option<bool>,
    pub latched: bool,
    pub fails_when: Option<Condition>,
}

impl Engine {
    /// Nothing if the rule is no failover.
    pub(super) fn failover_view(&self, id: RuleId, now: Moment) -> Option<FailoverView> {
        let (rule, state) = (&self.station.rules[id], &self.rules[id]);
        let (Body::Failover(spec), Some(switcher)) = (&rule.body, &state.switcher) else { return None };
        let sources = spec.sources.iter().zip(&switcher.sources).map(|(source, health)| SourceView {
            name: source.name.clone(),
            failing: health.failing,
            latched: health.is_latched,
            fails_when: source.fails_when.map(|sensor| {
                self.condition(format!("{} fails when", source.name), &self.station.sensors[sensor].expr)
            }),
        });
        Some(FailoverView {
            rule: rule.name.clone(),
            about: rule.about.clone(),
            active: state.is_active,
            state: self.points[spec.state_point].value.as_ref().map(Value::to_string),
            source: switcher.current.map(|current| spec.sources[current].name.clone()),
            chosen: switcher.mode == Mode::Chosen,
            switching: switcher.is_switching,
            countdown: countdown(spec, switcher, now).filter(|_| state.is_active),
            switches: self.held_points(rule),
            sources: sources.collect(),
        })
    }
}

fn countdown(spec: &Failover, switcher: &Switcher, now: Moment) -> Option<Countdown> {
    let (due, is_return) = switcher.countdown(spec, now)?;
    let what = match switcher.heading_for(spec, now, is_return).map(|source| &spec.sources[source].name) {
        Some(name) if is_return => format!("returns to {name}"),
        Some(name) => format!("switches to {name}"),
        None => "runs out of fit sources".to_owned(),
    };
    let whole = spec.return_after.filter(|_| is_return).unwrap_or(spec.after);
    Some(Countdown::new(what, due.since(now), Some(whole)))
}
