//! Two machines that run one station, and what its node hears from each.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::cluster::Cluster;
use super::relay::Relay;
use crate::support::hook::Hook;
use crate::support::{Finished, Folder, Process, Sim, airlogic, eventually};

pub const A: usize = 0;
pub const B: usize = 1;
const NAMES: [&str; 2] = ["a", "b"];

/// `beat` shows who acts at any moment. Each `second_N` would be caught up with by a holder that
/// did not know that it had fired.
const RULES: &str = "
vars: { studio: 1, note: '' }
rules:
  beat: { every: 50ms, do: { set: { node.gpo1.message: beat } } }
  second_$n:
    for_each: { n: 0-59 }
    cron: '$n * * * * *'
    catch_up: 20s
    do: { set: { node.gpo2.message: 'second$n' } }
  door: { do: { pulse: node.gpo3.pin1, for: 10m } }
  page: { when: node.gpi1.pin1, do: { notify: ops, text: paged } }
  amplifier: { keep: { amp.output1.muted: false } }
  air:
    failover:
      switch: node.dst1.source
      after: 2s
      return_after: 200ms
      latch: { count: 1, within: 10m }
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102 }
";

/// A command that reached the node: from which machine, and when.
type Heard = (usize, String, Instant);

pub struct Site {
    pub machines: [Machine; 2],
    pub node: Sim,
    pub etcd: Cluster,
    _amplifier: Sim,
    heard: Arc<Mutex<Vec<Heard>>>,
}

pub struct Machine {
    pub engine: Option<Process>,
    pub folder: Folder,
    pub address: String,
    pub alerts: Hook,
    pub to_amplifier: Relay,
    /// Further lines under `devices:`.
    pub more_devices: String,
    to_node: Relay,
    to_etcd: [Relay; 3],
    standby: String,
    /// What its engines before the present one printed.
    earlier_output: String,
}

impl Site {
    /// With no engine started.
    pub fn on(etcd: Cluster) -> Self {
        let (mut node, amplifier) = (Sim::start("lwrp", ""), Sim::start("dd8p", ""));
        node.operate("dst1.source 101");
        let (heard, local) =
            (Arc::<Mutex<Vec<Heard>>>::default(), |port| SocketAddr::from(([127, 0, 0, 1], port)));
        let machines = [A, B].map(|machine| {
            let heard = Arc::clone(&heard);
            let tap = move |line: &str| {
                let is_command =
                    matches!(line.split(' ').collect::<Vec<_>>()[..], ["GPO" | "DST" | "LVL", _, _, ..]);
                heard.lock().unwrap().extend(is_command.then(|| (machine, line.to_owned(), Instant::now())));
            };
            let to_etcd = etcd.clients.map(|member| Relay::to(member, |_| {}));
            let members = to_etcd.each_ref().map(|relay| etcd.url(relay.address));
            let machine = Machine {
                engine: None,
                folder: Folder::with(&[("rules/main.yaml", RULES)]),
                address: String::new(),
                alerts: Hook::start(),
                to_amplifier: Relay::to(local(amplifier.port), |_| {}),
                more_devices: String::new(),
                to_node: Relay::to(local(node.port), tap),
                to_etcd,
                standby: format!("etcd: {members:?}, group: main, name: {}", NAMES[machine]),
                earlier_output: String::new(),
            };
            machine.configure(Some(""));
            machine
        });
        Self { machines, node, etcd, _amplifier: amplifier, heard }
    }

    /// `A` holds the lease, and `B` stands by.
    pub fn running() -> Self {
        let mut site = Self::on(Cluster::start());
        site.start_both();
        site
    }

    pub fn start_both(&mut self) {
        self.machines[A].start();
        self.wait_until_acting(A);
        self.machines[B].start();
        self.wait_until_standing_by(B);
    }

    /// Waits until the node hears a beat and a timed rule from it. Gives the time of its first word.
    #[track_caller]
    pub fn wait_until_acting(&self, machine: usize) -> Instant {
        let since = Instant::now();
        let said = |words: &str| self.commands(words).into_iter().find(|it| it.0 == machine && it.2 > since);
        eventually(&format!("{} acts", NAMES[machine]), || said("beat").and(said("second")).is_some());
        said("").unwrap().2
    }

