//! Views of a running engine, for the API, the dashboard and the commands.
//!
//! A view is a copy, quick to take, so that it can be put into words on another thread. Taking one
//! changes nothing that a rule can see. The fields' names are those of the HTTP API.

#![expect(missing_docs, reason = "the OpenAPI description says what each field means")]

mod conditions;
mod failovers;
mod points;
mod reading;
mod rules;
mod status;
#[cfg(test)]
mod tests;
mod why_point;
mod why_rule;

pub use conditions::{Condition, Term};
pub use failovers::{FailoverView, SourceView};
pub use points::{Delivery, PointFilter, PointValue};
pub use reading::Reading;
pub use rules::{Occasion, RuleKind, RuleView};
pub use status::{AlarmView, DeviceView, Outlook, Status};
pub use why_point::{Claim, PointExplanation, Writer};
pub use why_rule::{Countdown, HeldPoint, RuleExplanation};
