//! Values in the amplifier's JSON: read leniently, and written in the one form that its document shows.

use airlogic_core::Value;
pub(super) use serde_json::Value as Json;

pub(super) use crate::json::{read, untyped};
use crate::text::decode;

/// The amplifier prints six decimals, and its examples have no exponents.
const DECIMALS: usize = 6;

pub(super) fn parse(body: &[u8]) -> Result<Json, serde_json::Error> {
    serde_json::from_str(decode(body).trim_end_matches('\0'))
}

/// Booleans become 0 and 1.
pub(super) fn from_value(value: &Value) -> Json {
    match value {
        Value::Bool(value) => u8::from(*value).into(),
        Value::Int(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Text(text) => (**text).into(),
        Value::List(items) => items.iter().map(from_value).collect(),
        Value::Map(fields) => fields.iter().map(|(name, value)| (&**name, from_value(value))).collect(),
    }
}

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

/// A field of a resource.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub path: String,
    /// A field at the top of the resource.
    pub field: String,
    /// A JSON pointer into that field, if it is an array or an object. Otherwise empty.
    pub within: String,
}

impl Place {
    /// `field` is like `mute`, `hpf.freq` or `output_mix.0`.
    pub fn new(path: &str, field: &str) -> Self {
        let (field, within) = field.split_at(field.find('.').unwrap_or(field.len()));
        Self { path: path.into(), field: field.into(), within: within.replace('.', "/") }
    }

    pub fn find<'a>(&self, resource: &'a Json) -> Option<&'a Json> {
        // The document uses both names.
        let other_name = || resource.get("sig_det").filter(|_| self.field == "sig_present");
        resource.get(&self.field).or_else(other_name)?.pointer(&self.within)
    }

    /// The body that sets this field. An array or object goes whole, with the rest of it from `resource`.
    pub fn update(&self, resource: &Json, value: &Value) -> Result<Json, String> {
        let mut whole = resource.get(&self.field).cloned().unwrap_or_default();
        *whole.pointer_mut(&self.within).ok_or_else(|| self.missing())? = from_value(value);
        Ok(Json::from_iter([(self.field.as_str(), whole)]))
    }

    pub fn missing(&self) -> String {
        format!("{} has no readable `{}{}`", self.path, self.field, self.within.replace('/', "."))
    }
}
