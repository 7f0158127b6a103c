//! Values as rules give them: literals, expressions, or text with `${…}` filled in.

use std::ops::Range;

use airlogic_core::files::{Content, Fault, Node};
use airlogic_core::{Kind, Value, units};

use super::scan::quoted_length;
use super::{Compiler, Expr, Term, Type};
use crate::ids::PointId;

impl Compiler<'_> {
    /// A value for a point. If it is constant, it is checked now and put in the point's own form.
    pub fn value(&mut self, node: &Node, target: PointId) -> Result<Expr, Fault> {
        let (kind, text) = (self.points[target].kind, node.text()?);
        let expr = if text.contains("${") {
            self.text(node)?
        } else if kind == Kind::Bool || kind.is_number() {
            let literal = match kind {
                Kind::Bool => units::boolean(text).map(Value::Bool),
                Kind::Decibels(..) => units::decibels(text).map(Value::Float),
                _ => units::number(text),
            };
            match literal {
                Ok(value) => Expr::constant(value),
                Err(cause) if cause.contains("comma") && !text.contains('(') => return Err(node.error(cause)),
                Err(_) => self.typed(node, Type::of(kind))?,
            }
        } else if kind != Kind::Text && self.names_a_point(text) {
            return Err(node
                .error(format!("this would be taken as the name \"{text}\", not as the value of that point"))
                .help(format!("write \"${{{text}}}\"")));
        } else if kind == Kind::Any {
            Expr::constant(untyped(node)?)
        } else {
            Expr::constant(text.into())
        };
        let Some(constant) = expr.as_constant() else { return Ok(expr) };
        let prepared = self.points.prepare(target, constant.clone());
        prepared
            .map(Expr::constant)
            .map_err(|cause| node.error(format!("`{}` cannot take this: {cause}", self.points[target].name)))
    }

    /// An argument for a script: a literal, or text with values filled in.
    pub fn argument(&mut self, node: &Node) -> Result<Expr, Fault> {
        match node.text() {
            Ok(text) if text.contains("${") => self.text(node),
            Ok(text) if self.names_a_point(text) || text.starts_with("event.") => {
                // A function may well want a point's name, so a quoted one is taken as that.
                match node.content {
                    Content::Scalar { quoted: true, .. } => Ok(Expr::constant(text.into())),
                    _ => Err(node
                        .error("it is not clear whether this point's name or its value is meant")
                        .help(format!("write \"{text}\" for the name, or \"${{{text}}}\" for the value"))),
                }
            }
            _ => untyped(node).map(Expr::constant),
        }
    }

    /// Text for a device: unknown if a value in it is. A lone `${…}` keeps its value's type.
    pub fn text(&mut self, node: &Node) -> Result<Expr, Fault> {
        self.template(node, |term| term)
    }

    /// Text for people, in which an unknown value shows as that word.
    pub fn message(&mut self, node: &Node) -> Result<Expr, Fault> {
        self.template(node, |term| Term::Shown(Box::new(term)))
    }

    fn template(&mut self, node: &Node, wrap: fn(Term) -> Term) -> Result<Expr, Fault> {
        let text = node.text()?;
        let (mut parts, mut reads) = (Vec::new(), Vec::new());
        for stretch in stretches(node)? {
            match stretch {
                Stretch::Fixed(fixed) => parts.push(Term::Constant(fixed.into())),
                Stretch::Blank(place) => {
                    let filled = self.expression(node, place)?;
                    parts.push(wrap(filled.root));
                    reads.extend(filled.reads);
                }
            }
        }
        let root = match <[Term; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => Term::Text(parts),
        };
        Ok(Expr { root, text: text.into(), reads, ty: Type::Any })
    }

    fn names_a_point(&mut self, text: &str) -> bool {
        let might = text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.contains('.');
        self.points.find(text).is_some() || (might && self.points.resolve(text).is_ok())
    }
}

/// A literal with no type to go by. Quotes make it text.
pub(crate) fn untyped(node: &Node) -> Result<Value, Fault> {
    match &node.content {
        Content::Scalar { text, quoted: true } => Ok(text.as_str().into()),
        Content::List(items) => items.iter().map(untyped).collect(),
        Content::Map(entries) => {
            let fields: Result<Vec<_>, Fault> =
                entries.iter().map(|(key, value)| Ok((key.key(), untyped(value)?))).collect();
            Ok(Value::map(fields?))
        }
        _ => node.parse(|text| {
            if text.chars().all(|c| c.is_ascii_digit() || "+-,.".contains(c)) {
                units::refuse_decimal_comma(text)?;
            }
            let level = || units::decibels(text).ok().map(Value::Float);
            Ok(match units::guess(text) {
                text @ Value::Text(_) => level().unwrap_or(text),
                value => value,
            })
        }),
    }
}

/// A part of a text with `${…}` in it.
pub(crate) enum Stretch<'a> {
    Fixed(&'a str),
    /// The bytes between `${` and `}`.
    Blank(Range<usize>),
}

pub(crate) fn stretches(node: &Node) -> Result<Vec<Stretch<'_>>, Fault> {
    let (text, mut stretches, mut at) = (node.text()?, Vec::new(), 0);
    while let Some(start) = text[at..].find("${").map(|next| at + next) {
        let length = closing_brace(&text[start..])
            .ok_or_else(|| node.span_of(start..start + 2).error("this `${` is never closed"))?;
        stretches.extend((start > at).then(|| Stretch::Fixed(&text[at..start])));
        stretches.push(Stretch::Blank(start + 2..start + length));
        at = start + length + 1;
    }
    stretches.extend((text.len() > at).then(|| Stretch::Fixed(&text[at..])));
    Ok(stretches)
}

/// Where the brace is that closes the `${` with which `text` starts.
fn closing_brace(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0, 0);
    loop {
        let next = text[at..].chars().next()?;
        match next {
            '{' => depth += 1,
            '}' if depth == 1 => return Some(at),
            '}' => depth -= 1,
            _ => {}
        }
        at += if next == '"' { quoted_length(&text[at..], next) } else { next.len_utf8() };
    }
}
