use serde_json::{Value, json};

use super::{AIR, QUICK_SILENCE, STUDIO};
use crate::support::node::Node;
use crate::support::{Folder, Sim, device};

const RULES: &str = "
vars: { presses: 0 }
rules:
  lamp: { keep: { node.gpo1.pin1: node.gpi1.pin1 } }
  count:
    when: node.gpi1.pin1
    do:
      - set: { vars.presses: vars.presses + 1 }
      - send: node
        text: SRC ${vars.presses}
      - fade: mixer.ch1.gain
        to: -10 * vars.presses
        over: 300ms
      - log: faded ${vars.presses}";

/// A busy machine may make the engine very late.
fn replay(folder: &Folder, arguments: &[&str]) -> Value {
    let finished = folder.airlogic(&[&["replay", "--json", "--tolerance", "20s"], arguments].concat());
    assert_eq!(finished.status, 0, "{finished:#?}");
    serde_json::from_str(&finished.stdout).unwrap()
}

fn differences(report: &Value) -> Vec<String> {
    let line = |difference: &Value| {
        format!("{} {}", difference["change"].as_str().unwrap(), difference["text"].as_str().unwrap())
    };
    report["differences"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn a_real_run_replays_the_same_from_any_start_and_shows_what_an_edit_changes() {
    let (node, mixer) = (Node::start(), Sim::start("xair", ""));
    node.unit().route = STUDIO.into();
    let rules = format!("{RULES}{AIR}");
    let folder = Folder::station(
        &[node.device("node", QUICK_SILENCE), device("mixer", "xair", mixer.port, "")],
        &rules,
    );
    let mut engine = folder.run_with(&node);
    engine.wait_for_all(&["mixer is online"]);
    node.press(1, 1);
    engine.wait_for("faded 1");
    node.act(|unit| unit.set_silent(1, true));
    node.wait_until("the switch", |unit| unit.route.contains("102"));
    engine.catch_up(&node);
    engine.signal("HUP");
    engine.wait_for("reloaded");
    let middle = jiff::Timestamp::now().to_string();
    node.act(|unit| unit.set_silent(1, false));
    node.wait_until("the return", |unit| unit.route.contains("101"));
    node.press(1, 1);
    engine.wait_for("faded 2");
    engine.stop();

    for (arguments, unchanged) in [(&[][..], 10), (&["--since", &middle], 5), (&["--until", &middle], 5)] {
        let report = replay(&folder, arguments);
        assert_eq!((&report["differences"], &report["warnings"]), (&json!([]), &json!([])), "{arguments:?}");
        assert_eq!(report["unchanged"], unchanged, "{arguments:?}");
    }

    let state = folder.join("state");
    let draft = Folder::station(
        &[device("node", "lwrp", 1, ""), device("mixer", "xair", 1, "")],
        &rules.replace("after: 200ms", "after: 1h").replace("-10 *", "-15 *"),
    );
    let edited = differences(&replay(&draft, &["--state", state.to_str().unwrap(), "--until", &middle]));
    assert_eq!(edited.len(), 3, "{edited:#?}");
    for expected in [
        "added count sets mixer.ch1.gain to -15",
        "dropped count sets mixer.ch1.gain to -10",
        "dropped air sets node.dst1.source to 102",
    ] {
        assert!(edited.contains(&expected.to_owned()), "{edited:#?}");
    }
}
