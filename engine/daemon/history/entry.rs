//! A record as it is shown, to people and to programs.

use clap::ValueEnum;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub id: u64,
    /// The id of the entry that led to it.
    pub cause: Option<u64>,
    pub time: Timestamp,
    pub kind: Kind,
    /// For an event or a raw message, the device.
    pub point: Option<String>,
    /// Who acted: a rule, a script, a device, `operator` or `engine`.
    pub rule: Option<String>,
    pub value: serde_json::Value,
    /// One line, with no control characters.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// A point changed
    #[value(alias = "changed")]
    Change,
    /// A device sent a typed event that a script listens for
    Event,
    /// A device came online or went offline
    Link,
    /// A rule acted
    #[value(aliases = ["fire", "firing"])]
    Fired,
    /// A rule was triggered and did not act
    #[value(alias = "skip")]
    Skipped,
    /// A point was written
    #[value(aliases = ["wrote", "command"])]
    Write,
    /// A raw message was sent
    #[value(alias = "sent")]
    Send,
    /// A `log` action
    Log,
    /// Something failed, or may be wrong
    Warning,
    /// A `notify` action
    #[value(alias = "alert")]
    Notify,
    /// An `http` action
    Http,
    /// An operator asked for something
    Operator,
    /// An alarm was raised or cleared
    Alarm,
    /// The engine started
    Start,
    /// The engine reloaded its files
    Reload,
    /// The engine stopped
    Stop,
    /// Records were lost, because they came faster than they could be written
    Gap,
}

impl Kind {
    /// As it is typed, shown and stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::Change => "change",
            Self::Event => "event",
            Self::Link => "link",
            Self::Fired => "fired",
            Self::Skipped => "skipped",
            Self::Write => "write",
            Self::Send => "send",
            Self::Log => "log",
            Self::Warning => "warning",
            Self::Notify => "notify",
            Self::Http => "http",
            Self::Operator => "operator",
            Self::Alarm => "alarm",
            Self::Start => "start",
            Self::Reload => "reload",
            Self::Stop => "stop",
            Self::Gap => "gap",
        }
    }
}

impl std::str::FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut kinds = Self::value_variants().iter().copied();
        kinds.find(|kind| kind.name() == text).or_else(|| ValueEnum::from_str(text, true).ok()).ok_or_else(
            || {
                let names: Vec<_> = Self::value_variants().iter().map(|kind| kind.name()).collect();
                format!("unknown kind `{text}`; the kinds are {}", names.join(", "))
            },
        )
    }
}
