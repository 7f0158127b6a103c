//! What commands print, and how they end.

use std::io::Write;
use std::process::ExitCode;

use airlogic_core::files::{Fault, Faults, Severity};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

pub fn exit_status(is_success: bool) -> ExitCode {
    if is_success { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints a line of a command's result. Unlike `println!`, it does not panic on a closed pipe.
pub fn say(line: impl std::fmt::Display) -> std::io::Result<()> {
    writeln!(std::io::stdout(), "{line}")
}

pub fn say_json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    Ok(say(serde_json::to_string_pretty(value)?)?)
}

/// Prints rows in columns.
pub fn say_table<const N: usize>(rows: &[[String; N]]) -> std::io::Result<()> {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let cells: Vec<String> = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width - cell.chars().count())))
            .collect();
        say(cells.join("  ").trim_end())
    })
}

/// Escapes control characters, so that a device's text cannot forge a line or steer the terminal.
pub fn plain(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// A time as the station's clock showed it, to the millisecond.
pub fn exact_time(time: Timestamp, zone: &TimeZone) -> String {
    time.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%d %H:%M:%S%.3f").to_string()
}

pub fn faults_as_json(faults: &Faults) -> Vec<Value> {
    faults.sorted().into_iter().map(fault_as_json).collect()
}

pub fn fault_as_json(fault: &Fault) -> Value {
    let span = fault.span.as_ref();
    json!({
        "severity": if fault.severity == Severity::Error { "error" } else { "warning" },
        "message": fault.message,
        "file": span.map(|span| span.source().path()),
        "line": span.map(|span| span.line()),
        "column": span.map(|span| span.column()),
        "help": fault.help,
    })
}
