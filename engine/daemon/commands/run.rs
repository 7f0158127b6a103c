use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use crate::cli::StationFolder;
use crate::clock::Clock;
use crate::http;
use crate::logging::LogOptions;
use crate::platform;
use crate::runtime::{self, Options, Runtime};
use crate::sim;

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    station: StationFolder,
    /// Where to keep state [default: DIR/state; with --simulate, nowhere lasting]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Stand simulators in for the devices. Type a point and a value to work them
    #[arg(long)]
    simulate: bool,
    /// Listen to the devices and log what would be done, but send no command or alert, and leave the state alone
    #[arg(long)]
    dry_run: bool,
    /// Serve the API and the dashboard here, in place of `http.listen`
    #[arg(long, value_name = "ADDRESS:PORT", env = "AIRLOGIC_LISTEN")]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    log: LogOptions,
}

impl Run {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let _log = self.log.start();
        // What simulated devices did, or a dry run would do, must not be taken for the real station's past.
        let is_blank = self.simulate && self.state.is_none();
        let scratch = (is_blank || self.dry_run).then(tempfile::tempdir).transpose()?;
        let state = self.station.state_folder(self.state.as_deref());
        if let Some(scratch) = scratch.as_ref().filter(|_| !is_blank) {
            runtime::copy_state(&state, scratch.path())?;
        }
        let options = Options {
            state: scratch.as_ref().map_or(state, |scratch| scratch.path().to_owned()),
            folder: self.station.folder,
            simulate: self.simulate,
            dry_run: self.dry_run,
            clock: Clock::system(),
        };
        let http = http::Options::beside(&options, self.listen);
        runtime::block_on(async {
            let runtime = Runtime::start(options).await?;
            runtime.advertise(http::start(&runtime, http)?);
            if let Some(rack) = runtime.rack() {
                sim::obey_standard_input(move |line| rack.obey(line));
            }
            runtime.serve_until(platform::reassure_supervisor()).await;
            Ok(ExitCode::SUCCESS)
        })
    }
}
