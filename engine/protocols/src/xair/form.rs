//! How a point's value is written in a message.

use airlogic_core::{Kind, Value};
use rosc::OscType;

use super::law::Law;
use crate::osc::arguments;

/// The mixer would cut a longer name, which would then never read back as written.
pub(super) const MAX_NAME_BYTES: usize = 12;

/// Two floats this close are the same position, worked out by different arithmetic.
pub(super) const ROUNDING: f64 = 1e-6;

/// The link between a point's value and the raw one, which is that of the message's arguments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// 0 or 1.
    Switch,
    Gain(Law),
    /// The name of a strip.
    Name,
    /// One of several strings in a reply.
    Field(usize),
    /// The raw value itself. The mixer rounds a float to a step that only the user can tell us.
    Raw {
        kind: Kind,
        step: f64,
    },
}

impl Form {
    /// The point's value, unless the raw one is of the wrong type.
    pub fn read(self, raw: &Value) -> Option<Value> {
        match (self, raw) {
            (Self::Switch, Value::Bool(_)) | (Self::Name, Value::Text(_)) => Some(raw.clone()),
            (Self::Switch, _) => raw.as_float().map(|number| (number != 0.0).into()),
            (Self::Gain(law), _) => {
                let position = raw.as_float().filter(|position| (0.0..=1.0).contains(position))?;
                Some(law.gain(position).into())
            }
            (Self::Field(place), Value::List(fields)) => Kind::Text.accept(fields.get(place)?.clone()).ok(),
            (Self::Field(0), Value::Text(_)) => Some(raw.clone()),
            (Self::Name | Self::Field(_), _) => None,
            (Self::Raw { kind, .. }, _) => kind.accept(raw.clone()).ok(),
        }
    }

    /// The arguments that give the point a value.
    pub fn write(self, value: &Value) -> Result<Vec<OscType>, String> {
        match (self, value) {
            (Self::Field(_), _) => Err("this point cannot be written".into()),
            (Self::Gain(law), _) => {
                let kind = Kind::Decibels(law.least, law.most);
                let gain = kind.accept(value.clone())?.as_float().unwrap_or(law.least);
                Ok(vec![arguments::float(law.position(gain))?])
            }
            (Self::Name, Value::Text(name)) if name.len() > MAX_NAME_BYTES => {
                Err(format!("{} is longer than the {MAX_NAME_BYTES} bytes of a strip's name", value.quoted()))
            }
            (_, Value::List(items)) if items.is_empty() => Err("an empty list is no value to write".into()),
            _ => arguments::from_value(value).map(without_booleans),
        }
    }

    /// A value as it will read back.
    pub fn prepare(self, value: &Value) -> Result<Value, String> {
        let raw = arguments::to_value(&self.write(value)?);
        self.read(&raw).ok_or_else(|| format!("{} does not suit this point", value.quoted()))
    }

    /// How far the raw value may be from the one written.
    pub fn tolerance(self) -> f64 {
        match self {
            Self::Gain(law) => law.step() + ROUNDING,
            Self::Raw { step, .. } => step + ROUNDING,
            Self::Switch | Self::Name | Self::Field(_) => 0.0,
        }
    }

    pub fn confirms(self, written: &Value, read: &Value) -> bool {
        match (self, written.as_float(), read.as_float()) {
            (Self::Gain(law), Some(written), Some(read)) => law.within_a_step(written, read),
            _ => is_near(written, read, self.tolerance()),
        }
    }
}

/// Whether two values are equal, or numbers no further apart than `tolerance`.
pub(super) fn is_near(a: &Value, b: &Value, tolerance: f64) -> bool {
    a == b || a.as_float().zip(b.as_float()).is_some_and(|(a, b)| (a - b).abs() <= tolerance)
}

/// These mixers take 1 and 0 for true and false.
pub(super) fn without_booleans(mut arguments: Vec<OscType>) -> Vec<OscType> {
    for argument in &mut arguments {
        if let OscType::Bool(value) = *argument {
            *argument = OscType::Int(value.into());
        }
    }
    arguments
}
