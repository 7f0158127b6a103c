//! A declared point's address, and its values as arguments.

use airlogic_core::files::{Faults, Node};
use airlogic_core::{Kind, Value};
use rosc::OscType;

use crate::custom;
use crate::osc::{arguments, syntax};

/// Keeps a message within one datagram.
const MAX_ARGUMENT_BYTES: usize = 4096;

/// What stands for true and false. Many programs know only the number types.
#[derive(Clone, Copy)]
enum Truth {
    Integer,
    Float,
    Tag,
}

pub(super) struct Point {
    pub address: String,
    kind: Kind,
    truth: Truth,
}

impl Point {
    pub fn read(address: &Node, kind: Kind, send_as: Option<&Node>, faults: &mut Faults) -> Self {
        faults.take(address.parse(syntax::check_point_address));
        let truths = [("integer", Truth::Integer), ("float", Truth::Float), ("bool", Truth::Tag)];
        let truth = custom::read_for(&[Kind::Bool], kind, send_as, faults, |node| node.choice(&truths));
        Self { address: address.key().to_owned(), kind, truth: truth.unwrap_or(Truth::Integer) }
    }

    /// A point with a type goes by the first argument. A bare address is a press, so reads as true.
    pub fn value_of(&self, arguments: &[OscType]) -> Result<Value, String> {
        let value = match (self.kind, arguments) {
            (Kind::Any | Kind::Bool, []) => return Ok(true.into()),
            (_, []) => return Err(format!("expected {}, found no argument", self.kind)),
            (Kind::Any, all) => arguments::to_value(all),
            (_, [first, ..]) => arguments::to_value(std::slice::from_ref(first)),
        };
        match (self.kind, value.as_float(), value.as_text()) {
            (Kind::Bool, Some(number), _) => Ok((number != 0.0).into()),
            (Kind::Any | Kind::Text, ..) | (.., None) => self.kind.accept(value),
            (.., Some(text)) => self.kind.parse(text),
        }
    }

    pub fn arguments_for(&self, value: &Value) -> Result<Vec<OscType>, String> {
        if value.to_string().len() > MAX_ARGUMENT_BYTES {
            return Err(format!("the value is longer than {MAX_ARGUMENT_BYTES} bytes"));
        }
        Ok(match (self.kind, value, self.truth) {
            (Kind::Bool, &Value::Bool(on), Truth::Integer) => vec![OscType::Int(on.into())],
            (Kind::Bool, &Value::Bool(on), Truth::Float) => vec![OscType::Float(on.into())],
            _ => arguments::from_value(value)?,
        })
    }
}
