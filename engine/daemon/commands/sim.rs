use std::net::{Ipv4Addr, SocketAddr};
use std::process::ExitCode;
use std::sync::Arc;

use airlogic_core::device::{Device, Driver, Interest};
use airlogic_core::files::{Content, Faults, Node, Source, parse_yaml};
use airlogic_protocols::DRIVERS;
use anyhow::{Context, Result, anyhow};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::output::say;
use crate::platform::Signals;
use crate::runtime;
use crate::sim::{self, Simulated};

#[derive(Args)]
#[command(after_help = sim::HELP)]
pub struct Sim {
    /// The kind of device
    #[arg(value_parser = drivers())]
    driver: String,
    /// Where to listen; port 0 picks a free one [default: the protocol's port on 127.0.0.1, or its multicast group]
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<SocketAddr>,
    /// The device's settings, as in station.yaml, such as "simulator: { model: xnode2 }"
    #[arg(long, value_name = "YAML", default_value = "", hide_default_value = true)]
    settings: String,
}

fn drivers() -> PossibleValuesParser {
    PossibleValuesParser::new(DRIVERS.iter().map(|driver| PossibleValue::new(driver.name).help(driver.about)))
}

impl Sim {
    pub fn run(self) -> Result<ExitCode> {
        let driver = DRIVERS.iter().find(|driver| driver.name == self.driver).context("unknown driver")?;
        let device = configure(driver, &self.settings)?;
        runtime::block_on(async {
            let mut signals = Signals::listen()?;
            let listen =
                self.listen.or(device.transport().port().map(|port| (Ipv4Addr::LOCALHOST, port).into()));
            let unit = Simulated::start(device, &Interest::default(), listen)
                .context("cannot listen there (see --listen)")?;
            say(format_args!("{} simulator listening on {}", driver.name, unit.transport()))?;
            let console = unit.panel();
            sim::obey_standard_input(move |line| console.obey(line));
            signals.next().await;
            Ok(ExitCode::SUCCESS)
        })
    }
}

/// A simulator has no use for a `host` and a `port`, which some drivers insist on and others refuse.
fn configure(driver: &Driver, settings: &str) -> Result<Arc<dyn Device>> {
    let attempts = ["", "host: localhost", "{ host: localhost, port: 9000 }"]
        .map(|address| configure_with(driver, settings, address));
    let best =
        attempts.into_iter().min_by_key(|attempt| attempt.as_ref().err().map(|faults| faults.errors()));
    best.context("no settings")?.map_err(|faults| anyhow!("the settings have faults\n\n{faults}"))
}

fn configure_with(driver: &Driver, settings: &str, address: &str) -> Result<Arc<dyn Device>, Box<Faults>> {
    let mut faults = Faults::default();
    let mut parse = |text: &str| parse_yaml(&Source::new("--settings", text.to_owned()), &mut faults);
    let (given, host) = (parse(settings), parse(address));
    let device = given.zip(host).and_then(|(given, host)| {
        let entries = [faults.take(given.entries())?, faults.take(host.entries())?].concat();
        let node = Node { content: Content::Map(entries), span: given.span };
        let mut fields = faults.take(node.fields())?;
        let device = (driver.configure)(&mut fields, &mut faults);
        fields.finish(&mut faults);
        Some(device.into())
    });
    device.filter(|_| faults.errors() == 0).ok_or_else(|| faults.into())
}
