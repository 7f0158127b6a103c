//! Conditions and values: Rhai expressions over points, any of which may be unknown.
//!
//! Rhai parses them. Logic and comparisons are then evaluated here, since Rhai has no unknown;
//! everything else is handed back to Rhai in fragments.

mod compile;
mod polarity;
mod scan;
mod template;
#[cfg(test)]
mod tests;

use std::sync::{Arc, LazyLock};

use airlogic_core::{Kind, Value};
use rhai::{AST, Dynamic, EvalAltResult, Scope};

pub(crate) use compile::{Compiler, Windows};
pub(crate) use scan::is_reserved;
pub(crate) use template::{Stretch, stretches, untyped};

use crate::ids::PointId;
use crate::points::Points;
use crate::script::{from_dynamic, sandbox, to_dynamic};

/// What a gain that is off counts as in expressions and scripts. Rhai compares floats by their
/// relative difference, so every comparison with minus infinity would be false.
pub(crate) const OFF: f64 = -1000.0;

static RHAI: LazyLock<rhai::Engine> = LazyLock::new(sandbox);

#[derive(Debug)]
pub(crate) struct Expr {
    root: Term,
    /// As the user wrote it.
    pub text: Arc<str>,
    /// The points that it depends on.
    pub reads: Vec<PointId>,
    pub ty: Type,
}

/// What can be said of an expression's values before it runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Type {
    Bool,
    Number,
    Text,
    Any,
}

