//! Finds a script's faults before it runs, and what it will need from the devices.

use std::sync::Arc;

use airlogic_core::device::Access;
use airlogic_core::files::{Fault, Faults, Source};
use airlogic_core::{Kind, Value, units};
use rhai::{AST, ASTNode, Expr, FnCallExpr, Position, Stmt};

use super::host::{Effect, FUNCTIONS, Repeat, World};
use super::{
    Call, Instance, Script, Uptime, builtin_functions, free_captured, from_dynamic, sandbox, span_at,
};
use crate::calendar::parse;
use crate::ids::{DeviceId, PointId};
use crate::points::Pattern;

/// What a script's text and its top level show that it uses.
#[derive(Default)]
pub(crate) struct Mentions {
    pub patterns: Vec<Pattern>,
    pub overheard: Vec<DeviceId>,
    pub pulsed: Vec<PointId>,
    pub constants: Vec<(PointId, Value)>,
}

/// Compiles and checks a script, and tries its top level with no effect.
pub(crate) fn check(
    source: &Arc<Source>,
    world: World<'_>,
    uptime: Uptime,
    mentions: &mut Mentions,
    faults: &mut Faults,
) -> Option<Script> {
    let compiled = sandbox().set_strict_variables(true).compile(source.text()).map_err(|error| {
        let span = span_at(source, error.position());
        let curly = source.text()[source.line_range(span.line())].contains(['“', '”', '‘', '’']);
        let fault = span.error(error.err_type().to_string());
        match error.err_type() {
            _ if curly => fault.help("curly quotes do not quote anything: use straight ones"),
            rhai::ParseErrorType::VariableUndefined(_) => fault.help(
                "a point is read with get(\"name\"); a `fn` sees only its own arguments, a closure sees more",
            ),
            _ => fault,
        }
    });
    let ast = faults.take(compiled)?;
    let errors_before = faults.errors();
    let mut checker = Checker { source, ast: &ast, world, mentions };
    ast.walk(&mut |path| {
        let checked = match path.last() {
            Some(ASTNode::Expr(Expr::FnCall(call, at)) | ASTNode::Stmt(Stmt::FnCall(call, at))) => {
                checker.call(call, *at)
            }
            Some(ASTNode::Expr(Expr::MethodCall(call, at))) => checker.exists(&call.name, *at),
            _ => Ok(()),
        };
        faults.take(checked);
        true
    });
    let world = checker.world;
    let script = |ast| Script {
        name: source.path().into(),
        source: Arc::clone(source),
        ast,
        uptime,
        crons: Vec::new(),
    };
    if faults.errors() > errors_before {
        return Some(script(ast));
    }
    let trial = Instance::new(Arc::new(script(ast.clone())));
    let (effects, stopped) = trial.call(World { points: world.points, alerts: world.alerts }, Call::TopLevel);
    stopped.into_iter().for_each(|stopped| faults.add(stopped.fault));
    free_captured(effects.iter().filter_map(Effect::closure));
    let mut script = script(ast);
    for effect in effects {
        match effect {
            Effect::On(pattern, _) => {
                mentions.patterns.extend(world.points.select(&pattern).unwrap_or_default())
            }
            Effect::OnEvent(device, _) => mentions.overheard.extend(world.points.device(&device)),
            Effect::Timer(_, Repeat::Cron(pattern, timetable), _) => script.crons.push((pattern, timetable)),
            _ => {}
        }
    }
    Some(script)
}

struct Checker<'a, 'w> {
    source: &'a Arc<Source>,
    ast: &'a AST,
    world: World<'w>,
    mentions: &'a mut Mentions,
}

impl Checker<'_, '_> {
    fn exists(&self, name: &str, at: Position) -> Result<(), Fault> {
        let known = || {
            let ours = FUNCTIONS.iter().map(|(name, _)| *name).chain(["print", "debug"]);
            ours.chain(self.ast.iter_functions().map(|function| function.name))
                .chain(builtin_functions().iter().map(String::as_str))
        };
        if known().any(|known| known == name) {
            return Ok(());
        }
        let fault = span_at(self.source, at).error(format!("unknown function `{name}`"));
        Err(match name {
            "sleep" | "wait" => fault.help("a script cannot wait: use after(\"2s\", || …)"),
            _ => fault.suggest(name, known()),
        })
    }

