//! Steps of the wall clock, which libfaketime fakes while the monotonic clock stays true.

use std::collections::BTreeSet;
use std::process::Command;

use jiff::Timestamp;

use super::state::FAILOVER;
use crate::support::node::Node;
use crate::support::{Folder, Process, airlogic, finish};

const TICK: &str = "rules: { tick: { cron: '* * * * * *', do: { log: tick } } }\n";

fn set_offset(folder: &Folder, seconds: i64) {
    folder.replace("offset", &format!("{seconds:+}\n"));
}

fn run(node: &Node, offset: i64) -> (Folder, Process) {
    node.unit().route = "239.192.0.101".into();
    let folder = Folder::station(&[node.device("node", "")], &FAILOVER.replace("after: 100ms", "after: 1h"));
    folder.write("rules/tick.yaml", TICK);
    set_offset(&folder, offset);
    let library = finish(Command::new("faketime").args(["-m", "-f", "+0", "printenv", "LD_PRELOAD"])).stdout;
    let engine = Process::start(airlogic(&["run"]).current_dir(folder.path()).envs([
        ("LD_PRELOAD", library.trim()),
        ("FAKETIME_TIMESTAMP_FILE", "offset"),
        ("FAKETIME_NO_CACHE", "1"),
        ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
    ]));
    engine.catch_up(node);
    node.input(1, 1, true);
    engine.catch_up(node);
    (folder, engine)
}

/// No second was acted on twice, no hours were made up for, and an hour's silence has not passed.
#[track_caller]
fn assert_undisturbed(engine: &Process) {
    let output = engine.output();
    let firings: Vec<_> =
        output.lines().filter_map(|line| Some(line.split_once("tick fires: ")?.1)).collect();
    assert_eq!(firings.iter().collect::<BTreeSet<_>>().len(), firings.len());
    assert!(firings.len() < 120);
    assert_eq!((engine.times("air sets"), engine.times("offline")), (0, 0));
}

#[test]
#[ignore = "needs faketime"]
fn a_step_causes_no_burst_no_repeat_and_no_failover() {
    let node = Node::start();
    let (folder, mut engine) = run(&node, 0);
    for (offset, news) in [(3 * 3600, "put forward by 3h"), (3 * 3600 - 2, "put back by 2s")] {
        (0..3).for_each(|_| drop(engine.wait_for("tick fires")));
        set_offset(&folder, offset);
        engine.wait_for(news);
    }
    engine.wait_for("tick fires");
    assert_undisturbed(&engine);
}

#[test]
#[ignore = "needs faketime"]
fn after_a_boot_in_1970_timed_rules_wait_for_the_clock() {
    let node = Node::start();
    let (folder, mut engine) = run(&node, 3600 - Timestamp::now().as_second());
    engine.wait_for("alarm: the clock is not set");
    std::thread::sleep(std::time::Duration::from_millis(1500));
    assert_eq!(engine.times("tick fires"), 0);
    set_offset(&folder, 0);
    engine.wait_for("alarm cleared");
    engine.wait_for("tick fires");
    assert_undisturbed(&engine);
}
