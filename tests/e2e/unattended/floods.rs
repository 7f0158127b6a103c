//! More traffic than a device, or the engine, can take.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::time::{Duration, Instant};

use crate::support::node::{Echo, Edge, Manner, Node, random_edges};
use crate::support::{Folder, PATIENCE, Process, Sim, device};

const SNAKE: &str = "rules: { snake: { snake: { from: node.gpi1, to: rack.gpo1 } } }";

/// Passes each edge to each device, and with it a raw line, which the driver waits to see answered.
fn with_raw_lines(devices: &[&str]) -> String {
    let rules = |name| {
        format!(
            "  snake_{name}: {{ snake: {{ from: node.gpi1, to: {name}.gpo1 }} }}\n  \
             raw_{name}: {{ changed: node.gpi1.pin*, do: {{ send: {name}, text: NOTE }} }}\n"
        )
    };
    format!("rules:\n{}", devices.iter().map(rules).collect::<String>())
}

/// Sends `sink` a line of 4 KB for each edge.
fn run_with_sink(node: &Node, sink: &Node) -> (Folder, Process) {
    let line = "x".repeat(4000);
    let rules =
        format!("rules: {{ bulk: {{ changed: node.gpi1.pin*, do: {{ set: {{ sink.line: {line} }} }} }} }}");
    let folder = Folder::station(
        &[node.device("node", ""), device("sink", "text", sink.port, "timeout: 10m")],
        &rules,
    );
    let engine = folder.run_with(node);
    engine.wait_for_all(&["sink is online"]);
    (folder, engine)
}

/// Starts the station, with every rack read and ready.
fn run(node: &Node, racks: &[(&str, &Node)], settings: &str, rules: &str) -> (Folder, Process) {
    let mut devices = vec![node.device("node", "")];
    devices.extend(racks.iter().map(|(name, rack)| rack.device(name, settings)));
    let folder = Folder::station(&devices, rules);
    let engine = folder.run_with(node);
    racks.iter().for_each(|(_, rack)| rack.wait_for("ADD GPO"));
    (folder, engine)
}

#[test]
fn every_edge_of_a_flood_arrives_in_order_with_or_without_echoes() {
    for echo in [Echo::AtOnce, Echo::Never] {
        let (node, rack, edges) = (Node::start(), Node::start(), random_edges(50_000));
        rack.unit().echo = echo;
        let (_folder, engine) = run(&node, &[("rack", &rack)], "", SNAKE);
        node.flood(&edges);
        rack.assert_writes(&edges);
        assert_eq!(engine.times("WARN"), 0, "{echo:?}");
    }
}

#[test]
fn every_edge_of_a_flood_arrives_in_order_at_both_simulated_models() {
    for model in ["document", "xnode2"] {
        let (node, edges) = (Node::start(), random_edges(20_000));
        let rack = Sim::start("lwrp", &format!("simulator: {{ model: {model} }}"));
        let mut witness = TcpStream::connect((Ipv4Addr::LOCALHOST, rack.port)).unwrap();
        witness.set_read_timeout(Some(PATIENCE)).unwrap();
        witness.write_all(b"LOGIN\nADD GPO 1\n").unwrap();
        let mut lines = BufReader::new(witness).lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("GPO 1")).unwrap();
        let folder =
            Folder::station(&[node.device("node", ""), device("rack", "lwrp", rack.port, "")], SNAKE);
        let mut engine = folder.run_with(&node);
        engine.wait_for("rack is online");

        let moved = |line: String| -> Option<Edge> {
            let pins = line.strip_prefix("GPO 1 ")?;
            Some((1, pins.find(['H', 'L'])? + 1, pins.contains('L')))
        };
        let seen: Vec<_> = std::thread::scope(|scope| {
            scope.spawn(|| node.flood(&edges));
            lines.filter_map(moved).take(edges.len()).collect()
        });
        assert!(seen == edges, "{model}: the edges differ");
        assert_eq!(engine.times("WARN"), 0, "{model}");
    }
}

#[test]
fn a_fast_sender_is_slowed_to_the_slowest_receiver_that_keeps_reading() {
    let (node, slow, slower, edges) = (Node::start(), Node::start(), Node::start(), random_edges(8000));
    slow.unit().manner = Manner::Slow(Duration::from_millis(20));
    slower.unit().manner = Manner::Slow(Duration::from_millis(150));
    let racks = [("slower", &slower), ("slow", &slow)];
    let (_folder, engine) = run(&node, &racks, "", &with_raw_lines(&["slower", "slow"]));
    node.flood(&edges);
    slow.assert_writes(&edges);
    slower.assert_writes(&edges);
    assert_eq!(engine.times("offline"), 0);
}

