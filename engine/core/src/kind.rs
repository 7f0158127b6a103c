use std::fmt;

use crate::{Value, units};

/// The type of a point: which values it has and takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// True or false.
    Bool,
    /// A whole number from the first bound to the second.
    Integer(i64, i64),
    /// A number from the first bound to the second. Its values are always [`Value::Float`].
    Number(f64, f64),
    /// A gain or level in dB, as [`Value::Float`]. It can be `off` if the first bound is minus infinity.
    Decibels(f64, f64),
    /// Text.
    Text,
    /// A whole number within the bounds, or text: a source, a profile, a snapshot.
    NumberOrName(i64, i64),
    /// Whatever the device says, lists included.
    Any,
}

impl Kind {
    /// Any whole number.
    pub const INTEGER: Self = Self::Integer(i64::MIN, i64::MAX);
    /// Any finite number.
    pub const NUMBER: Self = Self::Number(f64::MIN, f64::MAX);
    /// Any gain or level, `off` included.
    pub const DECIBELS: Self = Self::Decibels(f64::NEG_INFINITY, f64::MAX);

    /// Whether this is one of the three kinds of number.
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer(..) | Self::Number(..) | Self::Decibels(..))
    }

    /// Reads a value as a person types it: `ON`, `-6 dB`, `010`, `Morning Show`.
    pub fn parse(self, text: &str) -> Result<Value, String> {
        let value = match self {
            Self::Bool => units::boolean(text)?.into(),
            Self::Integer(..) | Self::Number(..) => units::number(text)?,
            Self::Decibels(..) => units::decibels(text)?.into(),
            Self::Text | Self::NumberOrName(..) => text.into(),
            Self::Any => units::guess(text),
        };
        self.accept(value)
    }

    /// Converts `value` to this kind's own form, or says why it does not fit.
    pub fn accept(self, value: Value) -> Result<Value, String> {
        let within =
            |number: i64, min: i64, max: i64| (min..=max).contains(&number).then_some(Value::Int(number));
        let accepted = match (self, &value) {
            (Self::Any, _) | (Self::Bool, Value::Bool(_)) | (Self::Text, Value::Text(_)) => return Ok(value),
            (Self::Text, Value::Bool(_) | Value::Int(_) | Value::Float(_)) => Some(value.to_string().into()),
            (Self::NumberOrName(min, max), Value::Text(text)) => match text.trim().parse() {
                Ok(number) => within(number, min, max),
                Err(_) => return Ok(value),
            },
            (Self::Integer(min, max) | Self::NumberOrName(min, max), _) => {
                whole(&value).and_then(|number| within(number, min, max))
            }
            (Self::Number(min, max) | Self::Decibels(min, max), _) => {
                value.as_float().filter(|number| (min..=max).contains(number)).map(Value::Float)
            }
            (Self::Bool | Self::Text, _) => None,
        };
        accepted.ok_or_else(|| format!("expected {self}, found {}", value.quoted()))
    }
}

fn whole(value: &Value) -> Option<i64> {
    match *value {
        Value::Int(number) => Some(number),
        Value::Float(number) if number as i64 as f64 == number => Some(number as i64),
        _ => None,
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bool => f.write_str("true or false"),
            Self::Integer(_, i64::MAX) => f.write_str("a whole number"),
            Self::Integer(min, max) => write!(f, "a whole number from {min} to {max}"),
            Self::Number(_, f64::MAX) => f.write_str("a number"),
            Self::Number(min, max) => write!(f, "a number from {min} to {max}"),
            Self::Decibels(_, f64::MAX) => f.write_str("dB"),
            Self::Decibels(f64::NEG_INFINITY, max) => write!(f, "dB from off to {max}"),
            Self::Decibels(min, max) => write!(f, "dB from {min} to {max}"),
            Self::Text => f.write_str("text"),
            Self::NumberOrName(_, i64::MAX) => f.write_str("a number or a name"),
            Self::NumberOrName(min, max) => write!(f, "a number from {min} to {max} or a name"),
            Self::Any => f.write_str("any value"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_take_the_form_of_their_kind() {
        assert_eq!(Kind::NUMBER.accept(3.into()), Ok(Value::Float(3.0)));
        assert_eq!(Kind::INTEGER.accept(3.0.into()), Ok(Value::Int(3)));
        assert_eq!(Kind::NumberOrName(1, 64).parse("010"), Ok(Value::Int(10)));
        assert_eq!(Kind::NumberOrName(1, 64).parse("Night"), Ok("Night".into()));
        assert_eq!(Kind::Text.parse("010"), Ok("010".into()));
        assert_eq!(Kind::DECIBELS.parse("Off"), Ok(f64::NEG_INFINITY.into()));
    }

    #[test]
    fn values_that_do_not_fit_are_refused() {
        assert!(Kind::Bool.accept(1.into()).is_err());
        assert!(Kind::INTEGER.accept(1.5.into()).is_err());
        assert!(Kind::NUMBER.accept(f64::NAN.into()).is_err());
        assert!(Kind::NumberOrName(1, 64).parse("65").is_err());
        assert_eq!(
            Kind::Decibels(-12.0, 60.0).parse("off").unwrap_err(),
            "expected dB from -12 to 60, found -inf"
        );
    }
}
