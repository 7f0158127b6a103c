//! Points that are an attribute of a row, and how their values look on the wire.

use airlogic_core::device::Key;
use airlogic_core::{Kind, Value, units};

use super::codec::{Attributes, Row, Table, address, from_tenths, port_count, quote, to_tenths};

/// The size of a unit's line buffer is not documented, so what we write stays short.
const MAX_VALUE_BYTES: usize = 255;

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub table: Table,
    /// Set for a custom point, whose name has no number.
    pub port: Option<u32>,
    pub attribute: String,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Plain(Kind),
    /// Text of at most this many characters.
    Name(usize),
    Stream,
    StreamName,
    Tenths,
    Count,
    Follow,
    Function,
}

impl Field {
    pub fn row(&self, key: Key) -> Row {
        self.table.row(self.port.unwrap_or(key.numbers[0]))
    }

    pub fn is_route(&self) -> bool {
        self.table == Table::Destinations && self.form == Form::Stream
    }

    /// The attribute's text, if the row states it.
    pub fn text_in<'a>(&self, row: &'a Attributes) -> Option<&'a str> {
        let newer_name = || row.get("SVER").filter(|_| self.attribute == "SYSV");
        row.get(&self.attribute).or_else(newer_name)
    }

    /// What it means if the first row leaves the attribute out, where that is known.
    pub fn default(&self) -> Option<Value> {
        match self.form {
            Form::Count => Some(0.into()),
            Form::Follow => Some("".into()),
            Form::Function => Some("FOLLOW".into()),
            _ => (self.table == Table::Version && self.port.is_none()).then(|| "".into()),
        }
    }

    pub fn decode(&self, text: &str) -> Option<Value> {
        Some(match self.form {
            Form::Plain(Kind::Bool) if matches!(text, "0" | "1") => (text == "1").into(),
            Form::Plain(Kind::Any) => units::number(text).unwrap_or_else(|_| text.into()),
            Form::Plain(kind) => kind.parse(text).ok()?,
            Form::Follow if address::stream(text) == address::NO_ROUTE => "".into(),
            Form::Name(_) | Form::Follow => text.into(),
            Form::Stream => address::stream(text),
            Form::StreamName => address::source_name(text).into(),
            Form::Tenths => from_tenths(text)?.into(),
            Form::Count => port_count(text)?.into(),
            Form::Function => text.to_ascii_uppercase().into(),
        })
    }

    /// The attribute's text, before quoting.
    pub fn encode(&self, value: &Value) -> String {
        match (self.form, value) {
            (Form::Stream, Value::Int(0)) if self.is_route() => String::new(),
            (Form::Stream, Value::Int(channel @ 1..)) => address::of_channel(*channel as u16).to_string(),
            (Form::Tenths, Value::Float(gain)) => to_tenths(*gain).to_string(),
            (_, Value::Bool(on)) => u8::from(*on).to_string(),
            _ => value.to_string(),
        }
    }

    /// The command that sets a prepared value.
    pub fn command(&self, key: Key, value: &Value) -> String {
        let (row, name, text) = (self.row(key), &self.attribute, self.encode(value));
        match (self.form, value) {
            _ if self.table == Table::Network => format!("{row} {} {text}", name.to_ascii_lowercase()),
            (Form::Function, _) => format!("{row} {name}:{text}"),
            (Form::Stream, _) | (_, Value::Text(_)) => format!("{row} {name}:{}", quote(&text)),
            _ => format!("{row} {name}:{text}"),
        }
    }

    /// Checks a value, and puts it in the form in which it will read back.
    pub fn prepare(&self, value: &Value) -> Result<Value, String> {
        let text = self.encode(value);
        let refuse = |wanted: &str| Err(format!("expected {wanted}, found {}", value.quoted()));
        match self.form {
            _ if matches!(value, Value::List(_) | Value::Map(_)) => refuse("a single value"),
            _ if text.contains(['"', '\\']) || text.contains(char::is_control) => {
                refuse("text without quotes, backslashes or control characters")
            }
            _ if text.len() > MAX_VALUE_BYTES => Err(format!("a value has at most {MAX_VALUE_BYTES} bytes")),
            _ if self.table == Table::Network && (text.is_empty() || text.contains(' ')) => {
                refuse("one word")
            }
            Form::Name(most) if text.chars().count() > most => refuse(&format!("at most {most} characters")),
            Form::Follow if !is_follow(&text) => {
                refuse("ADDRESS/PORT such as 192.0.2.10/1, a channel, or nothing")
            }
            Form::Function if !is_function(&text) => refuse("FOLLOW, or a pulse such as PULSE/L/L/250"),
            Form::Stream => address::normalise(&text),
            _ => self.decode(&text).map_or_else(|| refuse("a value that the unit can hold"), Ok),
        }
    }

    pub fn confirms(&self, written: &Value, read: &Value) -> bool {
        // An address is written with its parameters, and read without them.
        written == read || self.decode(&self.encode(written)).as_ref() == Some(read)
    }
}

fn is_follow(text: &str) -> bool {
    match text.split_once('/') {
        Some((unit, port)) => address::socket(unit).is_some() && port.parse::<u16>().is_ok(),
        None => text.is_empty() || text.parse::<u16>().is_ok(),
    }
}

fn is_function(text: &str) -> bool {
    text.eq_ignore_ascii_case("FOLLOW") || Pulse::read(text).is_some()
}

/// `PULSE/change/polarity/duration`
#[derive(Clone, Copy)]
pub(super) struct Pulse {
    /// Whether it starts on a change to low, or to high; `None` for either.
    pub on_low: Option<bool>,
    pub is_low: bool,
    pub millis: u32,
}

impl Pulse {
    pub fn read(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase();
        let parts: Vec<_> = text.split('/').collect();
        let ["PULSE", change @ ("H" | "L" | "X"), polarity @ ("H" | "L"), millis] = parts[..] else {
            return None;
        };
        let on_low = (change != "X").then_some(change == "L");
        Some(Self { on_low, is_low: polarity == "L", millis: millis.parse().ok()? })
    }
}
