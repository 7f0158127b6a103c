//! A value as JSON.

use std::fmt;

use airlogic_core::Value;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value as Json;

/// JSON has no infinity. A point in dB takes this word, so what is read can be written back.
const MINUS_INFINITY: &str = "off";

/// A value that may be unknown, which is `null` in JSON.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading(pub Option<Value>);

struct Known<'a>(&'a Value);

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.as_ref().map(Known).serialize(serializer)
    }
}

impl Serialize for Known<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Bool(truth) => truth.serialize(serializer),
            Value::Int(number) => number.serialize(serializer),
            Value::Float(f64::NEG_INFINITY) => MINUS_INFINITY.serialize(serializer),
            Value::Float(number) => number.serialize(serializer),
            Value::Text(text) => text.serialize(serializer),
            Value::List(items) => serializer.collect_seq(items.iter().map(Known)),
            Value::Map(fields) => {
                serializer.collect_map(fields.iter().map(|(name, value)| (name, Known(value))))
            }
        }
    }
}

/// Text stays text: only the point knows whether `off` is a level or a name.
impl<'de> Deserialize<'de> for Reading {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Json::deserialize(deserializer).map(|json| Self(from_json(json)))
    }
}

/// What has an unknown part is unknown.
fn from_json(json: Json) -> Option<Value> {
    match json {
        Json::Null => None,
        Json::Bool(truth) => Some(truth.into()),
        Json::Number(number) => number.as_i64().map(Value::Int).or(number.as_f64().map(Value::Float)),
        Json::String(text) => Some(text.into()),
        Json::Array(items) => items.into_iter().map(from_json).collect(),
        Json::Object(fields) => {
            let fields = fields.into_iter().map(|(name, value)| Some((name, from_json(value)?)));
            fields.collect::<Option<Vec<_>>>().map(Value::map)
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            None => f.write_str("unknown"),
            Some(Value::Text(text)) if **text == *MINUS_INFINITY => f.write_str(text),
            Some(value) => f.write_str(&value.quoted()),
        }
    }
}
