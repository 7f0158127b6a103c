//! What is sent in one go, and the fields of it that `${…}` can name.

use std::ops::Range;

use airlogic_core::Value;
use airlogic_core::files::{Fault, Node};
use airlogic_logic::show_time;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use super::message::{Message, Severity, shorten};
use super::policy::Batch;
use super::summary::summarise;

/// A reader takes a message for fresh news, unless it says otherwise.
const LATE: SignedDuration = SignedDuration::from_secs(60);
/// About what a list of mails shows.
const MAX_TITLE_BYTES: usize = 120;

/// As JSON, it is a webhook's usual body.
#[derive(Serialize)]
pub struct Letter {
    #[serde(flatten)]
    pub(super) message: Message,
    /// What a summary sums up.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    messages: Vec<Message>,
    #[serde(skip)]
    pub(super) station_time: String,
}

pub(super) type Field = fn(&Letter) -> Value;

const FIELDS: [(&str, Field); 9] = [
    ("text", |letter| letter.message.text.as_str().into()),
    ("title", |letter| letter.title().into()),
    ("time", |letter| letter.message.time.to_string().into()),
    ("station_time", |letter| letter.station_time.as_str().into()),
    ("rule", |letter| letter.message.rule.as_str().into()),
    ("severity", |letter| letter.message.severity.name().into()),
    ("alarm", |letter| letter.message.alarm.as_deref().unwrap_or_default().into()),
    ("lasted", |letter| letter.message.lasted.unwrap_or(0).cast_signed().into()),
    ("count", |letter| letter.message.count.cast_signed().into()),
];

impl Letter {
    pub(super) fn new(batch: &Batch, now: Timestamp, zone: &TimeZone) -> Self {
        let (mut message, messages) = match &batch.messages[..] {
            [only] if only.count == 1 && batch.dropped == 0 => (only.clone(), Vec::new()),
            all => (summarise(all, batch.dropped, now, zone), all.to_vec()),
        };
        let station_time = show_time(message.time, zone);
        if messages.is_empty() && now.duration_since(message.time) >= LATE {
            message.text += &format!(" (at {station_time})");
        }
        Self { message, messages, station_time }
    }

    /// A notice from an operator.
    pub fn notice(text: &str, now: Timestamp, zone: &TimeZone) -> Self {
        let messages = vec![Message::new(Severity::Notice, now, "operator", text)];
        Self::new(&Batch { messages, dropped: 0 }, now, zone)
    }

    /// The start of the text, fit for a header.
    pub(super) fn title(&self) -> String {
        let first_line = self.message.text.trim_start().lines().next().unwrap_or_default();
        shorten(&first_line.replace(char::is_control, " "), MAX_TITLE_BYTES)
    }
}

/// The field that these bytes of a node's text name.
pub(super) fn read_field(node: &Node, part: Range<usize>) -> Result<Field, Fault> {
    let typed = node.text()?.get(part.clone()).unwrap_or_default().trim();
    FIELDS.iter().find(|(name, _)| *name == typed).map(|(_, field)| *field).ok_or_else(|| {
        let fault = node.span_of(part).error(format!("an alert has no field `{typed}`"));
        fault.suggest(typed, FIELDS.map(|(name, _)| name))
    })
}
