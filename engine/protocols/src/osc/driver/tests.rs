use airlogic_core::Value;
use airlogic_core::device::{Access, Report};

use super::encode_message;
use crate::rig::{Rig, configure};

const POINTS: &str = "points: {
    button: { address: /button, type: bool, initial: false },
    lamp: { address: /lamp, type: bool, access: write, send_as: float },
    fader: { address: /fader, type: number },
    go: { address: /go, messages: true },
    colour: /colour }";

fn settings(more: &str) -> String {
    format!("{{ host: 192.0.2.1, port: 9000, {POINTS}, {more} }}")
}

fn rig() -> Rig {
    Rig::new("osc", &settings(""), &["button", "lamp", "fader", "go", "colour", "events"])
}

fn hear(rig: &mut Rig, messages: &[&str]) {
    messages.iter().for_each(|message| rig.hear(encode_message(message).unwrap()));
}

fn presses(rig: &Rig) -> usize {
    rig.reports
        .iter()
        .filter(|report| matches!(report, Report::Value(key, _) if *key == rig.key("go")))
        .count()
}

#[test]
fn the_first_press_is_an_edge_or_a_message() {
    let mut rig = rig();
    assert_eq!((&rig.reports[0], rig.value("fader")), (&Report::Online, None));
    hear(&mut rig, &["/button 1.0", "/button 0", "/button true", "/go", "/go"]);
    assert_eq!(rig.changes("button"), [false, true, false, true].map(Value::Bool));
    assert_eq!(presses(&rig), 2);
}

#[test]
fn arguments_take_the_points_type() {
    let mut rig = rig();
    hear(&mut rig, &["/fader 1 extra", "/fader", "/colour 1 2", "/lamp 1", "/other x"]);
    assert_eq!((rig.value("fader"), rig.value("lamp")), (Some(1.0.into()), None));
    assert_eq!(rig.value("colour"), Some([1, 2].map(Value::Int).into_iter().collect()));
    assert_eq!(rig.events().len(), 5);
    hear(&mut rig, &["/fader loud"]);
    assert_eq!((rig.value("fader"), rig.complaints().len()), (None, 1));
}

#[test]
fn writes_are_sent_and_assumed() {
    let mut rig = rig();
    rig.write("button", true);
    rig.write("lamp", true);
    rig.write("fader", 0.123456789);
    let expected = ["/button ,i 1", "/lamp ,f 1", "/fader ,f 0.123456789"];
    assert_eq!(rig.sent(), expected.map(|message| encode_message(message).unwrap()));
    assert_eq!((rig.value("lamp"), rig.value("fader")), (Some(true.into()), Some(0.12345679.into())));
    assert!(rig.order("fader", 1e300).is_err());
}

#[test]
fn echoes_are_neither_edges_nor_messages() {
    let mut rig = rig();
    rig.write("button", true);
    rig.write("button", false);
    rig.write("go", 1);
    rig.send("/go");
    hear(&mut rig, &["/button 1.0", "/button 0.0", "/go 1", "/go"]);
    assert_eq!(rig.changes("button"), [false, true, false].map(Value::Bool));
    assert_eq!((presses(&rig), rig.events().len()), (0, 0));
}

#[test]
fn feedback_to_a_surface_that_does_not_echo_costs_no_press() {
    let mut rig = rig();
    for down in [true, false, true, false] {
        hear(&mut rig, &[&format!("/button {down}")]);
        assert_eq!(rig.value("button"), Some(down.into()));
        rig.write("button", down);
    }
}

#[test]
fn the_answer_to_the_first_probe_is_a_first_value() {
    let mut rig = Rig::new("osc", &settings("probe: /button"), &["button"]);
    assert!(rig.reports.is_empty());
    assert_eq!(rig.sent(), [encode_message("/button").unwrap()]);
    hear(&mut rig, &["/button 1"]);
    assert_eq!((&rig.reports[0], rig.changes("button")), (&Report::Online, vec![true.into()]));
}

#[test]
fn the_simulator_answers_remembers_and_speaks() {
    let mut rig = Rig::simulated("osc", &settings("probe: /ping"), &["button", "fader"]);
    rig.operate("button", true);
    rig.write("fader", 0.5);
    assert_eq!(rig.changes("button"), [false, true].map(Value::Bool));
    assert_eq!(rig.shown("fader"), Some(0.5.into()));
}

#[test]
fn without_a_host_points_are_read_only() {
    let device = configure("osc", "{ listen: 9000, points: { a: /a } }").unwrap();
    assert!(device.catalogue().entries().all(|(_, entry)| entry.access == Access::Read));
}

#[test]
fn bad_points_are_explained() {
    for (points, words) in [
        ("a: a", "not an OSC address"),
        ("a: /a/*", "is a pattern"),
        ("a: /a, b: /a", "another point has this address"),
        ("a: { address: /a, access: write }", "only listens"),
        ("a: { address: /a, send_as: float }", "type: bool"),
        ("a: { address: /a, type: bool, initial: 7 }", "expected true or false"),
        ("a: { address: /a, messages: true, initial: 7 }", "no first value"),
    ] {
        let faults = configure("osc", &format!("{{ listen: 9000, points: {{ {points} }} }}")).err().unwrap();
        assert!(faults.contains(words), "{faults}");
    }
}
