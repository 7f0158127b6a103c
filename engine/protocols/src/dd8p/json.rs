//! Values in the amplifier's JSON: read leniently, and written in the one form that its document shows.

pub(super) use serde_json::Value as Json;

pub(super) use crate::json::{from_value, read, untyped};
use crate::text::decode;

/// The amplifier prints six decimals, and its examples have no exponents.
const DECIMALS: usize = 6;

pub(super) fn parse(body: &[u8]) -> Result<Json, serde_json::Error> {
    serde_json::from_str(decode(body).trim_end_matches('\0'))
}

/// Booleans become 0 and 1.
pub(super) fn write(json: &Json) -> String {
    match json {
        Json::Bool(value) => u8::from(*value).to_string(),
        Json::Number(number) if number.is_f64() => {
            format!("{:.DECIMALS$}", number.as_f64().unwrap_or_default())
        }
        Json::Array(items) => format!("[{}]", items.iter().map(write).collect::<Vec<_>>().join(",")),
        Json::Object(fields) => {
            let field =
                |(name, value): (&String, _)| format!("{}:{}", Json::from(name.as_str()), write(value));
            format!("{{{}}}", fields.iter().map(field).collect::<Vec<_>>().join(","))
        }
        other => other.to_string(),
    }
}
