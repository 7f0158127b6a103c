//! Alerts and the `http` action, against servers on loopback.

mod actions;
mod secure;
mod webhooks;

use crate::support::{Folder, Process, Sim};

/// A station with a simulated node, whose `gpi1.pin1` runs these actions.
struct Site {
    folder: Folder,
    node: Sim,
}

impl Site {
    fn new(settings: &str, actions: &str) -> Self {
        let site = Self { folder: Folder::with(&[]), node: Sim::start("lwrp", "") };
        site.configure(settings);
        let ready = "ready: { keep: { node.gpo1.pin5: known(node.gpi1.pin1) } }";
        let rules = format!("rules:\n  {ready}\n  cue:\n    when: node.gpi1.pin1\n    do:\n{actions}");
        site.folder.write("rules/cue.yaml", rules);
        site
    }

    fn configure(&self, settings: &str) {
        let node = format!("node: {{ driver: lwrp, host: 127.0.0.1, port: {} }}", self.node.port);
        self.folder.write("station.yaml", format!("http: false\ndevices: {{ {node} }}\n{settings}\n"));
    }

    /// Starts the engine, and has it run the actions once.
    fn run_and_cue(&mut self, arguments: &[&str]) -> Process {
        self.cue(self.folder.run(arguments))
    }

    fn cue(&mut self, mut engine: Process) -> Process {
        engine.wait_for("ready sets node.gpo1.pin5 to true");
        self.node.operate("gpi1.pin1 on");
        engine.wait_for("cue fires");
        engine
    }
}
