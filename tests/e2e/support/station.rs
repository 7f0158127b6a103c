//! Stations whose devices are on loopback.

use super::node::Node;
use super::{Folder, Process, airlogic, eventually};

/// Logs each message on `node`'s last port.
const MARKER: &str = "rules: { marker: { changed: node.gpi8.message, do: { log: '<${event.value}>' } } }\n";

/// An entry under `devices:`, with further settings.
pub fn device(name: &str, driver: &str, port: u16, settings: &str) -> String {
    format!("  {name}: {{ driver: {driver}, host: 127.0.0.1, port: {port}, {settings} }}\n")
}

impl Folder {
    /// A station with one rule file, `rules/main.yaml`.
    pub fn station(devices: &[String], rules: &str) -> Self {
        let folder = Self::with(&[]);
        folder.set_devices(devices);
        folder.set_rules(rules);
        if devices.iter().any(|device| device.starts_with("  node: { driver: lwrp")) {
            folder.write("rules/marker.yaml", MARKER);
        }
        folder
    }

    pub fn set_devices(&self, devices: &[String]) {
        self.replace("station.yaml", &format!("timezone: UTC\nhttp: false\ndevices:\n{}", devices.concat()));
    }

    pub fn set_rules(&self, rules: &str) {
        self.replace("rules/main.yaml", &format!("{rules}\n"));
    }

    /// Saves a file whole, by renaming.
    pub fn replace(&self, path: &str, contents: &str) {
        let draft = format!("{path}~");
        self.write(&draft, contents);
        std::fs::rename(self.join(&draft), self.join(path)).unwrap();
    }

    /// Starts the station, and waits until it hears `node`.
    pub fn run_with(&self, node: &Node) -> Process {
        let engine = self.run(&[]);
        engine.catch_up(node);
        engine
    }

    #[track_caller]
    pub fn assert_second_engine_is_refused(&self) {
        let mut second = Process::start(airlogic(&["run"]).current_dir(self.path()));
        second.wait_for("another airlogic is already running");
        assert_eq!(second.exit_status(), Some(1));
    }
}

impl Process {
    /// Waits until the engine has dealt with all that `node` has said, and has logged what followed.
    #[track_caller]
    pub fn catch_up(&self, node: &Node) {
        let word = fastrand::u64(..);
        eventually("the engine hears the node", || {
            node.act(|unit| {
                let is_subscribed = unit.lines.iter().any(|(line, _)| line.starts_with("ADD GPI"));
                if is_subscribed { format!("GPI 8 CMD:\"{word}\"\r\n") } else { String::new() }
            });
            self.times(&format!("marker: <{word}>")) > 0
        });
    }

    /// Waits until the engine next says where its API listens, and gives the address and port.
    #[track_caller]
    pub fn next_address(&mut self) -> String {
        self.wait_for("the API are at").rsplit("http://").next().unwrap().to_owned()
    }

    /// How many lines so far have these words.
    pub fn times(&self, words: &str) -> usize {
        self.output().lines().filter(|line| line.contains(words)).count()
    }

    /// Waits until each of these has been printed, in any order and however long ago.
    #[track_caller]
    pub fn wait_for_all(&self, phrases: &[&str]) {
        phrases.iter().for_each(|words| eventually(words, || self.times(words) > 0));
    }

    /// Stops it as a service manager does.
    #[track_caller]
    pub fn stop(&mut self) {
        self.signal("TERM");
        assert_eq!(self.exit_status(), Some(0));
    }
}
