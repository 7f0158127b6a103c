//! OSC arguments as [`Value`]s, and the other way.

use airlogic_core::Value;
use airlogic_core::device::Event;
use rosc::{OscMessage, OscType};

/// Keeps a message within one Ethernet frame.
const MAX_TEXT_BYTES: usize = 1024;

/// A message's only argument, or else all of them as a list.
pub(crate) fn to_value(arguments: &[OscType]) -> Value {
    match arguments {
        [only] => value_of(only),
        _ => list_of(arguments),
    }
}

/// The arguments that carry a value: one, or one for each item of a list.
pub(crate) fn from_value(value: &Value) -> Result<Vec<OscType>, String> {
    match value {
        Value::List(items) => items.iter().map(argument_of).collect(),
        single => Ok(vec![argument_of(single)?]),
    }
}

/// A message as scripts get it.
pub(crate) fn event(message: &OscMessage) -> Event {
    Event {
        kind: "osc",
        fields: vec![("address", message.addr.as_str().into()), ("args", list_of(&message.args))],
    }
}

/// Refuses text that cannot travel as an OSC string. A NUL would end it early, and what follows
/// would be read as further arguments.
pub(crate) fn check_text(text: &str) -> Result<(), String> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(format!("the text is longer than {MAX_TEXT_BYTES} bytes"));
    }
    if text.contains(char::is_control) {
        return Err(format!("{text:?} holds a control character"));
    }
    Ok(())
}

/// The nearest 32-bit float, unless the number is beyond them all.
pub(crate) fn float(number: f64) -> Result<OscType, String> {
    let narrow = number as f32;
    if narrow.is_finite() { Ok(OscType::Float(narrow)) } else { Err(format!("{number:e} is no OSC float")) }
}

fn argument_of(value: &Value) -> Result<OscType, String> {
    match value {
        Value::Bool(value) => Ok(OscType::Bool(*value)),
        Value::Int(number) => i32::try_from(*number)
            .map(OscType::Int)
            .map_err(|_| format!("{number} does not fit in an OSC integer, which has 32 bits")),
        Value::Float(number) => float(*number),
        Value::Text(text) => check_text(text).map(|()| OscType::String(text.to_string())),
        Value::List(_) | Value::Map(_) => Err(format!("{value} cannot be an OSC argument")),
    }
}

fn list_of(arguments: &[OscType]) -> Value {
    arguments.iter().map(value_of).collect()
}

fn value_of(argument: &OscType) -> Value {
    let bytes = |bytes: &[u8]| bytes.iter().map(|byte| Value::Int((*byte).into())).collect();
    // NaN differs even from itself, so as a number it would be a change each time it came.
    let number = |number: f64| if number.is_nan() { "NaN".into() } else { number.into() };
    match argument {
        OscType::Int(whole) => (*whole).into(),
        OscType::Long(whole) => (*whole).into(),
        // By way of decimal, so that 0.1 arrives as 0.1 and not as 0.10000000149.
        OscType::Float(narrow) => number(narrow.to_string().parse().unwrap_or(f64::NAN)),
        OscType::Double(wide) => number(*wide),
        OscType::Inf => f64::INFINITY.into(),
        OscType::Bool(value) => (*value).into(),
        OscType::String(text) => text.as_str().into(),
        OscType::Char(letter) => letter.to_string().into(),
        OscType::Time(time) => (f64::from(time.seconds) + f64::from(time.fractional) / 2f64.powi(32)).into(),
        OscType::Blob(blob) => bytes(blob),
        OscType::Color(color) => bytes(&[color.red, color.green, color.blue, color.alpha]),
        OscType::Midi(midi) => bytes(&[midi.port, midi.status, midi.data1, midi.data2]),
        OscType::Array(array) => list_of(&array.content),
        OscType::Nil => list_of(&[]),
    }
}
