//! One thing to tell. Its fields are both stored and posted to webhooks, so none may change.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// With its remarks, a text then fits the smallest limit of the usual chat services: 2,000 characters.
pub const MAX_TEXT_BYTES: usize = 1800;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub text: String,
    pub time: Timestamp,
    /// The rule or script that notified, or what the alarm is about.
    pub rule: String,
    pub severity: Severity,
    /// The kind of alarm.
    pub alarm: Option<String>,
    /// For how many seconds a cleared alarm stood.
    pub lasted: Option<u64>,
    /// How many messages it stands for.
    pub count: u64,
}

/// The most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Alarm,
    Cleared,
    Notice,
}

impl Message {
    pub fn new(severity: Severity, time: Timestamp, rule: &str, text: &str) -> Self {
        // Chat services refuse an empty message.
        let text = shorten(if text.trim().is_empty() { rule } else { text }, MAX_TEXT_BYTES);
        let time = Timestamp::from_second(time.as_second()).unwrap_or(time);
        Self { text, time, rule: rule.to_owned(), severity, alarm: None, lasted: None, count: 1 }
    }

    /// Whether it leaves nothing for an earlier message to add: it is a later state of the same
    /// alarm, or the same notice again.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        (&self.rule, &self.alarm) == (&earlier.rule, &earlier.alarm)
            && (self.alarm.is_some() || self.text == earlier.text)
    }
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Alarm => "alarm",
            Self::Cleared => "cleared",
            Self::Notice => "notice",
        }
    }
}

/// Cuts a text to `most` bytes, marking the cut.
pub fn shorten(text: &str, most: usize) -> String {
    if text.len() <= most {
        return text.to_owned();
    }
    format!("{}…", &text[..text.floor_char_boundary(most - '…'.len_utf8())])
}
