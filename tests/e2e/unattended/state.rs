//! What outlives a restart.

use rusqlite::{Connection, OpenFlags};

use crate::support::node::Node;
use crate::support::{Folder, Process, eventually};

/// The studio fails while `gpi1.pin1` is active, and the first departure latches.
pub const FAILOVER: &str = "
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 100ms
      return_after: 200ms
      latch: { count: 1, within: 1h }
      sources:
        - { name: studio, value: 101, fails_when: node.gpi1.pin1 }
        - { name: backup, value: 102 }";

/// With the failover, it has every kind of state.
const OTHERS: &str = "
vars: { show: none, level: 0.5 }
rules:
  change:
    when: node.gpi1.pin2
    do:
      - set: { vars.show: Brunch, vars.level: -6.5, rules.parked.enabled: false }
      - { pulse: node.gpo1.pin1, for: 1h }
  parked: { when: node.gpi1.pin5, do: { log: not parked } }
  spell: { when: node.gpi1.pin3, for: 100ms, do: { log: began }, else: { log: ended } }
  alert: { while: node.gpi1.pin4, priority: 9, keep: { node.gpo2.pin1: false } }
  parts: { schedule: [{ name: day, at: '06:00', set: { node.gpo3.pin1: true } }] }
  tell:
    when: node.gpi1.pin5
    do: { log: '${vars.show} ${vars.level} ${rules.air.state} ${rules.air.source}' }
";

#[track_caller]
pub fn wait_until_stored(folder: &Folder, key: &str, words: &str) {
    let read = || -> rusqlite::Result<String> {
        Connection::open_with_flags(folder.join("state/state.db"), OpenFlags::SQLITE_OPEN_READ_ONLY)?
            .query_row("SELECT value FROM state WHERE key = ?1", [key], |row| row.get(0))
    };
    eventually(&format!("{key} has {words}"), || read().is_ok_and(|value| value.contains(words)));
}

fn station(node: &Node) -> Folder {
    let folder = Folder::station(&[node.device("node", "")], FAILOVER);
    folder.write("rules/others.yaml", OTHERS);
    folder
}

/// Gives every rule some state.
fn stir(node: &Node, folder: &Folder) -> Process {
    node.unit().route = "239.192.0.101".into();
    node.unit().set_output((2, 1, true));
    let mut engine = folder.run_with(node);
    node.wait_for("ADD GPO");
    (1..=4).for_each(|pin| node.input(1, pin, true));
    engine.wait_for("spell: began");
    node.wait_for_output(2, 1, false);
    node.wait_until("the backup", |unit| unit.route == "239.192.0.102");
    engine
}

/// The node is as `stir` left it.
fn assert_all_is_remembered(node: &Node, folder: &Folder) -> Process {
    node.input(1, 1, false);
    let mut engine = folder.run_with(node);
    node.wait_for_output(1, 1, false);
    // Long enough for a spell to fire and a failover to return, had they been forgotten.
    std::thread::sleep(std::time::Duration::from_millis(500));
    node.press(1, 5);
    engine.wait_for("tell: Brunch -6.5 latched backup");
    node.input(1, 3, false);
    engine.wait_for("spell: ended");
    node.input(1, 4, false);
    node.wait_for_output(2, 1, true);
    for unwanted in ["spell: began", "not parked", "air sets", "stored state"] {
        assert_eq!(engine.times(unwanted), 0, "{unwanted}");
    }
    engine
}

#[test]
fn every_kind_of_state_outlives_a_stop() {
    let node = Node::start();
    let folder = station(&node);
    stir(&node, &folder).stop();
    assert_all_is_remembered(&node, &folder);
}

#[test]
fn every_kind_of_state_outlives_a_kill() {
    let node = Node::start();
    let folder = station(&node);
    let mut engine = stir(&node, &folder);
    wait_until_stored(&folder, "rule/air", "\"latched\":true");
    wait_until_stored(&folder, "rule/spell", "\"fired\":true");
    engine.kill();
    assert_all_is_remembered(&node, &folder);
}

/// Every release must pass this with the fixture as it is.
#[test]
fn format_1_opens() {
    let node = Node::start();
    let folder = station(&node);
    std::fs::create_dir(folder.join("state")).unwrap();
    Connection::open(folder.join("state/state.db"))
        .unwrap()
        .execute_batch(include_str!("format-1.sql"))
        .unwrap();
    node.unit().route = "239.192.0.102".into();
    node.unit().set_output((1, 1, true));
    (1..=4).for_each(|pin| node.input(1, pin, true));
    let _engine = assert_all_is_remembered(&node, &folder);
    // A slot has begun since, and the schedule is known for the same one.
    node.wait_for_output(3, 1, true);
}
