//! The command line.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::{client, commands, demo};

/// Automation and rules for radio stations and installed audio.
#[derive(Parser)]
#[command(name = "airlogic", version, after_help = "Start with `airlogic demo`, then `airlogic init DIR`.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the built-in station against simulated devices, and tell what happens
    Demo(demo::Demo),
    /// Write a starter station
    Init(commands::Init),
    /// Say what kind of unit answers at an address, and what it has, changing nothing
    Probe(commands::Probe),
    /// Find every fault in a station, without touching a device
    Check(commands::Check),
    /// Run a station's rule tests, on a virtual clock
    Test(commands::Test),
    /// Run a station, reloading as its files change
    Run(commands::Run),
    /// Send a test of an alert, and say whether it was delivered
    Alert(commands::Alert),
    /// Run one simulated device, for any client
    Sim(commands::Sim),
    /// List a station's points, with type and access
    Points(commands::Points),
    /// List a station's coming timed actions
    Upcoming(commands::Upcoming),
    /// Search what has happened, with the engine running or stopped
    History(commands::History),
    /// Run history through the rules as they are now, and show which commands would differ
    Replay(commands::Replay),
    #[command(flatten)]
    Client(client::Client),
    /// Print completions for a shell
    Completions(commands::Completions),
    /// Write the man pages
    Man(commands::Man),
}

/// The argument of every command that reads a station.
#[derive(Args)]
pub struct StationFolder {
    /// The station's folder
    #[arg(default_value = ".", value_name = "DIR")]
    pub folder: PathBuf,
}

impl StationFolder {
    /// Where its state is, unless `--state` has moved it.
    pub fn state_folder(&self, moved: Option<&Path>) -> PathBuf {
        moved.map_or_else(|| self.folder.join("state"), Path::to_owned)
    }
}

/// The flag of every command whose output a program might read.
#[derive(Args)]
pub struct Format {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl Cli {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.command {
            Command::Demo(command) => command.run(),
            Command::Init(command) => command.run(),
            Command::Probe(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Test(command) => command.run(),
            Command::Run(command) => command.run(),
            Command::Alert(command) => command.run(),
            Command::Sim(command) => command.run(),
            Command::Points(command) => command.run(),
            Command::Upcoming(command) => command.run(),
            Command::History(command) => command.run(),
            Command::Replay(command) => command.run(),
            Command::Client(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_argument_has_help_and_a_flag_looks_the_same_in_every_command() {
        let mut cli = Cli::command();
        cli.build();
        let (mut forms, mut longs) = (BTreeMap::new(), BTreeMap::new());
        for command in cli.get_subcommands() {
            for argument in command.get_arguments() {
                let place = format!("{command} {argument}");
                assert!(argument.get_help().is_some(), "{place} has no help");
                let Some(long) = argument.get_long() else { continue };
                let form = (argument.get_short(), argument.to_string());
                assert_eq!(*forms.entry(long).or_insert(form.clone()), form, "{place}");
                if let Some(short) = argument.get_short() {
                    assert_eq!(*longs.entry(short).or_insert(long), long, "{place}");
                }
            }
        }
    }
}
