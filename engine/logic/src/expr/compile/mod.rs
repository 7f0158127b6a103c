//! From the text of an expression to a checked [`Expr`].

mod faults;
mod fragment;

use std::ops::Range;

use airlogic_core::files::{Fault, Node};
use airlogic_core::{Kind, units};
use rhai::{FnCallExpr, Position, Stmt};

use super::scan::{Atom, Form, Scanned, scan};
use super::{Comparison, EventField, Expr, RHAI, Term, Type};
use crate::calendar::Window;
use crate::ids::PointId;
use crate::points::{Home, Points};

/// Far more than anyone could read. It bounds the time and the stack that one expression takes.
const MAX_EXPRESSION_BYTES: usize = 16 << 10;

/// Each `between(…)` is a point of its own, which the engine changes on time.
pub(crate) type Windows = Vec<(PointId, Window)>;

pub(crate) struct Compiler<'a> {
    pub points: &'a mut Points,
    pub windows: &'a mut Windows,
    /// Whether `event.…` may be used.
    pub has_event: bool,
}

impl Compiler<'_> {
    /// The names in an expression, without looking them up.
    pub fn names(text: &str) -> impl Iterator<Item = &str> {
        scan(text).atoms.into_iter().map(|atom| text[atom.range].trim().trim_matches('"'))
    }

    pub fn condition(&mut self, node: &Node) -> Result<Expr, Fault> {
        self.typed(node, Type::Bool)
    }

    pub fn typed(&mut self, node: &Node, wanted: Type) -> Result<Expr, Fault> {
        let text = node.text()?;
        let expr = self.expression(node, 0..text.len())?;
        if !expr.ty.fits(wanted) {
            return Err(node.error(format!("expected {}, but this is {}", wanted.kind(), expr.ty.kind())));
        }
        Ok(expr)
    }

    /// Compiles part of a node's text.
    pub fn expression(&mut self, node: &Node, part: Range<usize>) -> Result<Expr, Fault> {
        let text = &node.text()?[part.clone()];
        if text.len() > MAX_EXPRESSION_BYTES {
            return Err(
                node.error(format!("an expression may have at most {} KiB", MAX_EXPRESSION_BYTES >> 10))
            );
        }
        let scanned = scan(text);
        let mut lowering =
            Lowering { compiler: self, node, text, offset: part.start, scanned: &scanned, reads: Vec::new() };
        let (root, ty) = lowering.whole()?;
        let mut reads = lowering.reads;
        reads.sort_unstable();
        reads.dedup();
        Ok(Expr { root, text: text.trim().into(), reads, ty })
    }
}

/// Turns Rhai's tree for one expression into ours.
struct Lowering<'a, 'c> {
    compiler: &'a mut Compiler<'c>,
    node: &'a Node,
    text: &'a str,
    /// Where `text` starts in the node's.
    offset: usize,
    scanned: &'a Scanned,
    reads: Vec<PointId>,
}

type Typed = Result<(Term, Type), Fault>;

impl Lowering<'_, '_> {
    fn whole(&mut self) -> Typed {
        if let [only] = &self.scanned.atoms[..]
            && only.variable == self.scanned.code.trim()
        {
            return self.atom(only);
        }
        let ast = RHAI.compile_expression(&self.scanned.code).map_err(|error| self.syntax_error(&error))?;
        self.block(ast.statements())?.ok_or_else(|| self.node.error("an expression is missing here"))
    }

    /// Lowers a block that is one expression. Nothing, if it is not.
    fn block(&mut self, block: &[Stmt]) -> Result<Option<(Term, Type)>, Fault> {
        Ok(match block {
            [Stmt::Expr(expr)] => Some(self.lower(expr)?),
            [Stmt::FnCall(call, position)] => Some(self.lower(&rhai::Expr::FnCall(call.clone(), *position))?),
            [Stmt::Block(inner)] => self.block(inner.statements())?,
            [Stmt::If(flow, position)] => {
                let condition = self.truth(&flow.expr)?;
                match (self.block(flow.body.statements())?, self.block(flow.branch.statements())?) {
                    (Some((then, ty)), Some((otherwise, other_ty))) => Some((
                        Term::If(Box::new([condition, then, otherwise])),
                        if ty == other_ty { ty } else { Type::Any },
                    )),
                    _ => {
                        return Err(
                            self.error_at(*position, "this `if` needs a value on both sides of an `else`")
                        );
                    }
                }
            }
            _ => None,
        })
    }

    fn lower(&mut self, expr: &rhai::Expr) -> Typed {
        use rhai::Expr as E;
        match expr {
            E::Variable(..) => self.variable(expr),
            E::And(operands, _) => Ok((Term::All(self.truths(operands)?), Type::Bool)),
            E::Or(operands, _) => Ok((Term::Any(self.truths(operands)?), Type::Bool)),
            E::FnCall(call, position) => match (call.name.as_str(), &call.args[..], comparison(call)) {
                ("!", [operand], _) => Ok((Term::Not(Box::new(self.truth(operand)?)), Type::Bool)),
                (_, [left, right], Some(comparison)) => self.compare(comparison, left, right, *position),
                _ => self.fragment(expr),
            },
            E::Stmt(block) => self.block(block.statements())?.map_or_else(|| self.fragment(expr), Ok),
            _ => self.fragment(expr),
        }
    }

