//! The parts of an expression that Rhai itself evaluates.

use airlogic_core::{Kind, Value};
use rhai::{AST, ASTNode, Dynamic, EvalAltResult, Module, Scope, Stmt};

use super::{Lowering, Typed};
use crate::expr::{RHAI, Term, Type};
use crate::points::Home;
use crate::script::{builtin_functions, from_dynamic, to_dynamic};

impl Lowering<'_, '_> {
    /// Leaves a part to Rhai, after trying it on sample values to learn its type and its faults.
    pub(super) fn fragment(&mut self, expr: &rhai::Expr) -> Typed {
        let ast = AST::new([Stmt::Expr(Box::new(expr.clone()))], Module::new());
        let (mut variables, mut calls) = (Vec::new(), Vec::new());
        ast.walk(&mut |path| {
            match path.last() {
                Some(ASTNode::Expr(variable @ rhai::Expr::Variable(..))) => {
                    variables.push((*variable).clone())
                }
                Some(
                    ASTNode::Expr(rhai::Expr::FnCall(call, at) | rhai::Expr::MethodCall(call, at))
                    | ASTNode::Stmt(Stmt::FnCall(call, at)),
                ) => {
                    calls.extend(call.op_token.is_none().then(|| (call.name.clone(), *at)));
                }
                _ => {}
            }
            true
        });
        if let Some((name, at)) = calls.iter().find(|(name, _)| !builtin_functions().contains(name.as_str()))
        {
            let known = builtin_functions().iter().map(String::as_str).chain(["known", "between"]);
            return Err(self.error_at(*at, format!("unknown function `{name}`")).suggest(name, known));
        }
        let (mut inputs, mut samples) = (Vec::new(), Scope::new());
        for variable in &variables {
            let name = self.atom_for(variable).map(|atom| atom.variable.clone()).unwrap_or_default();
            let (term, ty) = self.variable(variable)?;
            if let Some(sample) = self.sample(&term, ty) {
                samples.push_dynamic(name.as_str(), to_dynamic(&sample));
            }
            inputs.push((name, term));
        }
        let ty = match RHAI
            .eval_ast_with_scope::<Dynamic>(&mut samples, &ast)
            .map(from_dynamic)
            .map_err(|error| *error)
        {
            Ok(Ok(Some(value))) if inputs.is_empty() => {
                let ty = Type::of_value(&value);
                return Ok((Term::Constant(value), ty));
            }
            Ok(Ok(Some(value))) => Type::of_value(&value),
            Err(EvalAltResult::ErrorFunctionNotFound(signature, at)) => {
                return Err(self.error_at(at, format!("the types do not fit: there is no `{signature}`")));
            }
            Err(mut error) if inputs.is_empty() => {
                return Err(self.error_at(error.take_position(), error.to_string()));
            }
            _ => Type::Any,
        };
        Ok((Term::Fragment(Box::new(ast), inputs), ty))
    }

    fn sample(&self, term: &Term, ty: Type) -> Option<Value> {
        match (term, ty) {
            (Term::Point(id), _)
                if matches!(self.compiler.points[*id].kind, Kind::Number(..) | Kind::Decibels(..)) =>
            {
                // A signal's numbers may be whole or not, so no sample speaks for all of them.
                (!matches!(self.compiler.points[*id].home, Home::Signal(_))).then_some(1.0.into())
            }
            (_, Type::Number) => Some(1.into()),
            (_, Type::Bool) => Some(true.into()),
            (_, Type::Text) => Some("1".into()),
            (_, Type::Any) => None,
        }
    }
}