    #[track_caller]
    pub fn wait_until_standing_by(&self, machine: usize) {
        let (own, other) = (&self.machines[machine], &self.machines[1 - machine]);
        eventually(&format!("{} stands by", NAMES[machine]), || {
            let status = own.status();
            status["standby"]["others"][0]["role"] == "holder"
                && status["devices"][0]["online"] == true
                && other.status()["standby"]["others"][0]["role"] == "standby"
        });
    }

    /// Those with these words.
    pub fn commands(&self, words: &str) -> Vec<Heard> {
        self.heard.lock().unwrap().iter().filter(|(_, line, _)| line.contains(words)).cloned().collect()
    }

    /// Two that acted at once would have taken turns at every beat. `turns` is what the test
    /// brought about; a machine too busy to renew a lease may add to it, and then says so.
    #[track_caller]
    pub fn assert_took_turns(&self, turns: &[usize]) {
        let mut seen: Vec<_> = self.commands("").into_iter().map(|(machine, ..)| machine).collect();
        seen.dedup();
        let terms: usize = self.machines.iter().map(Machine::terms).sum();
        assert!(seen == turns || (turns.len()..=terms).contains(&seen.len()), "{seen:?} in {terms} terms");

        let seconds = self.commands("second");
        for (place, (_, line, time)) in seconds.iter().enumerate() {
            let is_repeat = |later: &Heard| later.1 == *line && later.2 - *time < Duration::from_secs(30);
            assert!(!seconds[place + 1..].iter().any(is_repeat), "{line} came twice");
        }
    }
}

impl Machine {
    /// With further settings under `standby:`, or with no `standby:`.
    pub fn configure(&self, more: Option<&str>) {
        let (node, amp, hook) =
            (self.to_node.address.port(), self.to_amplifier.address.port(), &self.alerts.url);
        let standby = more.map(|more| format!("standby: {{ {}, {more} }}", self.standby)).unwrap_or_default();
        let more_devices = &self.more_devices;
        let settings = format!(
            "timezone: UTC
devices:
  node: {{ driver: lwrp, host: 127.0.0.1, port: {node}, silence: {{ for: 200ms }} }}
  amp: {{ driver: dd8p, host: 127.0.0.1, port: {amp} }}
{more_devices}
alerts: {{ ops: {{ webhook: '{hook}' }} }}
alarms: {{ notify: [ops] }}
{standby}
"
        );
        self.folder.replace("station.yaml", &settings);
    }

    pub fn start(&mut self) {
        self.kill();
        let mut engine = Process::start(airlogic(&["run"]).current_dir(self.folder.path()));
        self.address = format!("http://{}", engine.next_address());
        self.engine = Some(engine);
    }

    pub fn kill(&mut self) {
        self.earlier_output += &self.engine.take().map(|engine| engine.output()).unwrap_or_default();
    }

    pub fn process(&mut self) -> &mut Process {
        self.engine.as_mut().unwrap()
    }

    pub fn cut_from_etcd(&self, is_cut: bool) {
        self.to_etcd.iter().for_each(|relay| relay.set_cut(is_cut));
    }

    pub fn command(&self, arguments: &[&str]) -> Finished {
        self.folder.airlogic(&[arguments, &["--url", &self.address]].concat())
    }

    /// What a command prints, which must succeed.
    #[track_caller]
    pub fn order(&self, arguments: &[&str]) -> String {
        let finished = self.command(arguments);
        assert_eq!(finished.status, 0, "{finished:?}");
        finished.stdout.trim().to_owned()
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.order(&["status", "--json"])).unwrap()
    }

    #[track_caller]
    pub fn wait_until(&self, point: &str, value: &str) {
        eventually(&format!("{point} is {value}"), || self.order(&["get", point]) == value);
    }

    /// Takes its alerts until one has these words, and gives their texts.
    #[track_caller]
    pub fn wait_for_alert(&self, words: &str) -> String {
        let mut texts = String::new();
        while !texts.contains(words) {
            texts += &self.alerts.accept().text();
        }
        texts
    }

    /// How often it has begun to act.
    fn terms(&self) -> usize {
        let output =
            self.earlier_output.clone() + &self.engine.as_ref().map(Process::output).unwrap_or_default();
        output.matches("is the holder of").count() + output.matches("engine: it acts without").count()
    }
}
