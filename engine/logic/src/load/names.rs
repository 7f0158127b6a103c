//! The first pass over the rule files: every var, signal and rule gets its name and its points,
//! so that any file can use those of any other.

use std::collections::HashMap;
use std::sync::Arc;

use airlogic_core::device::Flow;
use airlogic_core::files::{Content, Fault, Node, Span};
use airlogic_core::{Kind, Value};

use super::Loader;
use super::for_each::{Allowance, Bindings, repetitions, substitute};
use crate::expr::{Compiler, Expr, Type, is_reserved, untyped};
use crate::ids::{PointId, RuleId, SignalId};
use crate::points::Home;
use crate::station::Signal;

/// A rule that has a name and is still to be read.
pub(super) struct Declared<'a> {
    pub name: Arc<str>,
    pub span: Span,
    pub enabled: PointId,
    pub written: &'a Node,
    pub bindings: Bindings,
}

/// A name that stands first in an expression's point.
pub(super) fn name(node: &Node) -> Result<&str, Fault> {
    match node.identifier()? {
        name if is_reserved(name) => Err(node
            .error(format!("`{name}` has a meaning of its own in expressions"))
            .help("choose another name")),
        name => Ok(name),
    }
}

/// Where each name was first given.
#[derive(Default)]
struct Register(HashMap<String, Span>);

impl Register {
    fn claim(&mut self, what: &str, name: &str, place: &Node) -> Result<(), Fault> {
        let Some(first) = self.0.insert(format!("{what} {name}"), place.span.clone()) else { return Ok(()) };
        let fault = place.error(format!("there are two {what}s called `{name}`"));
        Err(if Arc::ptr_eq(first.source(), place.span.source()) && first.range() == place.span.range() {
            fault.help("put each `for_each` variable in the name, as in `mic_$n`")
        } else {
            fault.see(&first, "the other is here")
        })
    }
}

