use std::process::ExitCode;

use airlogic_logic::{parse_time, show_time};
use anyhow::{Result, anyhow};
use clap::Args;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::cli::{Format, StationFolder};
use crate::loading::{load_or_explain, read_all};
use crate::output::{say, say_json, say_table};

#[derive(Args)]
pub struct Points {
    #[command(flatten)]
    station: StationFolder,
    #[command(flatten)]
    format: Format,
}

impl Points {
    pub fn run(self) -> Result<ExitCode> {
        let points = load_or_explain(&read_all(&self.station.folder)?)?.station.list_points();
        if self.format.json {
            say_json(&points)?;
        } else {
            let rows = points
                .into_iter()
                .map(|point| [point.point, point.kind, point.access.to_owned(), point.about]);
            say_table(
                &std::iter::once(["POINT", "TYPE", "ACCESS", "MEANING"].map(String::from))
                    .chain(rows)
                    .collect::<Vec<_>>(),
            )?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

#[derive(Args)]
pub struct Upcoming {
    #[command(flatten)]
    station: StationFolder,
    /// Start from this station time, such as "2027-03-14 00:00", and not from now
    #[arg(long, value_name = "TIME", value_parser = check_time)]
    from: Option<String>,
    /// How many to list
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 20)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    limit: u16,
    #[command(flatten)]
    format: Format,
}

/// What a time means must wait for the station's zone.
fn check_time(text: &str) -> Result<String, String> {
    parse_time(text, &TimeZone::UTC).map(|_| text.to_owned())
}

impl Upcoming {
    pub fn run(self) -> Result<ExitCode> {
        let station = load_or_explain(&read_all(&self.station.folder)?)?.station;
        let from = self
            .from
            .map(|text| parse_time(&text, station.zone()))
            .transpose()
            .map_err(|why| anyhow!("--from: {why}"))?;
        let list = station.upcoming(from.unwrap_or_else(Timestamp::now), self.limit.into());
        if self.format.json {
            say_json(&list)?;
        } else if list.is_empty() {
            say("nothing is coming up")?;
        } else {
            let row = |next: airlogic_logic::Upcoming| {
                let rule =
                    next.slot.map_or_else(|| next.rule.to_string(), |slot| format!("{} ({slot})", next.rule));
                [show_time(next.time, station.zone()), rule, next.what]
            };
            say_table(&list.into_iter().map(row).collect::<Vec<_>>())?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
