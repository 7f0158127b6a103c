use airlogic_core::Value;
use airlogic_core::device::Report;

use super::*;
use crate::rig::configure;

const BUTTON: &str = "points: { button: { topic: b, type: bool, initial: false } }";
const CUE: &str = "points: { cue: { topic: c, messages: true } }";

/// All that the engine was told of a point, with `None` for unknown.
fn told(rig: &Rig, point: &str) -> Vec<Option<Value>> {
    let about = |report: &Report| match report {
        Report::Value(key, value) if *key == rig.key(point) => Some(Some(value.clone())),
        Report::Unknown(key) if *key == rig.key(point) => Some(None),
        _ => None,
    };
    rig.reports.iter().filter_map(about).collect()
}

#[test]
fn a_retained_value_is_the_first_and_replaces_the_initial_one() {
    let mut rig = online(BUTTON);
    retained(&mut rig, "b", "ON");
    rig.wait(1000);
    assert_eq!(told(&rig, "button"), [Some(true.into())]);
}

#[test]
fn a_retained_value_that_comes_late_is_still_no_edge() {
    let mut rig = online(BUTTON);
    rig.wait(1000);
    retained(&mut rig, "b", "ON");
    assert_eq!(told(&rig, "button"), [Some(false.into()), None, Some(true.into())]);
}

#[test]
fn the_first_live_press_is_an_edge_however_soon() {
    for wait in [0, 1000] {
        let mut rig = online(BUTTON);
        rig.wait(wait);
        live(&mut rig, "b", "1");
        rig.wait(1000);
        assert_eq!(told(&rig, "button"), [Some(false.into()), Some(true.into())]);
    }
}

#[test]
fn an_unreadable_payload_makes_no_edge() {
    let mut rig = online(BUTTON);
    retained(&mut rig, "b", "on");
    ["maybe", "on"].iter().for_each(|payload| live(&mut rig, "b", payload));
    assert_eq!(told(&rig, "button"), [Some(true.into()), None, Some(true.into())]);
    assert_eq!(rig.complaints(), ["b: expected true or false, found `maybe`"]);
}

#[test]
fn only_live_messages_from_others_are_heard() {
    let mut rig = online(CUE);
    retained(&mut rig, "c", "old");
    rig.write("cue", "ours");
    rig.send("c raw text");
    ["new", "ours", "raw text", "ours", ""].iter().for_each(|payload| live(&mut rig, "c", payload));
    assert_eq!(told(&rig, "cue"), ["new", "ours", ""].map(|text| Some(text.into())));
    assert_eq!(rig.events().len(), 3);
}

#[test]
fn an_echo_is_awaited_through_a_stall_but_not_for_ever() {
    let mut rig = online(CUE);
    rig.wait(5000);
    rig.write("cue", "slow");
    rig.write("cue", "denied");
    rig.wait(8000);
    tell(&mut rig, &Packet::PingResp);
    live(&mut rig, "c", "slow");
    tell(&mut rig, &Packet::PingResp);
    live(&mut rig, "c", "denied");
    assert_eq!(told(&rig, "cue"), [Some("denied".into())]);
}

#[test]
fn a_write_counts_once_it_is_read_back_unless_it_cannot_be() {
    let mut rig = online(
        "points: { relay: { topic: r, command_topic: r/set, type: bool, payload_on: 'ON' },
                   mode: { topic: m, retain: true }, lamp: { topic: l, access: write } }",
    );
    ["relay", "mode", "lamp"].iter().for_each(|point| rig.write(point, true));
    assert_eq!(published(&mut rig), ["r/set ON", "!m true", "l true"]);
    assert_eq!(["relay", "mode", "lamp"].map(|point| rig.value(point)), [None, None, Some(true.into())]);
    live(&mut rig, "m", "true");
    assert_eq!((rig.value("mode"), rig.events().len()), (Some(true.into()), 0));
}

#[test]
fn a_point_that_is_wanted_later_has_its_value() {
    let mut rig = online(BUTTON);
    retained(&mut rig, "b", "on");
    rig.reports.clear();
    rig.watch(&["button"]);
    assert_eq!(told(&rig, "button"), [Some(true.into())]);
}

