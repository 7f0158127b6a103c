//! Values in a device's JSON. They are read leniently.

use airlogic_core::{Kind, Value};
use serde_json::Value as Json;

/// The value in the form of `kind`. Bounds are not checked: what the unit says is so.
pub(crate) fn read(json: &Json, kind: Kind) -> Option<Value> {
    let number = || match json {
        Json::String(text) => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
        other => other.as_f64(),
    };
    match (kind, json) {
        (Kind::Any, _) => untyped(json),
        (Kind::Bool, Json::Bool(value)) => Some((*value).into()),
        (Kind::Bool, _) => {
            number().map(|number| (number != 0.0).into()).or_else(|| kind.parse(json.as_str()?).ok())
        }
        (Kind::Integer(..), _) => Kind::INTEGER.accept(number()?.into()).ok(),
        (Kind::Number(..) | Kind::Decibels(..), _) => number().map(Value::Float),
        (Kind::Text | Kind::NumberOrName(..), _) => kind.accept(untyped(json)?).ok(),
    }
}

/// `null` is nothing, and is left out of lists and maps.
pub(crate) fn untyped(json: &Json) -> Option<Value> {
    Some(match json {
        Json::Null => return None,
        Json::Bool(value) => (*value).into(),
        Json::Number(number) => number.as_i64().map(Value::Int).or(number.as_f64().map(Value::Float))?,
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => items.iter().filter_map(untyped).collect(),
        Json::Object(fields) => {
            Value::map(fields.iter().filter_map(|(name, value)| Some((name.as_str(), untyped(value)?))))
        }
    })
}

pub(crate) fn from_value(value: &Value) -> Json {
    match value {
        Value::Bool(truth) => Json::Bool(*truth),
        Value::List(items) => items.iter().map(from_value).collect(),
        Value::Map(fields) => fields.iter().map(|(name, value)| (&**name, from_value(value))).collect(),
        Value::Int(number) => Json::from(*number),
        Value::Float(number) => Json::from(*number),
        Value::Text(text) => Json::from(&**text),
    }
}
