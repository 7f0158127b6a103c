//! Devices that fail, and come back.

use std::time::Duration;

use crate::support::namespace::{in_namespace, run_tool};
use crate::support::node::{Echo, Manner, Node};
use crate::support::{Folder, Process};

/// `node` is sound, and `rack` is the one that fails.
const RULES: &str = "
rules:
  own_lamp: { keep: { node.gpo1.pin1: node.gpi1.pin1 } }
  rack_lamp: { keep: { rack.gpo1.pin1: node.gpi1.pin1 } }
  rack_button: { when: rack.gpi2.pin1, do: { log: pressed } }
  rack_silence: { when: rack.input1.silent, for: 10ms, do: { log: silent } }";

fn run(node: &Node, rack: &Node, settings: &str, rules: &str) -> (Folder, Process) {
    let folder = Folder::station(&[node.device("node", ""), rack.device("rack", settings)], rules);
    let engine = folder.run_with(node);
    (folder, engine)
}

/// Leaves both lamps wanted on.
#[track_caller]
fn assert_node_works(node: &Node) {
    for is_active in [true, false, true] {
        node.input(1, 1, is_active);
        node.wait_for_output(1, 1, is_active);
    }
}

#[test]
fn a_device_that_is_absent_at_the_start_is_picked_up() {
    let (node, rack) = (Node::start(), Node::absent());
    let (_folder, engine) = run(&node, &rack, "", RULES);
    engine.wait_for_all(&["rack is offline: cannot reach"]);
    assert_node_works(&node);
    rack.appear();
    rack.wait_for_output(1, 1, true);
    assert_eq!(rack.unit().writes, [(1, 1, true)]);
}

#[test]
fn a_device_that_hangs_delays_no_other() {
    for manner in [Manner::Mute, Manner::Deaf, Manner::Slow(Duration::from_secs(3600))] {
        let (node, rack) = (Node::start(), Node::start());
        let (_folder, engine) = run(&node, &rack, "timeout: 10m", RULES);
        rack.wait_for("LVL");
        rack.unit().manner = manner;
        assert_node_works(&node);
        assert_eq!(engine.times("offline"), 0, "{manner:?}");
    }
}

#[test]
fn a_device_that_falls_silent_goes_offline_and_is_put_right_later() {
    for manner in [Manner::Mute, Manner::Deaf] {
        let (node, rack) = (Node::start(), Node::start());
        let (_folder, mut engine) = run(&node, &rack, "timeout: 2s", RULES);
        engine.wait_for("rack is online");
        rack.unit().manner = manner;
        engine.wait_for("rack is offline: no answer for 2s");
        assert_node_works(&node);
        rack.reset(|unit| unit.manner = Manner::Sound);
        rack.wait_for_output(1, 1, true);
    }
}

#[test]
fn a_slow_device_stays_online() {
    let (node, rack) = (Node::start(), Node::start());
    rack.unit().manner = Manner::Slow(Duration::from_millis(700));
    let (_folder, engine) = run(&node, &rack, "", RULES);
    assert_node_works(&node);
    rack.wait_for_output(1, 1, true);
    assert_eq!((engine.times("offline"), rack.unit().connections), (0, 1));
}

#[test]
fn a_reconnect_starts_afresh_and_is_no_button_press() {
    let (node, rack) = (Node::start(), Node::start());
    let (_folder, mut engine) = run(&node, &rack, "password: secret", RULES);
    node.input(1, 1, true);
    rack.wait_for_output(1, 1, true);
    // It reboots, and comes up with its outputs off and a button held down.
    rack.reset(|unit| drop((unit.set_output((1, 1, false)), unit.set_input((2, 1, true)))));
    engine.wait_for("rack is offline");
    ["LOGIN secret", "ADD GPI", "ADD GPO", "LVL ICH 1", "MTR"]
        .into_iter()
        .for_each(|line| rack.wait_for(line));
    rack.wait_for_output(1, 1, true);
    rack.act(|unit| unit.set_silent(1, true));
    engine.wait_for("rack_silence: silent");
    assert_eq!(engine.times("pressed"), 0);
    rack.input(2, 1, false);
    rack.input(2, 1, true);
    engine.wait_for("pressed");
}

#[test]
fn commands_from_an_outage_are_not_replayed() {
    let (node, rack) = (Node::start(), Node::absent());
    let rules = "
rules:
  start:
    when: node.gpi1.pin1
    expires: 100ms
    do: [{ pulse: rack.gpo1.pin1 }, { send: rack, text: SAVE }, { set: { rack.gpo1.pin2: true } }]
  lamp: { keep: { rack.gpo2.pin1: true } }";
    let (_folder, mut engine) = run(&node, &rack, "", rules);
    node.press(1, 1);
    engine.wait_for("dropped rack.gpo1.pin2 = true");
    rack.appear();
    rack.wait_for_output(2, 1, true);
    assert_eq!(rack.unit().writes, [(2, 1, true)]);
    assert!(rack.unit().lines.iter().all(|(line, _)| line != "SAVE"));
}

#[test]
fn a_pulse_that_an_outage_cuts_is_released_on_reconnecting() {
    let (node, rack) = (Node::start(), Node::start());
    let rules = "rules: { start: { when: node.gpi1.pin1, do: { pulse: rack.gpo1.pin1, for: 1s } } }";
    let (_folder, mut engine) = run(&node, &rack, "timeout: 3s", rules);
    engine.wait_for("rack is online");
    node.press(1, 1);
    rack.wait_for_output(1, 1, true);
    rack.unit().manner = Manner::Mute;
    engine.wait_for("rack is offline");
    rack.reset(|unit| unit.manner = Manner::Sound);
    rack.wait_for_output(1, 1, false);
    assert_eq!(rack.unit().writes, [(1, 1, true), (1, 1, false)]);
}

#[test]
fn a_late_or_missing_echo_makes_no_edge() {
    for echo in [Echo::Held, Echo::Never] {
        let node = Node::start();
        node.unit().echo = echo;
        let rules = "
rules:
  snake: { snake: { from: node.gpi1.pin1, to: node.gpo1.pin1 } }
  witness: { changed: node.gpo1.pin1, do: { log: edge } }";
        let folder = Folder::station(&[node.device("node", "")], rules);
        let engine = folder.run_with(&node);
        node.wait_for("ADD GPO");
        (0..3).for_each(|_| node.press(1, 1));
        node.wait_until("six writes", |unit| unit.writes.len() >= 6);
        node.wait_for("GPO 1");
        node.act(|unit| std::mem::take(&mut unit.held_echoes));
        engine.catch_up(&node);
        assert_eq!((node.unit().writes.len(), engine.times("witness: edge")), (6, 6), "{echo:?}");
    }
}

#[test]
#[ignore = "needs a mount namespace, for a hosts file of its own"]
fn a_name_is_looked_up_again_for_each_attempt() {
    in_namespace("unattended::links::a_name_is_looked_up_again_for_each_attempt", || {
        let node = Node::start();
        let folder =
            Folder::station(&[node.device("node", "").replace("127.0.0.1", "node.example.org")], "rules: {}");
        folder.write("hosts", "127.0.0.2 node.example.org\n");
        run_tool(&format!("mount --bind {} /etc/hosts", folder.join("hosts").display()));
        let mut engine = folder.run(&[]);
        engine.wait_for("node is offline: cannot reach node.example.org");
        folder.write("hosts", "127.0.0.1 node.example.org\n");
        engine.wait_for("node is online");
    });
}
