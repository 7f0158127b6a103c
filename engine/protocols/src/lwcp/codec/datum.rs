//! The value of a property.

use std::fmt;

use airlogic_core::Value;

use super::{BEGIN_BLOCK, END_BLOCK, Name, find_word};

/// A value as the wire has it. Literals keep their `/n`: only the reader knows if it is a line break.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Datum {
    Int(i64),
    Hex(u64),
    Float(f64),
    /// A named constant, or any other bare word.
    Word(Name),
    Literal(String),
    /// A literal as newer accessory modules write it.
    SingleQuoted(String),
    List(Vec<Datum>),
    /// Encapsulated data.
    Block(String),
}

impl Datum {
    pub fn word(word: impl Into<Name>) -> Self {
        Self::Word(word.into())
    }

    pub fn is(&self, word: &str) -> bool {
        self.text().is_some_and(|text| text.eq_ignore_ascii_case(word))
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Word(word) => Some(word.as_str()),
            Self::Literal(text) | Self::SingleQuoted(text) | Self::Block(text) => Some(text),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i64> {
        match *self {
            Self::Int(number) => Some(number),
            Self::Hex(number) => number.try_into().ok(),
            _ => None,
        }
    }

    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Int(number) => Some(number as f64),
            Self::Hex(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    /// The value for a reader that knows nothing of the property. Constants are in capitals.
    pub fn to_value(&self) -> Value {
        match self {
            Self::Int(number) => Value::Int(*number),
            Self::Hex(number) => self.integer().map_or(Value::Float(*number as f64), Value::Int),
            Self::Float(number) => Value::Float(*number),
            Self::Word(word) => word.as_str().to_ascii_uppercase().into(),
            Self::Literal(text) | Self::SingleQuoted(text) => text.replace("/n", "\n").into(),
            Self::List(items) => items.iter().map(Self::to_value).collect(),
            Self::Block(text) => text.as_str().into(),
        }
    }
}

/// Checks that `text` can stand between quotes. The grammar has no escapes, so what could end the
/// literal or the line is refused. The complaint does not quote the text, which may be a password.
pub(crate) fn check_literal(text: &str) -> Result<(), &'static str> {
    if !text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        Err("LWCP text takes only printable ASCII")
    } else if text.contains('"') || text.ends_with('\\') {
        Err("LWCP text cannot hold a double quote or end in a backslash")
    } else if [BEGIN_BLOCK, END_BLOCK].iter().any(|marker| find_word(text.as_bytes(), marker).is_some()) {
        Err("LWCP text cannot hold an encapsulation marker")
    } else {
        Ok(())
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(number) => write!(f, "{number}"),
            Self::Hex(number) => write!(f, "0x{number:02X}"),
            // Unlike `{}`, this keeps the point in `-6.0`.
            Self::Float(number) => write!(f, "{number:?}"),
            Self::Word(word) => word.fmt(f),
            Self::Literal(text) => write!(f, "\"{text}\""),
            Self::SingleQuoted(text) => write!(f, "'{text}'"),
            Self::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
            Self::Block(text) => write!(f, "{BEGIN_BLOCK}{text}{END_BLOCK}"),
        }
    }
}