    fn call(&mut self, call: &FnCallExpr, at: Position) -> Result<(), Fault> {
        if call.op_token.is_some() {
            return Ok(());
        }
        let (name, given) = (call.name.as_str(), call.args.len());
        self.exists(name, at)?;
        let own: Vec<usize> =
            self.ast.iter_functions().filter(|own| own.name == name).map(|own| own.params.len()).collect();
        let ours = FUNCTIONS.iter().find(|(ours, _)| *ours == name).map_or(&[][..], |(_, counts)| counts);
        // Rhai has a `get`, a `set` and a `log` too, which never take text first.
        let may_be_builtin = builtin_functions().contains(name)
            && (ours.is_empty() || call.args.first().and_then(text).is_none());
        match own.first().or(ours.last()) {
            _ if own.contains(&given) => Ok(()),
            _ if ours.contains(&given) => self.arguments(name, &call.args),
            Some(wanted) if !may_be_builtin => Err(span_at(self.source, at)
                .error(format!("`{name}` takes {wanted} argument(s), and is given {given}"))),
            _ => Ok(()),
        }
    }

    /// Checks whichever arguments of one of our functions are written out.
    fn arguments(&mut self, function: &str, arguments: &[Expr]) -> Result<(), Fault> {
        let source = self.source;
        let at = |index: usize| span_at(source, arguments[index].start_position());
        let timed = match (function, arguments.len()) {
            ("after" | "every", _) => Some(0),
            ("pulse", 2) | ("fade", _) => Some(arguments.len() - 1),
            _ => None,
        };
        if let Some(index) = timed
            && let Some(duration) = literal(&arguments[index])
        {
            units::duration(&duration.to_string()).map_err(|cause| at(index).error(cause))?;
        }
        let points = &mut *self.world.points;
        let Some(first) = text(&arguments[0]) else {
            if let ("get" | "toggle" | "fade", Expr::InterpolatedString(parts, _)) = (function, &arguments[0])
            {
                // Whatever is filled in is most likely a number, and the value must be at hand when asked for.
                let pattern: String = parts.iter().map(|part| text(part).unwrap_or("*")).collect();
                self.mentions.patterns.extend(points.select(&pattern).unwrap_or_default());
            }
            return Ok(());
        };
        match function {
            "get" => points.resolve(first).map(drop),
            "on" => points.select(first).map(drop),
            "on_event" | "send" => points.device(first).map(drop),
            "cron" => parse::cron(first).map(drop).map_err(Fault::general),
            "run" => points.resolve(&format!("rules.{first}.enabled")).map(drop).map_err(|_| {
                let rules = points
                    .iter()
                    .filter_map(|(_, point)| point.name.strip_prefix("rules.")?.strip_suffix(".enabled"));
                Fault::general(format!("unknown rule `{first}`")).suggest(first, rules)
            }),
            "notify" if !self.world.alerts.iter().any(|alert| **alert == *first) => {
                Err(Fault::general(format!("unknown alert `{first}`"))
                    .suggest(first, self.world.alerts.iter()))
            }
            "set" | "fade" | "toggle" | "pulse" => {
                self.write(function, first, arguments.get(1).and_then(literal))
            }
            _ => Ok(()),
        }
        .map_err(|fault| fault.at(at(0)))
    }

    fn write(&mut self, function: &str, name: &str, value: Option<Value>) -> Result<(), Fault> {
        let points = &mut *self.world.points;
        let point = points.resolve(name)?;
        let refuse = |cause: &str| Fault::general(format!("cannot {function} `{name}`: {cause}"));
        match (function, value) {
            _ if points[point].access == Access::Read => return Err(refuse("it is read-only")),
            ("toggle" | "pulse", _) if !matches!(points[point].kind, Kind::Bool | Kind::Any) => {
                return Err(refuse("it is not a true-or-false point"));
            }
            ("pulse", _) => self.mentions.pulsed.push(point),
            ("set" | "fade", Some(value)) => {
                self.mentions
                    .constants
                    .push((point, points.prepare(point, value).map_err(|cause| refuse(&cause))?));
            }
            _ => {}
        }
        Ok(())
    }
}

fn text(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::StringConstant(text, _) => Some(text),
        _ => None,
    }
}

fn literal(expr: &Expr) -> Option<Value> {
    from_dynamic(expr.get_literal_value(None)?).ok()?
}
