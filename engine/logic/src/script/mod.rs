//! Rhai scripts: the sandbox, the functions that they call, and checking them before they run.

mod budget;
mod captured;
mod check;
mod convert;
mod host;
mod instance;
mod limits;
mod substitutes;

use std::sync::Arc;

use airlogic_core::files::{Source, Span};
use rhai::{AST, EvalAltResult, Position};

pub use budget::Uptime;
pub(crate) use captured::free_captured;
pub(crate) use check::{Mentions, check};
pub(crate) use convert::{from_dynamic, to_dynamic};
pub(crate) use host::{Effect, Repeat, World};
pub(crate) use instance::{Call, Handler, Instance};
pub(crate) use limits::{builtin_functions, sandbox};

use crate::calendar::Timetable;

type Answer<T> = Result<T, Box<EvalAltResult>>;

/// One compiled script file.
pub(crate) struct Script {
    /// Its path, which is also what logs call it.
    pub name: Arc<str>,
    pub source: Arc<Source>,
    pub ast: AST,
    pub uptime: Uptime,
    /// The patterns that its top level gives to `cron`.
    pub crons: Vec<(String, Timetable)>,
}

/// The word at a place that Rhai names.
fn span_at(source: &Arc<Source>, position: Position) -> Span {
    let line = source.line_range(position.line().unwrap_or(1));
    let text = &source.text()[line.clone()];
    let column = position.position().unwrap_or(1).saturating_sub(1);
    let start = text.char_indices().nth(column).map_or(text.len(), |(at, _)| at);
    let length = text[start..].find([' ', '(', ')', ',', ';']).unwrap_or(text.len() - start).max(1);
    source.span(line.start + start..line.start + start + length)
}