#[test]
fn a_huge_message_is_skipped_and_the_link_goes_on() {
    let messages = ["on".to_owned(), "x".repeat(300_000), "off".to_owned()];
    let stream = messages
        .map(|payload| wire::encode(&Packet::Publish(wire::publication("b", payload, false))).unwrap())
        .concat();
    for size in [1, 1000, stream.len()] {
        let mut rig = online("points: { button: { topic: b, type: bool } }");
        stream.chunks(size).for_each(|piece| rig.hear(piece));
        assert_eq!(told(&rig, "button"), [Some(true.into()), None, Some(false.into())]);
        assert_eq!((rig.complaints(), rig.hung_up), (vec!["b: longer than 64 KiB".to_owned()], None));
    }
}

#[test]
fn the_limit_of_a_payload_does_not_depend_on_its_topic() {
    for (length, is_kept) in [(wire::MAX_PAYLOAD_BYTES, true), (wire::MAX_PAYLOAD_BYTES + 1, false)] {
        let mut rig = online("points: { note: n }");
        live(&mut rig, "n", &"x".repeat(length));
        assert_eq!((rig.value("note").is_some(), rig.complaints().is_empty()), (is_kept, is_kept));
    }
}

#[test]
fn refusals_are_explained() {
    let start = || Rig::new("mqtt", &format!("{{ host: a, {BUTTON} }}"), &[]);
    let mut rig = start();
    tell(&mut rig, &Packet::ConnAck(ConnAck::new(ConnectReturnCode::NotAuthorized, false)));
    assert!(rig.reports.is_empty() && rig.hung_up.unwrap().contains("refuses the login"));

    let mut rig = start();
    tell(&mut rig, &Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)));
    tell(&mut rig, &Packet::SubAck(SubAck::new(1, vec![SubscribeReasonCode::Failure])));
    rig.wait(1000);
    assert_eq!(
        (rig.value("button"), rig.complaints()),
        (None, vec!["the broker refuses a subscription to `b`".to_owned()])
    );
}

#[test]
fn a_busy_broker_is_still_pinged() {
    let mut rig = online(CUE);
    for _ in 0..15 {
        live(&mut rig, "c", "x");
        rig.wait(1000);
    }
    assert_eq!(packets(&mut rig).iter().filter(|packet| **packet == Packet::PingReq).count(), 3);
}

#[test]
fn the_simulator_plays_broker_and_device() {
    let settings = "{ host: a, user: u, password: { env: NOT_SET }, points: {
        relay: { topic: r, command_topic: r/set, field: state, type: bool }, cue: { topic: c, messages: true } } }";
    let mut rig = Rig::simulated("mqtt", settings, &["relay", "cue"]);
    rig.write("relay", true);
    rig.operate("relay", false);
    rig.write("cue", "ours");
    rig.operate("cue", "theirs");
    assert_eq!(
        (rig.changes("relay"), rig.changes("cue")),
        (vec![true.into(), false.into()], vec!["theirs".into()])
    );
}

#[test]
fn bad_settings_are_explained() {
    for (settings, words) in [
        ("points: { a: 'a/#' }", "has a wildcard"),
        ("points: { a: { type: bool } }", "`topic:` is missing"),
        ("points: { a: { topic: a, field: 'a..b' } }", "expected a field"),
        ("points: { a: { topic: a, payload_on: 'ON' } }", "type: bool"),
        ("points: { a: { topic: a, type: bool, payload_on: x, payload_off: X } }", "the same payload"),
        ("points: { a: { topic: a, type: bool, payload_on: 'false' } }", "the same payload"),
        ("password: x", "needs `user:`"),
        ("tls: { key: k.pem }", "go together"),
    ] {
        let faults = configure("mqtt", &format!("{{ host: a, {settings} }}")).err().unwrap();
        assert!(faults.contains(words), "{faults}");
    }
    assert_eq!(configure("mqtt", "{ host: a, tls: true }").unwrap().transport().port(), Some(8883));
}
