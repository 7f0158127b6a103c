//! Each of the main uses, over real sockets.

use jiff::{SignedDuration, Timestamp};

use crate::support::node::Node;
use crate::support::{Folder, Sim, device};

#[test]
fn a_button_opens_a_fader_and_the_fader_lights_a_lamp() {
    let (node, mut console) = (Node::start(), Sim::start("lwcp", ""));
    let rules = "
rules:
  mic_on: { when: node.gpi1.pin1, do: { set: { console.fader1.on: true } } }
  lamp: { keep: { node.gpo1.pin1: console.fader1.on } }";
    let folder =
        Folder::station(&[node.device("node", ""), device("console", "lwcp", console.port, "")], rules);
    let _engine = folder.run_with(&node);
    node.press(1, 1);
    console.wait_until("fader1.on", "true");
    node.wait_for_output(1, 1, true);
    console.operate("fader1.on off");
    node.wait_for_output(1, 1, false);
}

#[test]
fn a_snake_carries_closures_and_puts_back_what_someone_else_changes() {
    let (node, mut rack) = (Node::start(), Sim::start("lwrp", ""));
    let devices = [node.device("node", ""), device("rack", "lwrp", rack.port, "")];
    let folder = Folder::station(&devices, "rules: { snake: { snake: { from: node.gpi1, to: rack.gpo2 } } }");
    let _engine = folder.run_with(&node);
    node.input(1, 3, true);
    rack.wait_until("gpo2.pin3", "true");
    rack.operate("gpo2.pin3 off");
    rack.wait_until("gpo2.pin3", "true");
    node.input(1, 3, false);
    rack.wait_until("gpo2.pin3", "false");
}

#[test]
fn silence_moves_to_the_backup_and_audio_brings_the_studio_back() {
    let rules = "
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 200ms
      return_after: 200ms
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent, do: { pulse: node.gpo2.pin4, for: 1h } }";
    for model in ["document", "xnode2"] {
        let mut node = Sim::start("lwrp", &format!("simulator: {{ model: {model} }}"));
        let folder = Folder::station(&[device("node", "lwrp", node.port, "silence: { for: 200ms }")], rules);
        let mut engine = folder.run(&[]);
        node.operate("input1.silent on");
        node.wait_until("dst1.source", "102");
        node.wait_until("gpo2.pin4", "true");
        engine.wait_for("alarm: air");
        node.operate("input1.silent off");
        node.wait_until("dst1.source", "101");
        engine.wait_for("alarm cleared");
        assert_eq!(engine.times("air sets node.dst1.source to 101"), 1, "{model}");
    }
}

#[test]
fn a_mixers_meter_ducks_the_music() {
    let rules = "
rules:
  duck:
    when: mixer.ch1.level > -12dB
    do: { set: { mixer.ch2.on: false } }
    else: { set: { mixer.ch2.on: true } }";
    for driver in ["xair", "x32"] {
        let mut mixer = Sim::start(driver, "");
        let folder = Folder::station(&[device("mixer", driver, mixer.port, "")], rules);
        let mut engine = folder.run(&["--log-level", "debug"]);
        engine.wait_for("mixer.ch1.level is -");
        mixer.operate("ch1.level -6");
        mixer.wait_until("ch2.on", "false");
        mixer.operate("ch1.level -40");
        mixer.wait_until("ch2.on", "true");
    }
}

#[test]
fn a_schedule_changes_the_profile_and_the_snapshot() {
    let (mut console, mut mixer) = (Sim::start("lwcp", ""), Sim::start("xair", ""));
    // A slot that begins before its schedule is loaded does nothing, so a slow start needs later ones.
    let times = (1..=10).map(|step| Timestamp::now() + SignedDuration::from_secs(2 * step));
    let times: Vec<_> = times.map(|time| time.strftime("'%H:%M:%S'").to_string()).collect();
    let set = "{ console.profile: Night Music, mixer.snapshot: 5 }";
    let rules = format!(
        "rules: {{ parts: {{ schedule: [{{ name: night, at: [{}], set: {set} }}] }} }}",
        times.join(", ")
    );
    let devices = [device("console", "lwcp", console.port, ""), device("mixer", "xair", mixer.port, "")];
    let folder = Folder::station(&devices, &rules);
    let _engine = folder.run(&[]);
    console.wait_until("profile", "3");
    mixer.wait_until("snapshot", "5");
}

#[test]
fn a_script_acts_on_a_typed_event() {
    let node = Node::start();
    let folder = Folder::station(&[node.device("node", "")], "rules: {}");
    let script = r#"on_event("node", |e| {
        if e.kind == "message" && e.text == "BREAK 30" { pulse(`node.gpo${e.port}.pin1`, "50ms"); }
    });"#;
    folder.write("scripts/cues.rhai", script);
    let _engine = folder.run_with(&node);
    node.say("GPI 3 CMD:\"BREAK%2030\"");
    node.wait_until("the pulse", |unit| unit.writes == [(3, 1, true), (3, 1, false)]);
}
