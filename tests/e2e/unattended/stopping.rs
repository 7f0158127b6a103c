//! Stops, kills and stalls of the process.

use std::collections::BTreeSet;
use std::process::Stdio;
use std::time::{Duration, Instant};

use super::state::{self, FAILOVER};
use crate::support::node::{Manner, Node, random_edges};
use crate::support::{Folder, Process, airlogic, eventually};

const PULSE_AND_LAMP: &str = "
rules:
  start: { when: node.gpi1.pin1, do: { pulse: node.gpo1.pin1, for: 1h } }
  lamp: { keep: { node.gpo1.pin2: true, node.dst1.source: 7 } }";

fn start_pulse(node: &Node) -> (Folder, Process) {
    let folder = Folder::station(&[node.device("node", "")], PULSE_AND_LAMP);
    let engine = folder.run_with(node);
    node.wait_for_output(1, 2, true);
    node.wait_until("the route", |unit| unit.route == "239.192.0.7");
    node.press(1, 1);
    node.wait_for_output(1, 1, true);
    (folder, engine)
}

#[test]
fn a_stop_releases_pulses_and_leaves_the_rest() {
    let node = Node::start();
    let (_folder, mut engine) = start_pulse(&node);
    engine.stop();
    node.assert_writes(&[(1, 2, true), (1, 1, true), (1, 1, false)]);
    assert_eq!(node.unit().route, "239.192.0.7");
}

#[test]
fn a_release_that_a_stop_cannot_deliver_is_made_at_the_next_start() {
    let node = Node::start();
    let (folder, mut engine) = start_pulse(&node);
    node.unit().manner = Manner::Deaf;
    engine.stop();
    node.reset(|unit| unit.manner = Manner::Sound);
    let _engine = folder.run_with(&node);
    node.assert_writes(&[(1, 2, true), (1, 1, true), (1, 1, false)]);
}

#[test]
fn a_pulse_that_a_kill_leaves_is_released_at_the_next_start() {
    let node = Node::start();
    let (folder, mut engine) = start_pulse(&node);
    state::wait_until_stored(&folder, "point/node.gpo1.pin1", "\"pulsed\":true");
    engine.kill();
    let _engine = folder.run_with(&node);
    node.assert_writes(&[(1, 2, true), (1, 1, true), (1, 1, false)]);
}

#[test]
fn a_log_that_nobody_reads_holds_up_neither_the_rules_nor_a_stop() {
    let node = Node::start();
    let rules = "
rules:
  snake: { snake: { from: node.gpi1, to: node.gpo1 } }
  chatter: { changed: node.gpi1.pin*, do: { log: an edge } }";
    let folder = Folder::station(&[node.device("node", "")], rules);
    let (_unread, pipe) = std::io::pipe().unwrap();
    let mut command = airlogic(&["run"]);
    command.current_dir(folder.path()).stdin(Stdio::null()).stdout(pipe.try_clone().unwrap()).stderr(pipe);
    let mut engine = Process::adopt(command.spawn().unwrap());
    node.wait_for("ADD GPO");
    let edges = random_edges(10_000);
    node.flood(&edges);
    node.assert_writes(&edges);
    engine.stop();
}

#[test]
fn a_stall_of_the_process_is_neither_an_outage_nor_dead_air() {
    let node = Node::start();
    node.unit().route = "239.192.0.101".into();
    let rules = FAILOVER.replace("after: 100ms", "after: 3s");
    let folder = Folder::station(&[node.device("node", "timeout: 3s")], &rules);
    let engine = folder.run_with(&node);
    node.input(1, 1, true);
    engine.catch_up(&node);
    engine.signal("STOP");
    node.input(1, 1, false);
    std::thread::sleep(Duration::from_secs(4));
    engine.signal("CONT");
    engine.catch_up(&node);
    assert_eq!((engine.times("air sets"), engine.times("offline")), (0, 0));
}

const BUSY: &str = "
vars: { count: 0, twin: 0 }
rules:
  count:
    every: 10ms
    do:
      - set: { vars.count: vars.count + 1, vars.twin: vars.twin - 1 }
      - { send: node, text: 'COUNT ${vars.count}' }
  tick: { cron: '* * * * * *', catch_up: 1m, do: { pulse: node.gpo1.pin1, for: 1h } }";

#[test]
fn a_hundred_kills_corrupt_nothing_and_fire_nothing_twice() {
    let (node, mut random) = (Node::start(), fastrand::Rng::with_seed(93));
    let folder = Folder::station(&[node.device("node", "")], BUSY);
    folder.write("scripts/tell.rhai", "log(`stored ${get(\"vars.count\")} ${get(\"vars.twin\")}`);\n");
    let (mut stored, mut firings, mut worst_loss) = (0, BTreeSet::new(), Duration::ZERO);
    let mut last_life: Option<(Vec<(String, Instant)>, Instant)> = None;
    for _ in 0..100 {
        // One more, that falls in the start: while the database is made, or recovered.
        let mut early = Process::start(airlogic(&["run"]).current_dir(folder.path()));
        std::thread::sleep(Duration::from_millis(random.u64(..40)));
        early.kill();

        let mut engine = folder.run(&[]);
        let line = engine.wait_for("tell.rhai: stored");
        let mut numbers = line.rsplit(' ').map(|word| word.parse::<i64>().unwrap());
        let (twin, count) = (numbers.next().unwrap(), numbers.next().unwrap());
        assert!(count >= stored && twin == -count, "after {stored}: {line}");
        stored = count;
        if let Some((lines, killed)) = last_life.take()
            && let Some((_, first_lost)) =
                lines.iter().find(|(line, _)| *line == format!("COUNT {}", count + 1))
        {
            worst_loss = worst_loss.max(killed.saturating_duration_since(*first_lost));
        }
        engine.wait_for("node is online");
        std::thread::sleep(Duration::from_millis(random.u64(..150)));
        let killed = Instant::now();
        engine.kill();
        last_life = Some((node.unit().lines.clone(), killed));
        for output in [early.output(), engine.output()] {
            assert!(!output.contains("alarm") && !output.contains("error"), "{output}");
            for (_, time) in output.lines().filter_map(|line| line.split_once("tick fires: ")) {
                assert!(firings.insert(time.to_owned()), "twice: {time}");
            }
        }
    }
    assert!(stored > 0 && firings.len() > 1, "the station did too little for a test");
    println!("{} timed firings; the oldest change that a kill lost was {worst_loss:?} old", firings.len());

    folder.set_rules("rules: {}");
    folder.write("scripts/tell.rhai", "\n");
    let _engine = folder.run_with(&node);
    eventually("the pin is released", || !node.unit().output(1, 1));
}
