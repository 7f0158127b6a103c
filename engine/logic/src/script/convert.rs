//! Values to and from Rhai.

use airlogic_core::Value;
use rhai::Dynamic;

use crate::expr::OFF;

/// Bounds recursion on what a script hands over. No device's values nest nearly so deep.
const MAX_DEPTH: usize = 16;

pub(crate) fn to_dynamic(value: &Value) -> Dynamic {
    match value {
        Value::Bool(value) => (*value).into(),
        Value::Int(value) => (*value).into(),
        Value::Float(f64::NEG_INFINITY) => OFF.into(),
        Value::Float(value) => (*value).into(),
        Value::Text(text) => (&**text).into(),
        Value::List(items) => Dynamic::from_array(items.iter().map(to_dynamic).collect()),
        Value::Map(fields) => Dynamic::from_map(
            fields.iter().map(|(name, value)| ((&**name).into(), to_dynamic(value))).collect(),
        ),
    }
}

/// `()` is unknown.
pub(crate) fn from_dynamic(value: Dynamic) -> Result<Option<Value>, String> {
    if value.is_unit() { Ok(None) } else { known(value, MAX_DEPTH).map(Some) }
}

fn known(value: Dynamic, depth: usize) -> Result<Value, String> {
    let value = value.flatten();
    let deeper = depth.checked_sub(1).ok_or("this value is nested too deeply")?;
    if let Ok(truth) = value.as_bool() {
        Ok(truth.into())
    } else if let Ok(number) = value.as_int() {
        Ok(number.into())
    } else if let Ok(number) = value.as_float() {
        if number.is_nan() { Err("the result is not a number".into()) } else { Ok(number.into()) }
    } else if value.is_string() || value.is_char() {
        Ok(value.to_string().into())
    } else if let Ok(items) = value.as_array_ref() {
        items.iter().map(|item| known(item.clone(), deeper)).collect()
    } else if let Ok(fields) = value.as_map_ref() {
        let fields = fields.iter().map(|(name, field)| Ok((name.as_str(), known(field.clone(), deeper)?)));
        Ok(Value::map(fields.collect::<Result<Vec<_>, String>>()?))
    } else {
        Err(format!("a point cannot have a value of type {}", value.type_name()))
    }
}
