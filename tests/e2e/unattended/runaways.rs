//! Rules and scripts that would never stop.

use crate::support::Folder;
use crate::support::node::Node;

#[test]
fn rules_that_trigger_each_other_are_suspended_until_a_reload() {
    for point in ["vars.n", "node.dst1.source"] {
        let node = Node::start();
        let rules = format!(
            "
vars: {{ n: 0 }}
rules:
  start: {{ when: node.gpi1.pin1, do: {{ set: {{ {point}: 1 }} }} }}
  ping: {{ when: {point} == 1, do: {{ set: {{ {point}: 2 }} }} }}
  pong: {{ when: {point} == 2, do: {{ set: {{ {point}: 1 }} }} }}"
        );
        let folder = Folder::station(&[node.device("node", "")], &rules);
        let mut engine = folder.run_with(&node);
        node.press(1, 1);
        let why = "is suspended until the next reload: ping and pong triggered each other without end";
        engine.wait_for_all(&[&format!("alarm: ping {why}"), &format!("alarm: pong {why}")]);
        engine.catch_up(&node);
        engine.signal("HUP");
        engine.wait_for("alarm cleared");
    }
}

#[test]
fn a_rule_that_triggers_itself_through_a_pin_is_suspended() {
    let node = Node::start();
    let rules = "rules: { flip: { changed: node.gpo1.pin1, do: { toggle: node.gpo1.pin1 } } }";
    let folder = Folder::station(&[node.device("node", "")], rules);
    let mut engine = folder.run_with(&node);
    node.wait_for("ADD GPO");
    node.act(|unit| unit.set_output((1, 1, true)));
    engine.wait_for("alarm: flip is suspended");
    engine.catch_up(&node);
}

#[test]
fn a_script_that_loops_or_hoards_is_stopped_and_then_suspended() {
    for body in [
        "loop {}",
        "let text = \"x\"; loop { text += text; }",
        "let list = [0]; loop { list += list; }",
        // The limit on steps alone would let this go on for minutes.
        "let table = #{}; for n in 0..9000 { table[`${n}`] = n; } loop { table.keys(); }",
    ] {
        let node = Node::start();
        let folder = Folder::station(&[node.device("node", "")], "rules: {}");
        folder.write("scripts/greedy.rhai", format!("on(\"node.gpi1.pin1\", |e| {{ {body} }});\n"));
        let mut engine = folder.run_with(&node);
        node.input(1, 1, true);
        engine.wait_for("scripts/greedy.rhai");
        engine.catch_up(&node);
        assert_eq!(engine.times("suspended"), 0, "{body}");
        node.input(1, 1, false);
        node.input(1, 1, true);
        engine.wait_for("alarm: scripts/greedy.rhai is suspended");
        engine.catch_up(&node);
    }
}
