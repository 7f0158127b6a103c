//! The log: on standard error, never holding up a rule, and at a bounded rate.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_logic::{Happening, Record};
use clap::{Args, ValueEnum};
use tracing::Level;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};

/// Lines that may wait for a slow reader of the log. Beyond these, they are dropped.
const BUFFERED_LINES: usize = 4096;

const WINDOW: Duration = Duration::from_secs(10);
/// In each window: for one rule's or device's warnings, for `log` actions, and for all routine lines.
const WARNINGS_PER_WINDOW: u32 = 20;
const MESSAGES_PER_WINDOW: u32 = 10_000;
const ROUTINE_PER_WINDOW: u32 = 1000;

#[derive(Args, Clone)]
pub struct LogOptions {
    /// The least important lines to log; `debug` adds each change of a point
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: Level,
    /// The form of the log
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl LogOptions {
    /// For a command that has no flags for its log.
    pub fn text_from(log_level: Level) -> Self {
        Self { log_level, log_format: LogFormat::Text }
    }

    /// Starts logging. What is still buffered is written when the guard is dropped.
    pub fn start(&self) -> WorkerGuard {
        let (writer, guard) =
            NonBlockingBuilder::default().buffered_lines_limit(BUFFERED_LINES).finish(std::io::stderr());
        let builder =
            tracing_subscriber::fmt().with_writer(writer).with_max_level(self.log_level).with_target(false);
        match self.log_format {
            LogFormat::Text => builder.init(),
            LogFormat::Json => builder.json().flatten_event(true).init(),
        }
        guard
    }
}

/// Writes the engine's records to the log.
#[derive(Default)]
pub struct RecordLog {
    is_dry_run: bool,
    window_start: Moment,
    /// By origin, of which a station has only so many.
    warnings: HashMap<Arc<str>, u32>,
    messages: u32,
    routine: u32,
}

impl RecordLog {
    pub fn new(is_dry_run: bool) -> Self {
        Self { is_dry_run, ..Self::default() }
    }

    pub fn write(&mut self, now: Moment, records: &[Record]) {
        if now.since(self.window_start) >= WINDOW {
            self.close_window(now);
        }
        let admit = |count: &mut u32, most: u32| {
            *count = count.saturating_add(1);
            *count <= most
        };
        for Record { what, .. } in records {
            match what {
                Happening::Warning { origin, .. }
                    if !admit(self.warnings.entry(origin.clone()).or_default(), WARNINGS_PER_WINDOW) => {}
                Happening::Log { .. } | Happening::Notify { .. }
                    if !admit(&mut self.messages, MESSAGES_PER_WINDOW) => {}
                Happening::Fired { .. }
                | Happening::Skipped { .. }
                | Happening::Wrote { .. }
                | Happening::Sent { .. }
                | Happening::Http { .. }
                    if !admit(&mut self.routine, ROUTINE_PER_WINDOW) => {}
                Happening::Warning { .. }
                | Happening::AlarmRaised(_)
                | Happening::Link { outage: Some(_), .. } => tracing::warn!("{what}"),
                Happening::Changed { .. } | Happening::Heard { .. } => tracing::debug!("{what}"),
                Happening::Wrote { .. }
                | Happening::Sent { .. }
                | Happening::Notify { .. }
                | Happening::Http { .. }
                    if self.is_dry_run =>
                {
                    tracing::info!("dry run: {what}")
                }
                _ => tracing::info!("{what}"),
            }
        }
    }

    fn close_window(&mut self, now: Moment) {
        let closed = std::mem::replace(self, Self { window_start: now, ..Self::new(self.is_dry_run) });
        for (origin, count) in closed.warnings.into_iter().filter(|(_, count)| *count > WARNINGS_PER_WINDOW) {
            tracing::warn!("{origin}: {} more warnings were not logged", count - WARNINGS_PER_WINDOW);
        }
        let unlogged = closed
            .routine
            .saturating_sub(ROUTINE_PER_WINDOW)
            .saturating_add(closed.messages.saturating_sub(MESSAGES_PER_WINDOW));
        if unlogged > 0 {
            tracing::info!("{unlogged} more lines were not logged");
        }
    }
}
