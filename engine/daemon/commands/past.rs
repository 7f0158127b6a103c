//! What `history` and `replay` share.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::cli::StationFolder;
use crate::history::{Reader, parse_past_time};
use crate::output::exact_time;

/// The arguments of every command that reads history.
#[derive(Args)]
pub struct Past {
    #[command(flatten)]
    pub station: StationFolder,
    /// Where the engine keeps its state [default: DIR/state]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// From this time: 2h (ago), 06:00, "yesterday 22:00", "2027-03-01 06:00"
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = check_time)]
    since: Option<String>,
    /// Up to this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = check_time)]
    until: Option<String>,
}

/// What a time means must wait for the station's zone.
fn check_time(text: &str) -> Result<String, String> {
    parse_past_time(text, Timestamp::now(), &TimeZone::UTC).map(|_| text.to_owned())
}

impl Past {
    /// Whether the command line says whose history it means.
    pub fn names_folder(&self) -> bool {
        self.state.is_some() || self.station.folder != Path::new(".")
    }

    pub fn reader(&self) -> Result<Reader> {
        let state = self.station.state_folder(self.state.as_deref());
        let reader = Reader::new(&state);
        ensure!(
            reader.has_begun(),
            "there is no history in {}; name the folder of a station that has run, or give --state",
            state.display()
        );
        reader.wait_for_engine()?;
        Ok(reader)
    }

    /// `--since` and `--until`.
    pub fn span(&self, zone: &TimeZone) -> Result<(Option<Timestamp>, Option<Timestamp>)> {
        let now = Timestamp::now();
        let read = |text: &Option<String>| {
            text.as_ref().map(|text| parse_past_time(text, now, zone).map_err(|why| anyhow!(why))).transpose()
        };
        let span = (read(&self.since)?, read(&self.until)?);
        if let (Some(since), Some(until)) = span {
            ensure!(
                since <= until,
                "--since is {}, which is later than --until, {}",
                exact_time(since, zone),
                exact_time(until, zone)
            );
        }
        Ok(span)
    }
}
