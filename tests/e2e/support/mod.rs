//! What the tests share: station folders, and processes to talk to.

pub mod hook;
pub mod namespace;
pub mod node;
mod process;
mod station;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

pub use process::{Process, Sim};
pub use station::device;

/// Only a test that fails waits this long, so it can be generous to a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Waits for something to become so.
#[track_caller]
pub fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "`{part}` is not in:\n{text}"));
}

/// The binary, with these arguments.
pub fn airlogic(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_airlogic"));
    command.args(arguments);
    // No test may take, or talk to, a port that is not its own.
    command.env("AIRLOGIC_LISTEN", "127.0.0.1:0").env_remove("AIRLOGIC_URL").env_remove("AIRLOGIC_TOKEN");
    command
}

/// A file or folder of the project.
pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The folders of the demo, the starter and the examples.
pub fn shipped_stations() -> Vec<PathBuf> {
    let examples = project_file("examples").read_dir().unwrap().map(|entry| entry.unwrap().path());
    examples.filter(|path| path.is_dir()).chain(["", "engine/daemon/starter"].map(project_file)).collect()
}

/// How a command ended.
#[derive(Debug)]
pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// A station's folder, removed when dropped.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(path, contents)| folder.write(path, contents));
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn join(&self, path: &str) -> PathBuf {
        self.path().join(path)
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.join(path).parent().unwrap()).unwrap();
        std::fs::write(self.join(path), contents).unwrap();
    }

    /// Runs a command in the folder, to its end.
    pub fn airlogic(&self, arguments: &[&str]) -> Finished {
        finish(airlogic(arguments).current_dir(self.path()))
    }

    /// Starts `airlogic run` in the folder, and waits until it runs.
    pub fn run(&self, arguments: &[&str]) -> Process {
        let mut engine = Process::start(airlogic(&["run"]).args(arguments).current_dir(self.path()));
        engine.wait_for("engine: running");
        engine
    }
}
