use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::units;
use airlogic_logic::inspect::Reading;
use airlogic_logic::{Difference, Findings, Scope, Target};
use anyhow::{Context, Result};
use clap::Args;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;

use super::past::Past;
use crate::cli::Format;
use crate::folder::{LIVE_FOLDERS, Listing};
use crate::loading::{count, load_or_explain};
use crate::output::{exact_time, say, say_json};

/// This much of history is held in memory.
const LONGEST_TOLERANCE: Duration = Duration::from_secs(30);

#[derive(Args)]
pub struct Replay {
    #[command(flatten)]
    past: Past,
    /// A command that moves by no more than this is unchanged
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = tolerance)]
    tolerance: Duration,
    #[command(flatten)]
    format: Format,
}

fn tolerance(text: &str) -> Result<Duration, String> {
    let tolerance = Some(units::duration(text)?).filter(|tolerance| *tolerance <= LONGEST_TOLERANCE);
    tolerance.ok_or_else(|| format!("the limit is {}", units::show_duration(LONGEST_TOLERANCE)))
}

impl Replay {
    pub fn run(self) -> Result<ExitCode> {
        let station =
            load_or_explain(&Listing::of(&self.past.station.folder, &LIVE_FOLDERS)?.read()?)?.station;
        let (since, until) = self.past.span(station.zone())?;
        let scope = Scope {
            since: since.unwrap_or(Timestamp::MIN),
            until: until.unwrap_or(Timestamp::MAX),
            tolerance: self.tolerance,
        };
        let mut replay = airlogic_logic::Replay::new(Arc::clone(&station), scope);
        self.past.reader()?.play(scope, &mut replay)?;
        let findings = replay.finish();
        findings.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
        let span = findings.span.context("history has nothing to replay from that time")?;
        if self.format.json {
            let differences: Vec<_> = findings.differences.iter().map(to_json).collect();
            say_json(&json!({
                "since": span.0,
                "until": span.1,
                "unchanged": findings.unchanged,
                "differences": differences,
                "warnings": findings.warnings,
            }))?;
        } else {
            tell(&findings, span, station.zone())?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn change(difference: &Difference) -> &'static str {
    match difference {
        Difference::Added(_) => "added",
        Difference::Dropped(_) => "dropped",
        Difference::Moved(..) => "moved",
    }
}

fn to_json(difference: &Difference) -> serde_json::Value {
    let sending = difference.sending();
    let (kind, target) = match &sending.target {
        Target::Point(point) => ("write", point),
        Target::Device(device) => ("send", device),
        Target::Alert(alert) => ("notify", alert),
        Target::Web(request) => ("http", request),
    };
    json!({
        "change": change(difference),
        "time": sending.time,
        "was": if let Difference::Moved(was, _) = difference { Some(was) } else { None },
        "kind": kind,
        "rule": sending.origin,
        "target": target,
        "value": Reading(Some(sending.value.clone())),
        "text": sending.text,
    })
}

fn tell(findings: &Findings, (since, until): (Timestamp, Timestamp), zone: &TimeZone) -> std::io::Result<()> {
    for difference in &findings.differences {
        let sending = difference.sending();
        let shift = match difference {
            Difference::Moved(was, _) => {
                let by = units::show_duration(sending.time.duration_since(*was).unsigned_abs());
                format!("  ({by} {})", if sending.time < *was { "earlier" } else { "later" })
            }
            _ => String::new(),
        };
        let time = exact_time(sending.time, zone);
        say(format_args!("{time}  {:7}  {}{shift}", change(difference), sending.text))?;
    }
    let tally = |word| {
        format!(
            "{} {word}",
            findings.differences.iter().filter(|difference| change(difference) == word).count()
        )
    };
    let verdict = match findings.differences.len() {
        0 => "no difference".to_owned(),
        _ => ["added", "dropped", "moved"].map(tally).join(", "),
    };
    let unchanged = count(findings.unchanged as usize, "command");
    let [since, until] = [since, until].map(|time| exact_time(time, zone));
    say(format_args!("{since} to {until}: {verdict}; {unchanged} unchanged"))
}
