//! A point's values as payloads: plain, or a field of a JSON document.

use airlogic_core::{Kind, Value};
use serde_json::Value as Json;

use crate::{json, text};

/// What programs publish in place of a value that they do not have.
const NO_VALUE: [&str; 5] = ["", "none", "null", "unknown", "unavailable"];

pub(super) struct Form {
    pub kind: Kind,
    /// The way to the field, if the payload is JSON.
    pub field: Vec<String>,
    /// What stands for true and for false, if not the usual.
    pub on: Option<String>,
    pub off: Option<String>,
}

/// What a payload says of a point.
#[derive(Debug, PartialEq)]
pub(super) enum Reading {
    Value(Value),
    Unknown,
    /// The document lacks the field. Devices often send only what has changed.
    Absent,
}

impl Reading {
    pub fn into_value(self) -> Option<Value> {
        match self {
            Self::Value(value) => Some(value),
            Self::Unknown | Self::Absent => None,
        }
    }
}

impl Form {
    pub fn decode(&self, payload: &[u8]) -> Result<Reading, String> {
        let payload = text::decode(payload);
        if self.field.is_empty() {
            return match self.kind {
                Kind::Any => {
                    let parsed = serde_json::from_str(&payload).unwrap_or_else(|_| Json::from(&*payload));
                    Ok(json::untyped(&parsed).map_or(Reading::Unknown, Reading::Value))
                }
                _ => self.read(&Json::from(&*payload)),
            };
        }
        if payload.is_empty() {
            return Ok(Reading::Unknown);
        }
        let document: Json = serde_json::from_str(&payload)
            .map_err(|_| format!("expected JSON, found `{}`", text::excerpt(payload.as_bytes())))?;
        let found = self.field.iter().try_fold(&document, |within, step| match within {
            Json::Array(items) => items.get(step.parse::<usize>().ok()?),
            _ => within.get(step),
        });
        found.map_or(Ok(Reading::Absent), |found| self.read(found))
    }

    fn read(&self, found: &Json) -> Result<Reading, String> {
        let text = found.as_str().map_or_else(|| found.to_string(), str::to_owned);
        let is = |word: &str| text.trim().eq_ignore_ascii_case(word);
        let value = match self.kind {
            Kind::Bool if self.on.as_deref().is_some_and(is) => Some(true.into()),
            Kind::Bool if self.off.as_deref().is_some_and(is) => Some(false.into()),
            Kind::Bool if is("online") || is("offline") => Some(is("online").into()),
            // Not by way of a float, which would round a large one.
            Kind::Integer(..) => self.kind.parse(&text).ok(),
            kind => json::read(found, kind),
        };
        match value {
            Some(value) => Ok(Reading::Value(value)),
            None if NO_VALUE.into_iter().any(is) => Ok(Reading::Unknown),
            None => Err(format!("expected {}, found `{}`", self.kind, text::excerpt(text.as_bytes()))),
        }
    }

    pub fn encode(&self, value: &Value) -> String {
        let value = match (value, &self.on, &self.off) {
            (Value::Bool(true), Some(word), _) | (Value::Bool(false), _, Some(word)) => &word.as_str().into(),
            _ => value,
        };
        if self.field.is_empty() {
            return plain(value);
        }
        self.field
            .iter()
            .rfold(json::from_value(value), |inner, step| Json::from_iter([(step, inner)]))
            .to_string()
    }
}

/// Text and numbers as they are, and the rest as JSON.
pub(super) fn plain(value: &Value) -> String {
    match value {
        Value::List(_) | Value::Map(_) => json::from_value(value).to_string(),
        _ => value.to_string(),
    }
}
