use serde_json::Value;

use crate::support::node::{Node, random_edges};
use crate::support::{Folder, eventually};

const RULES: &str = "rules: { button: { when: node.gpi1.pin1, do: { set: { node.gpo1.pin1: true } } } }";

/// The newest first.
fn entries(folder: &Folder, arguments: &[&str]) -> Vec<Value> {
    let found = folder.airlogic(&[&["history", "--json"], arguments].concat());
    assert_eq!(found.status, 0, "{found:#?}");
    serde_json::from_str::<Value>(&found.stdout).unwrap()["entries"].as_array().unwrap().clone()
}

fn column(entries: &[Value], name: &str) -> Vec<String> {
    entries.iter().rev().map(|entry| entry[name].as_str().unwrap().to_owned()).collect()
}

#[test]
fn history_is_searched_while_running_and_after_and_goes_on_across_restarts() {
    let node = Node::start();
    let folder = Folder::station(&[node.device("node", "password: hunter2")], RULES);
    let mut engine = folder.run_with(&node);
    node.press(1, 1);
    node.wait_for_output(1, 1, true);
    engine.catch_up(&node);
    eventually("the echo is in history", || entries(&folder, &["--point", "node.gpo*.pin1"]).len() == 3);
    folder.set_rules(&RULES.replace("true", "false"));
    engine.wait_for("reloaded");
    engine.stop();
    folder.run_with(&node).stop();

    // Broken rules are no reason to withhold it.
    folder.set_rules("rules: [");
    let turns = entries(&folder, &["--kind", "start,reload,stop", "--since", "1h", "--until", "now"]);
    assert_eq!(column(&turns, "kind"), ["start", "reload", "stop", "start", "stop"]);
    let write = entries(&folder, &["--rule", "button", "--kind", "write"]).remove(0);
    assert_eq!((&write["point"], &write["value"]), (&"node.gpo1.pin1".into(), &true.into()));
    let chain = folder.airlogic(&["history", "--causes", &write["id"].to_string()]).stdout;
    let lines: Vec<_> = chain.lines().collect();
    assert!(lines.len() == 3 && lines[0].ends_with("change    node.gpi1.pin1 is true"), "{chain}");
    assert!(
        entries(&folder, &["--text", "hunter2"]).is_empty()
            && entries(&folder, &["--until", "1h"]).is_empty()
    );
}

#[test]
fn a_flood_loses_no_edge_and_history_accounts_for_every_write() {
    let node = Node::start();
    let folder = Folder::station(
        &[node.device("node", "")],
        "rules: { snake: { snake: { from: node.gpi1, to: node.gpo1 } } }",
    );
    let mut engine = folder.run_with(&node);
    let edges = random_edges(1500);
    node.flood(&edges);
    node.assert_writes(&edges);
    eventually("all is written, over several pages", || {
        entries(&folder, &["--kind", "write", "-n", "9999"]).len() == edges.len()
    });
    engine.stop();
    let replay = folder.airlogic(&["replay"]);
    assert!(
        replay.stdout.ends_with(&format!("no difference; {} commands unchanged\n", edges.len())),
        "{replay:#?}"
    );
}

#[test]
fn bad_settings_and_bad_calls_are_explained() {
    let folder = Folder::with(&[("station.yaml", "history: { keep: 30, max_size: 5, size: 1GB }\n")]);
    let check = folder.airlogic(&["check"]).stderr;
    for words in ["station.yaml:1:18", "needs a unit", "such as 500MB", "unknown key `size`"] {
        assert!(check.contains(words), "{words} is not in {check}");
    }
    folder.write("station.yaml", "http: false\n");
    let refuses = |arguments: &[&str], status, words| {
        let finished = folder.airlogic(arguments);
        assert!(finished.status == status && finished.stderr.contains(words), "{finished:#?}");
    };
    refuses(&["history"], 1, "there is no history");
    refuses(&["replay"], 1, "there is no history");
    folder.run(&[]).stop();
    refuses(&["history", "--since", "soon"], 2, "such as 2h");
    refuses(&["history", "--kind", "nonsense"], 2, "possible values");
    refuses(&["history", "--since", "1h", "--until", "2h"], 1, "later than --until");
    refuses(&["history", "--causes", "99999"], 1, "no entry 99999");
    refuses(&["replay", "--until", "1d"], 1, "nothing to replay");
}