impl Loader<'_> {
    pub(super) fn declare<'a>(&mut self, documents: &'a [Node]) -> Vec<Declared<'a>> {
        let (mut register, mut allowance) = (Register::default(), Allowance::new());
        let (mut signals, mut rules) = (Vec::new(), Vec::new());
        for document in documents {
            let Some(mut fields) = self.faults.take(document.fields()) else { continue };
            let mut section = |key| fields.optional(key, &mut self.faults, Node::entries).unwrap_or_default();
            let (new_signals, new_vars, new_rules) = (section("signals"), section("vars"), section("rules"));
            fields.finish(&mut self.faults);
            for (key, value) in new_signals {
                let claimed = name(key).and_then(|name| register.claim("signal", name, key));
                signals.extend(self.faults.take(claimed).map(|()| (key, value)));
            }
            for (key, value) in new_vars {
                let claimed = key.identifier().and_then(|name| register.claim("var", name, key));
                if self.faults.take(claimed).is_some() {
                    self.declare_var(key.key(), value);
                }
            }
            for (key, written) in new_rules {
                for bindings in
                    self.faults.take(repetitions(key, written, &mut allowance)).unwrap_or_default()
                {
                    let key = substitute(key, &bindings);
                    let claimed = key.identifier().and_then(|name| register.claim("rule", name, &key));
                    if self.faults.take(claimed).is_none() {
                        break;
                    }
                    rules.push(self.declare_rule(RuleId::at(rules.len()), &key, written, bindings));
                }
            }
        }
        self.declare_signals(&signals);
        rules
    }

    fn declare_var(&mut self, name: &str, first: &Node) {
        let value = self.faults.take(first.text().and_then(|_| untyped(first)));
        let is_level = first.key().to_ascii_lowercase().contains("db");
        let kind = match value {
            Some(Value::Bool(_)) => Kind::Bool,
            Some(Value::Int(_)) => Kind::INTEGER,
            Some(Value::Float(_)) if is_level => Kind::DECIBELS,
            Some(Value::Float(_)) => Kind::NUMBER,
            Some(Value::Text(_)) => Kind::Text,
            _ => Kind::Any,
        };
        let point = self.station.points.add(&format!("vars.{name}"), kind, Home::Var);
        self.station.points[point].value = value;
    }

    fn declare_rule<'a>(
        &mut self,
        id: RuleId,
        key: &Node,
        written: &'a Node,
        bindings: Bindings,
    ) -> Declared<'a> {
        let name: Arc<str> = key.key().into();
        let mut add =
            |facet: &str, kind, home| self.station.points.add(&format!("rules.{name}.{facet}"), kind, home);
        let enabled = add("enabled", Kind::Bool, Home::Enabled(id));
        if let Some(failover) = child(written, "failover") {
            let sources = child(failover, "sources").map_or(&[][..], Node::items).iter();
            let names =
                sources.filter_map(|source| Some(substitute(child(source, "name")?, &bindings).key().into()));
            add("source", Kind::Text, Home::Source(id, names.collect()));
            add("state", Kind::Text, Home::Derived);
            self.station.failovers.insert(name.clone());
        } else if child(written, "schedule").is_some() {
            add("slot", Kind::Text, Home::Derived);
        }
        self.station.rule_ids.insert(name.clone(), id);
        Declared { name, span: key.span.clone(), enabled, written, bindings }
    }

    /// Compiles the signals, each after those that it reads.
    fn declare_signals(&mut self, signals: &[(&Node, &Node)]) {
        let places: HashMap<&str, usize> =
            signals.iter().enumerate().map(|(index, (key, _))| (key.key(), index)).collect();
        let needs = |(_, value): &(&Node, &Node)| {
            Compiler::names(value.key()).filter_map(|name| places.get(name).copied()).collect()
        };
        let (order, cycles) = dependency_order(&signals.iter().map(needs).collect::<Vec<_>>());
        for cycle in cycles {
            let names: Vec<&str> =
                cycle.iter().chain(cycle.first()).map(|index| signals[*index].0.key()).collect();
            let fault = signals[cycle[0]]
                .0
                .error(format!("signals read each other in a circle: {}", names.join(" -> ")));
            self.faults.add(fault.help("to remember something, use a var"));
        }
        let add = |(place, index): (usize, &usize)| {
            self.station.points.add(signals[*index].0.key(), Kind::Any, Home::Signal(SignalId::at(place)))
        };
        let points: Vec<PointId> = order.iter().enumerate().map(add).collect();
        for (index, point) in order.into_iter().zip(points) {
            let expr = self.compile(|compiler| compiler.typed(signals[index].1, Type::Any));
            let points = &mut self.station.points;
            points[point].kind = expr.as_ref().map_or(Kind::Any, |expr| expr.ty.kind());
            let expr = expr.unwrap_or_else(|| Expr::constant(false.into()));
            if expr.ty == Type::Number && expr.reads.iter().any(|read| points[*read].flow == Flow::Meter) {
                points[point].flow = Flow::Meter;
            }
            self.station.signals.push(Signal { point, expr });
        }
    }
}

fn child<'a>(map: &'a Node, key: &str) -> Option<&'a Node> {
    let Content::Map(entries) = &map.content else { return None };
    entries.iter().find(|(name, _)| name.key() == key).map(|(_, value)| value)
}

/// Every item after those that it needs, and the cycles that make this impossible.
fn dependency_order(needs: &[Vec<usize>]) -> (Vec<usize>, Vec<Vec<usize>>) {
    const MAX_CYCLES: usize = 20;
    let (mut order, mut cycles) = (Vec::new(), Vec::new());
    let (mut entered, mut done) = (vec![false; needs.len()], vec![false; needs.len()]);
    for root in 0..needs.len() {
        if std::mem::replace(&mut entered[root], true) {
            continue;
        }
        // A stack of our own, since a file decides how long a chain is.
        let mut path = vec![(root, needs[root].iter())];
        while let Some((item, rest)) = path.last_mut() {
            match rest.next().copied() {
                None => {
                    done[*item] = true;
                    order.push(*item);
                    path.pop();
                }
                Some(next) if !std::mem::replace(&mut entered[next], true) => {
                    path.push((next, needs[next].iter()))
                }
                Some(next) if !done[next] && cycles.len() < MAX_CYCLES => {
                    cycles
                        .push(path.iter().map(|(item, _)| *item).skip_while(|item| *item != next).collect());
                }
                Some(_) => {}
            }
        }
    }
    (order, cycles)
}
