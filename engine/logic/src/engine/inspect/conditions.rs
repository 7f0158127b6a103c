//! An expression, with the present value of all that it reads.

use std::sync::Arc;

use airlogic_core::device::{Access, Flow};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::Reading;
use crate::engine::Engine;
use crate::expr::Expr;
use crate::ids::PointId;
use crate::points::Home;

/// Nobody reads more, and signals can fan out to a whole plant.
const MAX_TERMS: usize = 200;

#[derive(Debug, Serialize, Deserialize)]
pub struct Condition {
    /// What it is to its rule, such as `when` or `if`.
    pub role: String,
    pub expression: Arc<str>,
    pub value: Reading,
    pub error: Option<String>,
    /// Each signal is followed by what it reads.
    pub terms: Vec<Term>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Term {
    pub point: Arc<str>,
    pub value: Reading,
    /// How many signals lie between it and the condition.
    pub depth: u32,
    pub unknown_because: Option<String>,
}

impl Engine {
    pub(super) fn condition(&self, role: impl Into<String>, expr: &Expr) -> Condition {
        let (value, error) = match expr.evaluate(&self.points, None) {
            Ok(value) => (value, None),
            Err(cause) => (None, Some(cause)),
        };
        let (expression, terms) = (expr.text.clone(), self.terms(expr));
        Condition { role: role.into(), expression, value: Reading(value), error, terms }
    }

    fn terms(&self, expr: &Expr) -> Vec<Term> {
        let (mut terms, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending: Vec<(PointId, u32)> = expr.reads.iter().rev().map(|point| (*point, 0)).collect();
        while let Some((id, depth)) = pending.pop().filter(|_| terms.len() < MAX_TERMS) {
            if !seen.insert(id) {
                continue;
            }
            let point = &self.points[id];
            if let Home::Signal(signal) = point.home {
                pending.extend(
                    self.station.signals[signal].expr.reads.iter().rev().map(|read| (*read, depth + 1)),
                );
            }
            let (value, unknown_because) = (Reading(point.value.clone()), self.unknown_because(id));
            terms.push(Term { point: point.name.clone(), value, depth, unknown_because });
        }
        terms
    }

    pub(super) fn unknown_because(&self, id: PointId) -> Option<String> {
        let point = Some(&self.points[id]).filter(|point| point.value.is_none())?;
        let Some(device) = self.points.device_of(id) else {
            return matches!(point.home, Home::Signal(_)).then(|| "it needs a value that is unknown".into());
        };
        let name = &self.points.units[device].name;
        Some(match &self.links[device].outage {
            Some((_, why)) => format!("{name} is offline: {why}"),
            None if !self.is_online(device) => format!("{name} has not answered yet"),
            None if point.access == Access::Write => {
                "it cannot be read back, and has not been written".into()
            }
            None if point.flow == Flow::Messages => "no message has come".into(),
            None => format!("{name} has not reported it"),
        })
    }
}
