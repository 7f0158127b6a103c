//! What happened and why.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::{Value, units};
use jiff::Timestamp;

use super::{Alarm, Engine, Now};
use crate::ids::RuleId;
use crate::web;

/// One thing that happened.
#[derive(Clone, Debug)]
pub struct Record {
    /// Greater than that of any earlier record.
    pub id: u64,
    /// The id of the record that led to it, or 0.
    pub cause: u64,
    /// When.
    pub time: Timestamp,
    /// What.
    pub what: Happening,
}

/// What a [`Record`] tells. An `origin` is a rule's name, a script's path, a device's name,
/// `operator` or `engine`.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the fields' names say it all")]
pub enum Happening {
    /// A point changed, or became unknown. `place` counts the changes before it that came with it,
    /// as in one message; so `id - place` is the same for them all.
    Changed { point: Arc<str>, value: Option<Value>, place: u32 },
    /// A device sent a typed event that a script listens for.
    Heard { device: Arc<str>, kind: Arc<str>, fields: Value },
    /// A device came online, or went offline for this reason.
    Link { device: Arc<str>, outage: Option<String> },
    /// A rule acted.
    Fired { rule: Arc<str>, why: Cow<'static, str> },
    /// A rule was triggered, and did not act.
    Skipped { rule: Arc<str>, why: Cow<'static, str> },
    /// A point was written. A fade's steps are all `is_passing` but for the last.
    Wrote { origin: Arc<str>, point: Arc<str>, value: Value, is_passing: bool },
    /// A raw message was sent.
    Sent { origin: Arc<str>, device: Arc<str>, text: Arc<str> },
    /// The engine starts, has reloaded, or stops.
    Lifecycle { stage: Lifecycle, text: String },
    /// A `log` action, or other news of the engine itself.
    Log { origin: Arc<str>, text: String },
    /// Something failed, or may be wrong.
    Warning { origin: Arc<str>, text: String },
    /// An alert is to be sent.
    Notify { origin: Arc<str>, alert: Arc<str>, text: String },
    /// An HTTP request is to be made.
    Http { origin: Arc<str>, request: Arc<web::Request> },
    /// An operator asked for this.
    Operator { request: Request },
    /// An alarm went up, or now says something else.
    AlarmRaised(Box<Alarm>),
    /// An alarm came down.
    AlarmCleared { alarm: Box<Alarm>, lasted: Duration },
}

/// A turn in the life of the engine.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Lifecycle {
    Start,
    Reload,
    Stop,
}

/// What an operator can ask for.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// To write a point.
    Set(Arc<str>, Value),
    /// To run a rule.
    Fire(Arc<str>),
    /// To hand a failover back to automatic.
    Reset(Arc<str>),
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(point, value) => write!(f, "set {point} to {}", value.quoted()),
            Self::Fire(rule) => write!(f, "fire {rule}"),
            Self::Reset(rule) => write!(f, "reset {rule}"),
        }
    }
}

impl Engine {
    /// Records something that happened outside the engine.
    pub fn note(&mut self, now: Now, what: Happening) {
        self.enter(now);
        self.record(what);
    }

    /// Numbers records from above `id`, so that they follow those of an earlier run.
    pub fn number_records_after(&mut self, id: u64) {
        self.last_record = self.last_record.max(id);
    }

    /// The id of the newest record. Every view shows the effect of all up to it.
    pub fn last_record(&self) -> u64 {
        self.last_record
    }

    pub(super) fn next_record_id(&mut self) -> u64 {
        self.last_record += 1;
        self.last_record
    }

    pub(super) fn record(&mut self, what: Happening) -> u64 {
        let id = self.next_record_id();
        self.outputs.records.push(Record { id, cause: self.cause.record, time: self.now.wall, what });
        id
    }

    /// Records something, and makes it the cause of what follows.
    pub(super) fn record_cause(&mut self, what: Happening) {
        let id = self.record(what);
        self.cause.pass_through(id);
    }

    pub(super) fn log(&mut self, origin: &Arc<str>, text: String) {
        self.record(Happening::Log { origin: origin.clone(), text });
    }

    pub(super) fn notify(&mut self, origin: &Arc<str>, alert: Arc<str>, text: String) {
        self.record(Happening::Notify { origin: origin.clone(), alert, text });
    }

    pub(super) fn warn(&mut self, origin: &Arc<str>, text: String) {
        self.record(Happening::Warning { origin: origin.clone(), text });
    }

    pub(super) fn fired(&mut self, id: RuleId, why: impl Into<Cow<'static, str>>) {
        let why = why.into();
        self.rules[id].last_fired = Some((self.now.wall, why.clone()));
        self.record_cause(Happening::Fired { rule: self.station.rules[id].name.clone(), why });
    }

    pub(super) fn skipped(&mut self, id: RuleId, why: impl Into<Cow<'static, str>>) {
        let why = why.into();
        self.rules[id].last_skipped = Some((self.now.wall, why.clone()));
        self.record(Happening::Skipped { rule: self.station.rules[id].name.clone(), why });
    }
}

/// One line of plain words. Control characters are escaped, so that a device's or a user's text
/// cannot forge a line or steer a terminal.
impl fmt::Display for Happening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = match self {
            Self::Changed { point, value: Some(value), .. } => format!("{point} is {}", value.quoted()),
            Self::Changed { point, value: None, .. } => format!("{point} is unknown"),
            Self::Heard { device, kind, fields } => format!("{device} sends {kind} {fields}"),
            Self::Link { device, outage: None } => format!("{device} is online"),
            Self::Link { device, outage: Some(why) } => format!("{device} is offline: {why}"),
            Self::Fired { rule, why } => format!("{rule} fires: {why}"),
            Self::Skipped { rule, why } => format!("{rule} does not fire: {why}"),
            Self::Wrote { origin, point, value, .. } => {
                format!("{origin} sets {point} to {}", value.quoted())
            }
            Self::Sent { origin, device, text } => format!("{origin} sends {device} {text:?}"),
            Self::Log { origin, text } | Self::Warning { origin, text } => format!("{origin}: {text}"),
            Self::Lifecycle { text, .. } => format!("engine: {text}"),
            Self::Notify { origin, alert, text } => format!("{origin} alerts {alert}: {text}"),
            Self::Http { origin, request } => format!("{origin} requests {request}"),
            Self::Operator { request } => format!("an operator asks: {request}"),
            Self::AlarmRaised(alarm) => format!("alarm: {}", alarm.text),
            Self::AlarmCleared { alarm, lasted } => {
                format!("alarm cleared after {}: {}", units::show_duration(*lasted), alarm.text)
            }
        };
        for piece in line.split_inclusive(char::is_control) {
            let plain = piece.trim_end_matches(char::is_control);
            write!(f, "{plain}{}", piece[plain.len()..].escape_default())?;
        }
        Ok(())
    }
}
