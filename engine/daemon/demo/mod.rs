//! `airlogic demo`: the built-in station, run for real against simulators.

mod narrator;
mod story;

use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use include_dir::{Dir, include_dir};
use jiff::{Timestamp, ToSpan};
use tokio::time::timeout;

use self::narrator::Narrator;
use crate::clock::Clock;
use crate::folder::{built_in, write_new};
use crate::http;
use crate::loading::{load_or_explain, read_all};
use crate::logging::LogOptions;
use crate::output::{exit_status, say};
use crate::runtime::{self, Options, Runtime};
use crate::sim;

static SETTINGS: &[u8] = include_bytes!("../../../station.yaml");
static TESTS: &[u8] = include_bytes!("../../../tests/demo.yaml");
static RULES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/rules");
static SCRIPTS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/scripts");

const BIND_WITHIN: Duration = Duration::from_secs(5);

#[derive(Args)]
pub struct Demo {
    /// Exit after the story, with status 1 if an effect did not happen
    #[arg(long)]
    once: bool,
    /// Serve the dashboard here [default: 127.0.0.1:8093, or a free port if that is taken]
    #[arg(long, value_name = "ADDRESS:PORT", env = "AIRLOGIC_LISTEN")]
    listen: Option<SocketAddr>,
}

impl Demo {
    pub fn run(self) -> Result<ExitCode> {
        // The narrator tells all but the faults in a file that the user edits.
        let _log = LogOptions::text_from(tracing::Level::ERROR).start();
        let copy = tempfile::Builder::new().prefix("airlogic-demo-").tempdir()?;
        let single = vec![("station.yaml".into(), SETTINGS), ("tests/demo.yaml".into(), TESTS)];
        write_new(copy.path(), &[single, built_in("rules", &RULES), built_in("scripts", &SCRIPTS)].concat())?;
        let zone = load_or_explain(&read_all(copy.path())?)?.station.zone().clone();
        let morning = Timestamp::now().to_zoned_datetime(zone.clone()).with().time(story::MORNING).build()?;
        let clock = Clock::showing(morning.timestamp() - story::LEAD_SECONDS.seconds());
        let options = Options {
            folder: copy.path().into(),
            state: copy.path().join("state"),
            simulate: true,
            dry_run: false,
            clock,
        };

        let http = http::Options::beside(&options, self.listen);
        runtime::block_on(async {
            let runtime = Runtime::start(options).await?;
            let mut address = http::start(&runtime, http)?;
            let rack = runtime.rack().context("the simulators did not start")?;
            let narrator = Narrator::new(zone);
            runtime.observe(narrator.observer());
            let show = async {
                let bound = timeout(BIND_WITHIN, address.wait_for(Option::is_some)).await;
                let dashboard = match bound.ok().and_then(|bound| *bound.ok()?) {
                    Some(address) => format!("The dashboard is at http://{address}"),
                    None => "The dashboard could not be started; try --listen 127.0.0.1:0".to_owned(),
                };
                say(&dashboard)?;
                let is_whole = story::play(&rack, &narrator).await?;
                if self.once {
                    return Ok(exit_status(is_whole));
                }
                say(format_args!(
                    "\nThe station is still running, from a copy in {}\n\
                     Edit rules/studio.yaml there and save it, to see it reload. Type `node.gpi1.pin1 on` to\n\
                     press a button, or `help`. Ctrl-C stops it and removes the copy.\n{dashboard}\n",
                    copy.path().display()
                ))?;
                narrator.tell_everything();
                sim::obey_standard_input(move |line| rack.obey(line));
                std::future::pending().await
            };
            // A story that is cut short has not shown its effects.
            runtime.serve_until(show).await.unwrap_or(Ok(exit_status(!self.once)))
        })
    }
}
