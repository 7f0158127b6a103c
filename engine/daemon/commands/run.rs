use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use crate::cli::StationFolder;
use crate::clock::Clock;
use crate::logging::LogOptions;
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
    #[command(flatten)]
    log: LogOptions,
}

impl Run {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let _log = self.log.start();
        // What simulated devices did must not be taken for the real station's past.
        let scratch = (self.simulate && self.state.is_none()).then(tempfile::tempdir).transpose()?;
        let state = self.state.or(scratch.as_ref().map(|scratch| scratch.path().to_owned()));
        let options = Options {
            state: state.unwrap_or_else(|| self.station.folder.join("state")),
            folder: self.station.folder,
            simulate: self.simulate,
            clock: Clock::system(),
        };
        runtime::block_on(async {
            let runtime = Runtime::start(options).await?;
            if let Some(rack) = runtime.rack() {
                sim::obey_standard_input(move |line| rack.obey(line));
            }
            runtime.serve_until(std::future::pending::<()>()).await;
            Ok(ExitCode::SUCCESS)
        })
    }
}
