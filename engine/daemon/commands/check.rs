use std::process::ExitCode;

use airlogic_core::files::{Fault, Faults, Severity};
use clap::Args;
use serde_json::{Value, json};

use super::{say, say_json, status};
use crate::cli::{Format, StationFolder};
use crate::loading::{count, load, read_all, summary};

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    station: StationFolder,
    #[command(flatten)]
    format: Format,
}

impl Check {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let files = read_all(&self.station.folder)?;
        let (loaded, mut faults) = load(&files);
        if let Some(loaded) = &loaded {
            faults.append(airlogic_logic::check_tests(&loaded.station, &files));
        }
        let loaded = loaded.filter(|_| faults.errors() == 0);
        if self.format.json {
            say_json(&json!({ "ok": loaded.is_some(), "faults": faults_as_json(&faults) }))?;
            return Ok(status(loaded.is_some()));
        }
        eprint!("{faults}");
        let loaded =
            loaded.ok_or_else(|| anyhow::anyhow!("the station has {}", count(faults.errors(), "error")))?;
        let warnings = if faults.is_empty() {
            String::new()
        } else {
            format!("; {}", count(faults.sorted().len(), "warning"))
        };
        say(format_args!("ok: {}{warnings}", summary(&loaded.station)))?;
        Ok(ExitCode::SUCCESS)
    }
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
