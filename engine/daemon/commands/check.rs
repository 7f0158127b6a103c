use std::process::ExitCode;

use clap::Args;
use serde_json::json;

use crate::cli::{Format, StationFolder};
use crate::loading::{count, load, read_all, summary};
use crate::output::{exit_status, faults_as_json, say, say_json};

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
            return Ok(exit_status(loaded.is_some()));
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
