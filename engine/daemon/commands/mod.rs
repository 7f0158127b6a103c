//! One module for each command.

mod alert;
mod check;
mod history;
mod init;
mod lists;
mod manuals;
mod probe;
mod replay;
mod run;
mod sim;
mod test;

use std::io::Write;
use std::process::ExitCode;

pub use alert::Alert;
pub use check::{Check, faults_as_json};
pub use history::History;
pub use init::Init;
pub use lists::{Points, Upcoming};
pub use manuals::{Completions, Man};
pub use probe::Probe;
pub use replay::Replay;
pub use run::Run;
pub use sim::Sim;
pub use test::Test;

pub fn status(is_success: bool) -> ExitCode {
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
