use std::process::ExitCode;

use clap::Args;
use include_dir::{Dir, include_dir};

use crate::cli::StationFolder;
use crate::folder::{built_in, write_new};
use crate::output::say;

static STARTER: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/engine/daemon/starter");
static SCHEMAS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/schema");

#[derive(Args)]
pub struct Init {
    #[command(flatten)]
    station: StationFolder,
}

impl Init {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let mut files = [built_in("", &STARTER), built_in(".schema", &SCHEMAS)].concat();
        if !self.station.folder.join(".gitignore").exists() {
            files.push((".gitignore".into(), b"/state/\n"));
        }
        write_new(&self.station.folder, &files)?;
        let folder = for_shell(&self.station.folder.to_string_lossy());
        say(format_args!(
            "Wrote a starter station in {folder}. Next:\n\n  \
             airlogic check {folder}\n  \
             airlogic test {folder}\n  \
             airlogic run {folder} --simulate\n\n\
             Then put your node's address in station.yaml, and your channels in rules/air.yaml."
        ))?;
        Ok(ExitCode::SUCCESS)
    }
}

/// Quotes a path if it needs that, so that the commands can be pasted.
fn for_shell(path: &str) -> String {
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { path.to_owned() } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
