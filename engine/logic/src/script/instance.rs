//! A script that is running: its variables live in its closures for as long as this does.

use std::sync::Arc;

use airlogic_core::files::Fault;
use rhai::{CallFnOptions, Dynamic, EvalAltResult, FnPtr, Scope};

use super::budget::Budget;
use super::captured::check_sizes;
use super::host::{self, Effect, SharedHost, World};
use super::{Script, sandbox, span_at};

pub(crate) struct Instance {
    script: Arc<Script>,
    rhai: rhai::Engine,
    host: SharedHost,
    budget: Arc<Budget>,
}

/// A function given to `on` or `on_event`.
#[derive(Clone)]
pub(crate) struct Handler {
    pub function: FnPtr,
    takes_event: bool,
}

pub(crate) enum Call<'a> {
    TopLevel,
    Function(&'a str, Vec<Dynamic>),
    Handler(&'a Handler, rhai::Map),
    Timer(&'a FnPtr),
}

/// Why a call did not finish.
pub(crate) struct Stopped {
    pub fault: Fault,
    /// It ran too long or took too much memory.
    pub hit_limit: bool,
}

impl Instance {
    pub fn new(script: Arc<Script>) -> Self {
        let (mut rhai, host) = (sandbox(), SharedHost::default());
        host::register(&mut rhai, &host);
        let budget = Arc::new(Budget::new(script.uptime));
        let counted = Arc::clone(&budget);
        rhai.on_progress(move |_| (!counted.take_step()).then_some(Dynamic::UNIT));
        Self { script, rhai, host, budget }
    }

    pub fn handler(&self, function: FnPtr) -> Handler {
        let mut candidates =
            self.script.ast.iter_functions().filter(|known| known.name == function.fn_name());
        let takes_event = candidates.any(|known| known.params.len() > function.curry().len());
        Handler { function, takes_event }
    }

    /// Runs part of the script. What it asked for before an error still counts, unless the error
    /// was a limit: a runaway loop's thousands of writes must not reach the air.
    pub fn call(&self, world: World<'_>, call: Call<'_>) -> (Vec<Effect>, Option<Stopped>) {
        {
            let mut host = self.host.lock();
            std::mem::swap(&mut host.points, world.points);
            if !Arc::ptr_eq(&host.alerts, world.alerts) {
                host.alerts = Arc::clone(world.alerts);
            }
            host.at_top_level = matches!(call, Call::TopLevel);
        }
        self.budget.renew();
        let called = match call {
            Call::Handler(Handler { function, .. }, _) | Call::Timer(function) => Some(function),
            Call::TopLevel | Call::Function(..) => None,
        };
        let (rhai, ast) = (&self.rhai, &self.script.ast);
        let result: Result<Dynamic, _> = match call {
            Call::TopLevel => rhai.eval_ast(ast),
            Call::Function(name, arguments) => rhai.call_fn_with_options(
                CallFnOptions::new().eval_ast(false),
                &mut Scope::new(),
                ast,
                name,
                arguments,
            ),
            Call::Handler(Handler { function, takes_event: true }, event) => {
                function.call(rhai, ast, (event,))
            }
            Call::Handler(Handler { function, .. }, _) | Call::Timer(function) => {
                function.call(rhai, ast, ())
            }
        };
        let mut host = self.host.lock();
        std::mem::swap(&mut host.points, world.points);
        let mut effects = std::mem::take(&mut host.effects);
        // A call can have changed only what these reach.
        let closures = called.into_iter().chain(effects.iter().filter_map(Effect::closure));
        let excess = self.budget.check().and_then(|()| check_sizes(rhai, closures)).err();
        let is_over = excess.is_some();
        let stopped = result.err().or(excess).map(|error| self.explain(*error, called));
        let stopped = stopped.map(|stopped| Stopped { hit_limit: stopped.hit_limit || is_over, ..stopped });
        if stopped.as_ref().is_some_and(|stopped| stopped.hit_limit) {
            effects.clear();
        }
        (effects, stopped)
    }

    fn explain(&self, mut error: EvalAltResult, called: Option<&FnPtr>) -> Stopped {
        let mut position = error.take_position();
        while let EvalAltResult::ErrorInFunctionCall(_, _, inner, _) = error {
            error = *inner;
            position = error.take_position().or_else(position);
        }
        let is_called = |name: &str| called.is_some_and(|called| called.fn_name() == name);
        if let Some(function) = self.script.ast.iter_fn_def().find(|function| is_called(&function.name)) {
            position = position.or_else(function.body.start_position());
        }
        let (message, hit_limit) = match &error {
            EvalAltResult::ErrorTooManyOperations(_) | EvalAltResult::ErrorTerminated(..) => {
                ("stopped: it ran too long".to_owned(), true)
            }
            EvalAltResult::ErrorStackOverflow(_) => ("stopped: its calls nest too deeply".to_owned(), true),
            EvalAltResult::ErrorDataTooLarge(..) | EvalAltResult::ErrorTooManyVariables(_) => {
                (format!("stopped: {error}"), true)
            }
            EvalAltResult::ErrorRuntime(thrown, _) => (thrown.to_string(), false),
            _ => (error.to_string(), false),
        };
        Stopped { fault: span_at(&self.script.source, position).error(message), hit_limit }
    }
}
