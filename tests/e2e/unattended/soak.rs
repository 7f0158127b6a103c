//! Traffic, drops and reloads, for `AIRLOGIC_SOAK_SECONDS`, with memory and descriptors measured.

use std::fs;
use std::time::{Duration, Instant};

use crate::support::node::{Node, random_edges};
use crate::support::{Folder, Process, Sim, device};

const LEAST_ROUNDS: usize = 12;
/// Room for SQLite's caches to fill, and for the allocator's moods.
const SLACK_KIB: usize = 4 << 10;

const RULES: &str = "
vars: { rounds: 0 }
rules:
  snake: { snake: { from: node.gpi1, to: rack.gpo1 } }
  follow:
    keep: { console.fader1.on: node.gpi2.pin1, mixer.ch1.on: node.gpi2.pin1, amp.output1.muted: node.gpi2.pin1 }
  count: { changed: node.gpi2.pin1, do: [{ set: { vars.rounds: vars.rounds + 1 } }, { pulse: node.gpo1.pin1 }] }
  loud: { when: mixer.ch1.level > -3dB, do: { log: loud } }
  tick: { cron: '* * * * * *', do: { toggle: node.gpo1.pin2 } }
  air:
    failover:
      switch: node.dst1.source
      after: 100ms
      return_after: 100ms
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102 }";

/// KiB of memory other than the program's own file, descriptors, and threads.
fn measure(engine: &Process) -> [usize; 3] {
    let status = fs::read_to_string(format!("/proc/{}/status", engine.id())).unwrap();
    let memory = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    let count = |what| fs::read_dir(format!("/proc/{}/{what}", engine.id())).unwrap().count();
    [memory.trim_end_matches("kB").trim().parse().unwrap(), count("fd"), count("task")]
}

#[test]
fn memory_and_descriptors_stay_flat() {
    let seconds = std::env::var("AIRLOGIC_SOAK_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (node, rack) = (Node::start(), Node::start());
    let mut sims =
        [("console", "lwcp", "fader1.on"), ("mixer", "xair", "ch1.on"), ("amp", "dd8p", "output1.muted")]
            .map(|(name, driver, point)| (name, driver, point, Sim::start(driver, "")));
    let mut devices = vec![node.device("node", ""), rack.device("rack", "")];
    devices.extend(sims.iter().map(|(name, driver, _, sim)| device(name, driver, sim.port, "")));
    let folder = Folder::station(&devices, RULES);
    let mut engine = folder.run_with(&node);

    let (start, edges, mut samples) = (Instant::now(), random_edges(2000), Vec::new());
    while samples.len() < LEAST_ROUNDS || start.elapsed() < Duration::from_secs(seconds) {
        let round = samples.len();
        rack.wait_for("ADD GPO");
        node.flood(&edges);
        rack.assert_writes(&edges);
        rack.unit().writes.clear();

        // Each in turn, and seldom enough that its retries stay quick.
        match (round % 4, round / 4 % 3) {
            (0, 0) => rack.reset(|_| ()),
            (0, which) => sims[2 * (which - 1)].3.operate("drop"),
            _ => {}
        }
        let is_on = round % 2 == 0;
        node.input(2, 1, is_on);
        node.act(|unit| unit.set_silent(1, is_on));
        sims.iter_mut().for_each(|(_, _, point, sim)| sim.wait_until(point, &is_on.to_string()));

        let script = format!("on_event(\"console\", |e| {{ let round = {round}; }});\n");
        folder.replace("scripts/round.rhai", &script);
        engine.wait_for("reloaded");
        samples.push(measure(&engine));
    }

    // The least of each stretch, since a reload or a reconnect holds more for a moment.
    let quarters = samples.rchunks_exact(samples.len() / 4).take(4).collect::<Vec<_>>();
    let least =
        |quarter: &[[usize; 3]]| [0, 1, 2].map(|at| quarter.iter().map(|sample| sample[at]).min().unwrap());
    let quarters: Vec<_> = quarters.into_iter().rev().map(least).collect();
    println!(
        "{} rounds of {} edges; [KiB, descriptors, threads] by quarter: {quarters:?}",
        samples.len(),
        edges.len()
    );
    let ([memory, descriptors, threads], late) = (quarters[1], quarters[3]);
    assert!(late[0] <= memory + SLACK_KIB && late[1] <= descriptors + 4 && late[2] <= threads + 2);
}
