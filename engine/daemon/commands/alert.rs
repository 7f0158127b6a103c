use std::process::ExitCode;

use airlogic_core::files::Fault;
use anyhow::anyhow;
use clap::Args;
use jiff::Timestamp;

use crate::alerts::Letter;
use crate::cli::StationFolder;
use crate::folder::{LIVE_FOLDERS, Listing};
use crate::loading::load_or_explain;
use crate::logging::LogOptions;
use crate::output::say;
use crate::runtime;

#[derive(Args)]
pub struct Alert {
    /// Its name under `alerts:` in station.yaml
    name: String,
    #[command(flatten)]
    station: StationFolder,
    /// What it says
    #[arg(long, default_value = "This is a test of an alert from airlogic.")]
    text: String,
}

impl Alert {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        // For the recipients that a mail server turns down.
        let _log = LogOptions::text_from(tracing::Level::WARN).start();
        let (name, folder) = (self.name.as_str(), &self.station.folder);
        let loaded = load_or_explain(&Listing::of(folder, &LIVE_FOLDERS)?.read()?)?;
        let alerts = &loaded.settings.alerts;
        let receiver = alerts.receivers.get(name).ok_or_else(|| {
            let fault = Fault::general(format!("unknown alert `{name}`"));
            anyhow!(fault.help("station.yaml has no `alerts:`").suggest(name, &alerts.names).in_one_line())
        })?;
        let letter = Letter::notice(&self.text, Timestamp::now(), &alerts.zone);
        runtime::block_on(async {
            let outcome = receiver.send(&letter, folder).await;
            outcome.map_err(|failure| anyhow!("alert {name} was not delivered: {}", failure.why))
        })?;
        say(format_args!("alert {name} was delivered"))?;
        Ok(ExitCode::SUCCESS)
    }
}
