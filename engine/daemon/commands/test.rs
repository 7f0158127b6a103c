use std::process::ExitCode;

use airlogic_core::files::Faults;
use airlogic_logic::{TestReport, run_tests};
use anyhow::{Result, bail};
use clap::Args;
use serde_json::json;

use crate::cli::{Format, StationFolder};
use crate::loading::{count, load, read_all};
use crate::output::{exit_status, fault_as_json, faults_as_json, say, say_json};

/// The rules that no test made fire are named up to this many.
const MAX_UNTESTED_SHOWN: usize = 50;

#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    station: StationFolder,
    /// Run only the tests with this in their name
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    #[command(flatten)]
    format: Format,
}

impl Test {
    pub fn run(self) -> Result<ExitCode> {
        let files = read_all(&self.station.folder)?;
        let (loaded, mut faults) = load(&files);
        let report = loaded.and_then(|loaded| {
            let report = run_tests(&loaded.station, &files, self.only.as_deref().unwrap_or_default());
            report.map_err(|in_tests| faults.append(*in_tests)).ok()
        });
        eprint!("{faults}");
        let Some(mut report) = report else {
            if self.format.json {
                show_json(None, &faults)?;
            }
            bail!("no test was run: the station has {}", count(faults.errors(), "error"));
        };
        if let Some(only) = &self.only {
            anyhow::ensure!(!report.results.is_empty(), "no test has `{only}` in its name");
            report.untested.clear();
        }
        let failed = report.results.iter().filter(|result| result.failure.is_some()).count();
        if self.format.json {
            show_json(Some(&report), &faults)?
        } else {
            show_text(&report, failed)?
        }
        Ok(exit_status(failed == 0))
    }
}

fn show_text(report: &TestReport, failed: usize) -> Result<()> {
    for result in &report.results {
        say(format_args!("{} {}", if result.failure.is_some() { "FAILED" } else { "ok    " }, result.name))?;
    }
    for (name, failure) in
        report.results.iter().filter_map(|result| Some((&result.name, result.failure.as_ref()?)))
    {
        say(format_args!("\n---- {name} ----\n{}\nwhat led there:", failure.fault))?;
        failure.trace.iter().try_for_each(|line| say(format_args!("  {line}")))?;
    }
    if report.results.is_empty() {
        say("there are no tests: they go in tests/*.yaml")?;
    }
    if !report.untested.is_empty() {
        let shown = &report.untested[..report.untested.len().min(MAX_UNTESTED_SHOWN)];
        let more = if shown.len() < report.untested.len() {
            format!(" and {} more", report.untested.len() - shown.len())
        } else {
            String::new()
        };
        say(format_args!("\nno test made these rules fire: {}{more}", shown.join(", ")))?;
    }
    Ok(say(format_args!("\n{} passed, {failed} failed", report.results.len() - failed))?)
}

/// It has the same fields with no report, when faults kept the tests from running.
fn show_json(report: Option<&TestReport>, faults: &Faults) -> Result<()> {
    let results = report.map_or(&[][..], |report| &report.results);
    let failed = results.iter().filter(|result| result.failure.is_some()).count();
    let tests = results.iter().map(|result| {
        json!({
            "name": result.name,
            "file": result.span.source().path(),
            "line": result.span.line(),
            "ok": result.failure.is_none(),
            "failure": result.failure.as_ref().map(|failure| fault_as_json(&failure.fault)),
            "trace": result.failure.as_ref().map(|failure| &failure.trace),
        })
    });
    say_json(&json!({
        "ok": report.is_some() && failed == 0,
        "faults": faults_as_json(faults),
        "passed": results.len() - failed,
        "failed": failed,
        "tests": tests.collect::<Vec<_>>(),
        "untested": report.map_or(&[][..], |report| &report.untested),
    }))
}