    fn truths(&mut self, operands: &[rhai::Expr]) -> Result<Vec<Term>, Fault> {
        operands.iter().map(|operand| self.truth(operand)).collect()
    }

    fn truth(&mut self, expr: &rhai::Expr) -> Result<Term, Fault> {
        match self.lower(expr)? {
            (term, Type::Bool | Type::Any) => Ok(term),
            (_, ty) => Err(self.error_at(
                expr.start_position(),
                format!("expected true or false, but this is {}", ty.kind()),
            )),
        }
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        left: &rhai::Expr,
        right: &rhai::Expr,
        at: Position,
    ) -> Typed {
        let ((left, left_ty), (mut right_term, mut right_ty)) = (self.lower(left)?, self.lower(right)?);
        let is_off = self
            .atom_for(right)
            .is_some_and(|atom| self.text[atom.range.clone()].eq_ignore_ascii_case("off"));
        if left_ty == Type::Number && is_off {
            (right_term, right_ty) = (Term::Constant(f64::NEG_INFINITY.into()), Type::Number);
        }
        // Rhai would call any such comparison false, without a word.
        if !left_ty.fits(right_ty) {
            return Err(
                self.error_at(at, format!("this compares {} with {}", left_ty.kind(), right_ty.kind()))
            );
        }
        let points = &self.compiler.points;
        for (side, other_ty) in [(&left, right_ty), (&right_term, left_ty)] {
            if let (Term::Point(id), Type::Text) = (side, other_ty)
                && let Some(named_by) = points[*id].named_by
            {
                let fault = self.error_at(
                    at,
                    format!("`{}` reads as a number, so never equals a name", points[*id].name),
                );
                return Err(fault.help(format!("compare `{}` instead", points[named_by].name)));
            }
        }
        Ok((Term::Compare(comparison, Box::new([left, right_term])), Type::Bool))
    }

    fn atom_for(&self, expr: &rhai::Expr) -> Option<&Atom> {
        let rhai::Expr::Variable(variable, ..) = expr else { return None };
        self.scanned.atoms.iter().find(|atom| atom.variable == variable.1.as_str())
    }

    fn variable(&mut self, expr: &rhai::Expr) -> Typed {
        let atom = self
            .atom_for(expr)
            .cloned()
            .ok_or_else(|| self.error_at(expr.position(), "this is not a point"))?;
        self.atom(&atom)
    }

    fn atom(&mut self, atom: &Atom) -> Typed {
        let text = self.text[atom.range.clone()].trim();
        let span = self.node.span_of(self.offset + atom.range.start..self.offset + atom.range.end);
        let id = match (atom.form, units::boolean(text), text.strip_prefix("event.")) {
            (Form::Name, Ok(literal), _) => return Ok((Term::Constant(literal.into()), Type::Bool)),
            (Form::Name, _, Some(field)) => return self.event_field(field).map_err(|fault| fault.at(span)),
            (Form::Between, ..) => self.window(text).map_err(|message| span.error(message))?,
            _ => self.compiler.points.resolve(text.trim_matches('"')).map_err(|fault| fault.at(span))?,
        };
        self.reads.push(id);
        Ok(match atom.form {
            Form::Known => (Term::Known(id), Type::Bool),
            _ => (Term::Point(id), Type::of(self.compiler.points[id].kind)),
        })
    }

    fn event_field(&self, field: &str) -> Typed {
        match field {
            _ if !self.compiler.has_event => {
                Err(Fault::general("only the `if:` and actions of a `changed:` rule have an `event`"))
            }
            "point" => Ok((Term::Event(EventField::Point), Type::Text)),
            "value" => Ok((Term::Event(EventField::Value), Type::Any)),
            "previous" => Ok((Term::Event(EventField::Previous), Type::Any)),
            _ => Err(Fault::general(format!("an event has no `{field}`"))
                .suggest(field, ["point", "value", "previous"])),
        }
    }

    fn window(&mut self, arguments: &str) -> Result<PointId, String> {
        let parts: Vec<&str> = arguments.split(['"', '\'']).map(str::trim).collect();
        let ["", from, ",", to, ""] = parts[..] else {
            return Err(
                "`between` takes two times in straight quotes, as in between(\"22:00\", \"03:00\")".into()
            );
        };
        let name = format!("between(\"{from}\", \"{to}\")");
        if let Some(known) = self.compiler.points.find(&name) {
            return Ok(known);
        }
        let window = Window::parse(from, to)?;
        let id = self.compiler.points.add(&name, Kind::Bool, Home::Derived);
        self.compiler.windows.push((id, window));
        Ok(id)
    }
}

fn comparison(call: &FnCallExpr) -> Option<Comparison> {
    Some(match call.name.as_str() {
        "==" => Comparison::Equal,
        "!=" => Comparison::Unequal,
        "<" => Comparison::Less,
        "<=" => Comparison::LessOrEqual,
        ">" => Comparison::Greater,
        ">=" => Comparison::GreaterOrEqual,
        _ => return None,
    })
}