#[test]
fn a_receiver_that_keeps_reading_gets_more_than_a_backlog_may_hold() {
    let (node, sink, edges) = (Node::start(), Node::start(), random_edges(3000));
    sink.unit().manner = Manner::Slow(Duration::from_millis(4));
    let _station = run_with_sink(&node, &sink);
    node.flood(&edges);
    (0..edges.len())
        .step_by(100)
        .chain([edges.len()])
        .for_each(|count| sink.wait_until("more lines", |unit| unit.lines.len() >= count));
    assert_eq!(sink.unit().connections, 1);
}

#[test]
fn a_receiver_that_stops_reading_is_cut_off_at_the_bound_of_its_backlog() {
    let (node, sink) = (Node::start(), Node::start());
    sink.unit().manner = Manner::Deaf;
    let (_folder, mut engine) = run_with_sink(&node, &sink);
    node.flood(&random_edges(2400));
    engine.wait_for("alarm: sink was cut off: it is more than 8 MiB behind");
}

#[test]
fn echoes_that_a_long_backlog_delays_make_no_edge() {
    let (node, rack, edges) = (Node::start(), Node::start(), random_edges(1000));
    let witness = "  witness: { changed: rack.gpo1.pin*, do: { log: edge } }\n";
    let (_folder, engine) = run(&node, &[("rack", &rack)], "", &(with_raw_lines(&["rack"]) + witness));
    rack.unit().manner = Manner::Slow(Duration::from_secs(2));
    node.flood(&edges);
    rack.assert_writes(&edges);
    engine.catch_up(&node);
    assert_eq!(engine.times("witness: edge"), edges.len());
}

#[test]
fn a_receiver_that_only_reads_is_not_offline_while_its_probe_waits_behind_a_backlog() {
    let (node, rack, edges) = (Node::start(), Node::start(), random_edges(50_000));
    let (_folder, engine) = run(&node, &[("rack", &rack)], "timeout: 3s", SNAKE);
    rack.unit().echo = Echo::Never;
    rack.unit().manner = Manner::Slow(Duration::from_millis(40));
    node.flood(&edges);
    rack.assert_writes(&edges);
    assert_eq!(engine.times("offline"), 0);
}

#[test]
fn a_receiver_that_stops_reading_is_cut_off_with_an_alarm_and_put_right_later() {
    let (node, rack) = (Node::start(), Node::start());
    let (_folder, mut engine) = run(&node, &[("rack", &rack)], "timeout: 6s", &with_raw_lines(&["rack"]));
    rack.unit().manner = Manner::Deaf;
    node.flood(&random_edges(2000));
    node.input(1, 4, true);
    engine.wait_for("alarm: rack was cut off");
    engine.catch_up(&node);
    rack.reset(|unit| unit.manner = Manner::Sound);
    engine.wait_for("alarm cleared");
    rack.assert_writes(&[(1, 4, true)]);
}

#[test]
fn meters_are_coalesced_and_timers_run_during_a_flood() {
    let node = Node::start();
    let rules = "
vars: { readings: 0 }
rules:
  count: { changed: node.input1.level, do: { set: { vars.readings: vars.readings + 1 } } }
  start: { when: node.gpi1.pin1, do: { pulse: node.gpo1.pin1, for: 300ms } }
  tell: { when: node.gpi1.pin2, do: { log: 'readings ${vars.readings}' } }";
    let (_folder, mut engine) = run(&node, &[], "", rules);
    let burst: String = (100..1100).map(|level| format!("MTR ICH 1 PEEK:-{level}:-{level}\r\n")).collect();
    let (start, mut sent) = (Instant::now(), 0);
    node.press(1, 1);
    while node.unit().writes.len() < 2 {
        assert!(start.elapsed() < PATIENCE, "the flood starves the timers");
        node.act(|_| burst.clone());
        sent += 1000;
    }
    node.press(1, 2);
    let readings: u32 = engine.wait_for("tell: readings").rsplit(' ').next().unwrap().parse().unwrap();
    assert!((1..sent / 2).contains(&readings), "{readings} of {sent}");
}