#[derive(Debug)]
enum Term {
    Constant(Value),
    Point(PointId),
    Known(PointId),
    Event(EventField),
    Not(Box<Term>),
    All(Vec<Term>),
    Any(Vec<Term>),
    Compare(Comparison, Box<[Term; 2]>),
    /// Condition, then, else.
    If(Box<[Term; 3]>),
    /// Text with values filled in: unknown if any is.
    Text(Vec<Term>),
    /// The word `unknown` in place of an unknown value, for messages.
    Shown(Box<Term>),
    /// For Rhai to evaluate, with these variables.
    Fragment(Box<AST>, Vec<(String, Term)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum EventField {
    Point,
    Value,
    Previous,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Comparison {
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// A point's change, as `changed:` rules and `on` handlers see it.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub point: Arc<str>,
    pub value: Value,
    pub previous: Option<Value>,
}

/// A value, unknown, or why it could not be worked out.
type Outcome = Result<Option<Value>, String>;

impl Expr {
    pub fn constant(value: Value) -> Self {
        Self {
            text: value.to_string().into(),
            ty: Type::of_value(&value),
            root: Term::Constant(value),
            reads: Vec::new(),
        }
    }

    /// A true-or-false point, or its opposite.
    pub fn pin(points: &Points, id: PointId, invert: bool) -> Self {
        let (root, text) = match (Term::Point(id), &points[id].name) {
            (term, name) if invert => (Term::Not(Box::new(term)), format!("!{name}").into()),
            (term, name) => (term, name.clone()),
        };
        Self { root, text, reads: vec![id], ty: Type::Bool }
    }

    pub fn as_constant(&self) -> Option<&Value> {
        match &self.root {
            Term::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn evaluate(&self, points: &Points, change: Option<&Change>) -> Outcome {
        self.root
            .evaluate(points, change)
            .map_err(|cause| format!("cannot work out `{}`: {cause}", self.text))
    }
}

impl Term {
    fn evaluate(&self, points: &Points, change: Option<&Change>) -> Outcome {
        let truth = |term: &Term| match term.evaluate(points, change)? {
            Some(Value::Bool(truth)) => Ok(Some(truth)),
            Some(other) => Err(format!("expected true or false, found {}", other.quoted())),
            None => Ok(None),
        };
        // One `decisive` operand settles it, whatever the others are and wherever it stands.
        let either = |terms: &[Term], decisive: bool| {
            let mut result = Some(!decisive);
            for term in terms {
                match truth(term)? {
                    Some(truth) if truth == decisive => return Ok(Some(decisive.into())),
                    Some(_) => {}
                    None => result = None,
                }
            }
            Ok(result.map(Value::Bool))
        };
        Ok(match self {
            Self::Constant(value) => Some(value.clone()),
            Self::Point(id) => points[*id].value.clone(),
            Self::Known(id) => Some(points[*id].value.is_some().into()),
            Self::Event(EventField::Point) => change.map(|change| Value::Text(change.point.clone())),
            Self::Event(EventField::Value) => change.map(|change| change.value.clone()),
            Self::Event(EventField::Previous) => change.and_then(|change| change.previous.clone()),
            Self::Not(term) => truth(term)?.map(|truth| Value::Bool(!truth)),
            Self::All(terms) => return either(terms, false),
            Self::Any(terms) => return either(terms, true),
            Self::Compare(comparison, sides) => {
                let (left, right) = (sides[0].evaluate(points, change)?, sides[1].evaluate(points, change)?);
                left.zip(right).map(|(left, right)| comparison.test(&left, &right).into())
            }
            Self::If(terms) => match truth(&terms[0])? {
                Some(truth) => terms[if truth { 1 } else { 2 }].evaluate(points, change)?,
                None => None,
            },
            Self::Text(parts) => {
                let shown = |part: &Term| Ok(part.evaluate(points, change)?.map(|value| value.to_string()));
                parts.iter().map(shown).collect::<Result<Option<String>, String>>()?.map(Value::from)
            }
            Self::Shown(term) => term.evaluate(points, change)?.or_else(|| Some("unknown".into())),
            Self::Fragment(ast, inputs) => {
                let mut scope = Scope::new();
                for (name, input) in inputs {
                    // An unknown input is left out, so that it matters only if Rhai comes to read it.
                    if let Some(value) = input.evaluate(points, change)? {
                        scope.push_dynamic(name.as_str(), to_dynamic(&value));
                    }
                }
                match RHAI.eval_ast_with_scope::<Dynamic>(&mut scope, ast).map_err(|error| *error) {
                    Ok(result) => from_dynamic(result)?,
                    Err(EvalAltResult::ErrorVariableNotFound(..)) => None,
                    Err(mut error) => return Err(error.clear_position().to_string()),
                }
            }
        })
    }
}

impl Comparison {
    /// Gives what Rhai gives, its tolerance for floats included.
    fn test(self, left: &Value, right: &Value) -> bool {
        use std::cmp::Ordering::{Equal, Greater, Less};
        let order = match (left, right, left.as_float().zip(right.as_float())) {
            (Value::Int(left), Value::Int(right), _) => Some(left.cmp(right)),
            (_, _, Some((left, right))) => {
                let [left, right] =
                    [left, right].map(|number| if number == f64::NEG_INFINITY { OFF } else { number });
                let scale = if left * right == 0.0 { 1.0 } else { left.abs().max(right.abs()) };
                if (left - right).abs() / scale <= f64::EPSILON {
                    Some(Equal)
                } else {
                    left.partial_cmp(&right)
                }
            }
            (Value::Text(left), Value::Text(right), _) => Some(left.cmp(right)),
            (Value::Bool(left), Value::Bool(right), _) => Some(left.cmp(right)),
            _ => (left == right).then_some(Equal),
        };
        match self {
            Self::Equal => order == Some(Equal),
            Self::Unequal => order != Some(Equal),
            Self::Less => order == Some(Less),
            Self::LessOrEqual => matches!(order, Some(Less | Equal)),
            Self::Greater => order == Some(Greater),
            Self::GreaterOrEqual => matches!(order, Some(Greater | Equal)),
        }
    }
}

impl Type {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Bool => Self::Bool,
            Kind::Integer(..) | Kind::Number(..) | Kind::Decibels(..) => Self::Number,
            Kind::Text => Self::Text,
            Kind::NumberOrName(..) | Kind::Any => Self::Any,
        }
    }

    fn of_value(value: &Value) -> Self {
        match value {
            Value::Bool(_) => Self::Bool,
            Value::Int(_) | Value::Float(_) => Self::Number,
            Value::Text(_) => Self::Text,
            Value::List(_) | Value::Map(_) => Self::Any,
        }
    }

    /// The kind of a signal of this type.
    pub fn kind(self) -> Kind {
        match self {
            Self::Bool => Kind::Bool,
            Self::Number => Kind::NUMBER,
            Self::Text => Kind::Text,
            Self::Any => Kind::Any,
        }
    }

    fn fits(self, other: Self) -> bool {
        self == other || self == Self::Any || other == Self::Any
    }
}
