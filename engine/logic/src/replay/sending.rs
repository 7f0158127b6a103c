//! The commands that a replay compares.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::{Moment, Value};
use jiff::Timestamp;

use crate::engine::{Happening, Now, Record};

/// Where a command goes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// A write to this point of a device.
    Point(Arc<str>),
    /// A raw message to this device.
    Device(Arc<str>),
    /// This alert.
    Alert(Arc<str>),
    /// An HTTP request, by its method and address.
    Web(Arc<str>),
}

/// A command, as it was or would be given.
#[derive(Clone, Debug)]
pub struct Sending {
    /// When.
    pub time: Timestamp,
    /// The rule or script that gives it.
    pub origin: Arc<str>,
    /// Where it goes.
    pub target: Target,
    /// The value or the text.
    pub value: Value,
    /// In words.
    pub text: String,
    pub(super) mono: Moment,
}

/// A command that would not be as it was.
#[derive(Clone, Debug)]
pub enum Difference {
    /// The present rules give it, and it was not given.
    Added(Sending),
    /// It was given, and the present rules do not give it.
    Dropped(Sending),
    /// It was given at this time, and the present rules give it at another.
    Moved(Timestamp, Sending),
}

impl Sending {
    /// The command that a record tells of, if any. A fade counts as its last step, since the
    /// others depend on how punctual the machine was.
    pub(super) fn of(mono: Moment, record: &Record) -> Option<Self> {
        let (origin, target, value) = match &record.what {
            Happening::Wrote { point, .. } if point.starts_with("vars.") || point.starts_with("rules.") => {
                return None;
            }
            Happening::Wrote { origin, point, value, is_passing: false } => {
                (origin, Target::Point(point.clone()), value.clone())
            }
            Happening::Sent { origin, device, text } => {
                (origin, Target::Device(device.clone()), Value::Text(text.clone()))
            }
            Happening::Notify { origin, alert, text } => {
                (origin, Target::Alert(alert.clone()), text.as_str().into())
            }
            Happening::Http { origin, request } => {
                return Some(Self::request(
                    Now { mono, wall: record.time },
                    origin.clone(),
                    request.to_string().into(),
                ));
            }
            _ => return None,
        };
        Some(Self {
            time: record.time,
            origin: origin.clone(),
            target,
            value,
            text: record.what.to_string(),
            mono,
        })
    }

    /// Its headers and body may be secret, so history does not have them.
    pub(super) fn request(now: Now, origin: Arc<str>, address: Arc<str>) -> Self {
        let (text, value) = (format!("{origin} requests {address}"), Value::Text(address.clone()));
        Self { time: now.wall, origin, target: Target::Web(address), value, text, mono: now.mono }
    }

    pub(super) fn distance(&self, other: &Self) -> Duration {
        self.mono.since(other.mono).max(other.mono.since(self.mono))
    }
}

impl Difference {
    /// The command, as the present rules give it if they do.
    pub fn sending(&self) -> &Sending {
        match self {
            Self::Added(sending) | Self::Dropped(sending) | Self::Moved(_, sending) => sending,
        }
    }
}
