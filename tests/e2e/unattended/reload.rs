//! Files that change under a running station.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::support::namespace::run_tool;
use crate::support::node::{Node, random_edges};
use crate::support::{Folder, PATIENCE, Process, airlogic, eventually};

fn saying(word: &str) -> String {
    format!("rules: {{ say: {{ when: node.gpi1.pin1, do: {{ log: {word} }} }} }}\n")
}

fn run(node: &Node, rules: &str) -> (Folder, Process) {
    let folder = Folder::station(&[node.device("node", "")], rules);
    let engine = folder.run_with(node);
    (folder, engine)
}

/// Waits until the button logs this word, with the node still on its first connection.
#[track_caller]
fn assert_says(engine: &Process, node: &Node, word: &str) {
    let before = engine.times(&format!(": {word}"));
    eventually(word, || {
        node.press(1, 1);
        engine.times(&format!(": {word}")) > before
    });
    assert_eq!(node.unit().connections, 1);
}

#[test]
fn every_way_of_saving_is_noticed() {
    let node = Node::start();
    let (folder, engine) = run(&node, &saying("first"));
    folder.write("rules/main.yaml", saying("overwritten"));
    assert_says(&engine, &node, "overwritten");
    folder.set_rules(&saying("renamed"));
    assert_says(&engine, &node, "renamed");
    fs::remove_file(folder.join("rules/main.yaml")).unwrap();
    for word in ["nested", "edited"] {
        folder.write("rules/new/deeper/main.yml", saying(word));
        assert_says(&engine, &node, word);
    }
    for word in ["scripted", "rescripted"] {
        folder.write("scripts/say.rhai", format!("on(\"node.gpi1.pin1\", |e| log(\"{word}\"));\n"));
        assert_says(&engine, &node, word);
    }
}

#[test]
fn a_bad_file_leaves_the_whole_old_station_running() {
    let node = Node::start();
    let (folder, mut engine) = run(&node, &saying("old"));
    for (path, contents, place) in [
        (
            "rules/bad.yaml",
            "rules:\n  bad:\n    when: node.gpi1.pni1\n    do: { log: x }\n",
            "rules/bad.yaml:3:11",
        ),
        ("rules/bad.yaml", "rules:\n  half: { when: node.gpi1.pin1, do: { lo", "rules/bad.yaml:2:"),
        ("scripts/bad.rhai", "let a = 1;\nlet b = ;\n", "scripts/bad.rhai:2:9"),
    ] {
        folder.write(path, contents);
        folder.set_rules(&saying("new"));
        engine.wait_for_all(&[&format!("the old rules go on: {place}")]);
        assert_says(&engine, &node, "old");
        assert_eq!(engine.times("say: new"), 0);
        folder.set_rules(&saying("old"));
        fs::remove_file(folder.join(path)).unwrap();
        engine.wait_for("alarm cleared");
    }
    folder.set_rules(&saying("good"));
    assert_says(&engine, &node, "good");
}

#[test]
fn a_swapped_link_takes_the_rules_the_state_and_the_lock_along() {
    let node = Node::start();
    let with_count = |word| {
        let count = "{ when: node.gpi1.pin2, do: [{ set: { vars.n: vars.n + 1 } }, { log: 'n=${vars.n}' }] }";
        let release = Folder::station(&[node.device("node", "")], &saying(word));
        release.write("rules/count.yaml", format!("vars: {{ n: 0 }}\nrules: {{ count: {count} }}\n"));
        release
    };
    let (home, releases) = (Folder::with(&[]), [with_count("one"), with_count("two")]);
    let point_at = |release: &Folder| {
        std::os::unix::fs::symlink(release.path(), home.join("next")).unwrap();
        fs::rename(home.join("next"), home.join("current")).unwrap();
    };
    let start = || {
        let mut engine = Process::start(airlogic(&["run", "current"]).current_dir(home.path()));
        engine.wait_for("node is online");
        engine.catch_up(&node);
        engine
    };
    point_at(&releases[0]);
    let mut engine = start();
    node.press(1, 2);
    engine.wait_for("n=1");
    point_at(&releases[1]);
    assert_says(&engine, &node, "two");
    eventually("the state follows", || releases[1].join("state/state.db").exists());
    releases[1].assert_second_engine_is_refused();
    engine.stop();
    let mut engine = start();
    node.press(1, 2);
    engine.wait_for("n=2");
}

#[test]
#[ignore = "needs git"]
fn a_git_checkout_is_taken_whole() {
    let node = Node::start();
    let folder = Folder::station(&[node.device("node", "")], &saying("summer"));
    let git = |command: &str| {
        let author = "-c user.name=test -c user.email=test@example.org";
        run_tool(&format!("git -C {} {author} {command}", folder.path().display()));
    };
    ["init --initial-branch summer", "add .", "commit -m summer", "checkout -b winter"]
        .into_iter()
        .for_each(git);
    fs::remove_file(folder.join("rules/main.yaml")).unwrap();
    folder.write("rules/winter/say.yaml", saying("'${vars.season}'"));
    folder.write("rules/winter/vars.yaml", "vars: { season: winter }\n");
    ["add .", "commit -m winter", "checkout summer"].into_iter().for_each(git);
    let engine = folder.run_with(&node);
    for season in ["winter", "summer", "winter"] {
        git(&format!("checkout {season}"));
        assert_says(&engine, &node, season);
    }
    assert_eq!(engine.times("refused"), 0);
}

#[test]
fn an_unchanged_rule_keeps_its_timer_and_an_edited_or_removed_one_releases_its_pulse() {
    let node = Node::start();
    let pulse = |pin: usize, length: &str| {
        format!(
            "  pulse{pin}: {{ when: node.gpi1.pin1, do: {{ pulse: node.gpo1.pin{pin}, for: {length} }} }}\n"
        )
    };
    let waits = "rules:\n  waits: { when: node.gpi1.pin1, do: [{ wait_until: node.gpi1.pin2, timeout: 1h }, { log: done }] }\n";
    let (folder, mut engine) =
        run(&node, &[waits, &pulse(1, "1h"), &pulse(2, "1h"), &pulse(3, "1h")].concat());
    node.press(1, 1);
    (1..=3).for_each(|pin| node.wait_for_output(1, pin, true));
    folder.set_rules(&[waits, &pulse(1, "1h"), &pulse(2, "2h")].concat());
    (2..=3).for_each(|pin| node.wait_for_output(1, pin, false));
    engine.signal("HUP");
    eventually("two reloads", || engine.times("reloaded") >= 2);
    node.input(1, 2, true);
    engine.wait_for("waits: done");
    assert!(node.unit().output(1, 1));
    assert_eq!((node.unit().writes.len(), engine.times("offline")), (5, 0));
}

#[test]
fn only_a_device_whose_settings_change_is_connected_anew() {
    let (node, first, second) = (Node::start(), Node::start(), Node::start());
    let rules = "
rules:
  lamp: { keep: { rack.gpo2.pin1: true } }
  start: { when: node.gpi1.pin1, do: { pulse: rack.gpo1.pin1, for: 1h } }";
    let folder = Folder::station(&[node.device("node", ""), first.device("rack", "")], rules);
    let engine = folder.run_with(&node);
    first.wait_for_output(2, 1, true);
    node.press(1, 1);
    first.wait_for_output(1, 1, true);
    // In another order, which renumbers the devices.
    folder.set_devices(&[second.device("rack", ""), node.device("node", "")]);
    first.wait_for_output(1, 1, false);
    second.wait_for_output(2, 1, true);
    engine.catch_up(&node);
    assert_eq!([&node, &first, &second].map(|node| node.unit().connections), [1, 1, 1]);
}

#[test]
fn no_edge_is_lost_or_doubled_across_reloads() {
    let node = Node::start();
    let (folder, engine) = run(&node, "rules: { snake: { snake: { from: node.gpi1, to: node.gpo1 } } }");
    node.wait_for("ADD GPO");
    let (edges, is_done) = (random_edges(200), AtomicBool::new(false));
    let sent = std::thread::scope(|scope| {
        let sender = scope.spawn(|| {
            let (mut sent, start) = (Vec::new(), Instant::now());
            while !is_done.load(Ordering::Relaxed) && start.elapsed() < 4 * PATIENCE {
                node.flood(&edges);
                sent.extend(&edges);
                node.wait_until("the edges pass", |unit| unit.writes.len() + 10 * edges.len() >= sent.len());
            }
            sent
        });
        for round in 1..=8 {
            folder.replace("rules/other.yaml", &saying(&format!("round{round}")).replace("gpi1", "gpi2"));
            eventually("the reload", || engine.times("reloaded") >= round);
        }
        is_done.store(true, Ordering::Relaxed);
        sender.join().unwrap()
    });
    node.assert_writes(&sent);
}
