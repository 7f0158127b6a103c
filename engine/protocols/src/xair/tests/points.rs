//! Reading, watching and writing over a link that loses nothing.

use airlogic_core::Value;
use airlogic_core::device::{Report, Selector};

use super::{BOTH, HOST, online, say, sent, values, wire, written};
use crate::rig::Rig;

#[test]
fn it_greets_until_the_mixer_answers_and_probes_the_same_way() {
    let mut rig = Rig::new("xair", HOST, &["ch1.on"]);
    say(&mut rig, &["/xinfo", "/ch/01/mix/on 1"]);
    rig.wait(2000);
    assert_eq!(sent(&mut rig), ["/xinfo"; 3]);
    assert_eq!(rig.reports, []);
    say(&mut rig, &["/xinfo a b c d"]);
    assert_eq!(rig.reports[0], Report::Online);
    rig.drive(|session, now, out| session.probe(now, out));
    assert_eq!(sent(&mut rig), ["/xremote", "/ch/01/mix/on", "/xinfo"]);
}

#[test]
fn info_comes_from_xinfo_and_status_and_takes_no_listeners_place() {
    let points = ["info.address", "info.name", "info.device_type", "info.version", "info.state"];
    let mut rig = online("xair", HOST, &points);
    assert_eq!(sent(&mut rig), ["/xinfo", "/status"]);
    say(&mut rig, &["/status active 192.0.2.30 Studio further"]);
    let expected = values(["192.0.2.30", "Studio A", "XR18", "1.17", "active"]);
    assert_eq!(points.map(|point| rig.value(point).unwrap()), *expected);
}

#[test]
fn each_point_is_written_to_its_address_and_read_back() {
    let cases: [(_, _, Value, _); 20] = [
        ("xair", "ch1.gain", 0.into(), "/ch/01/mix/fader 0.7497556"),
        ("xair", "ch16.on", false.into(), "/ch/16/mix/on 0"),
        ("xair", "ch2.send10", 0.into(), "/ch/02/mix/10/level 0.75"),
        ("xair", "aux.gain", 10.into(), "/rtn/aux/mix/fader 1.0"),
        ("xair", "fx4.gain", f64::NEG_INFINITY.into(), "/rtn/4/mix/fader 0.0"),
        ("xair", "bus6.name", "Cue".into(), "/bus/6/config/name \"Cue\""),
        ("xair", "main.on", true.into(), "/lr/mix/on 1"),
        ("xair", "dca1.on", true.into(), "/dca/1/on 1"),
        ("xair", "dca4.name", "".into(), "/dca/4/config/name \"\""),
        ("xair", "mute_group1", true.into(), "/config/mute/1 1"),
        ("xair", "headamp1.gain", 24.into(), "/headamp/01/gain 0.5"),
        ("xair", "headamp17.gain", 4.into(), "/headamp/17/gain 0.5"),
        ("x32", "ch32.send16", 10.into(), "/ch/32/mix/16/level 1.0"),
        ("x32", "aux1.on", true.into(), "/auxin/01/mix/on 1"),
        ("x32", "fx8.on", true.into(), "/fxrtn/08/mix/on 1"),
        ("x32", "bus1.on", true.into(), "/bus/01/mix/on 1"),
        ("x32", "main.gain", 10.into(), "/main/st/mix/fader 1.0"),
        ("x32", "dca8.gain", 10.into(), "/dca/8/fader 1.0"),
        ("x32", "headamp1.gain", 24.into(), "/headamp/000/gain 0.5"),
        ("x32", "headamp18.gain", 24.into(), "/headamp/017/gain 0.5"),
    ];
    for (driver, point, value, message) in cases {
        let mut rig = online(driver, HOST, &[]);
        rig.write(point, value.clone());
        assert_eq!(sent(&mut rig), [message, message.split(' ').next().unwrap()]);
        assert_eq!(rig.value(point), None, "nothing is assumed");
        say(&mut rig, &[message]);
        assert_eq!(rig.value(point), Some(rig.device.prepare(rig.key(point), value).unwrap()));
    }
}

#[test]
fn every_point_of_the_catalogue_gets_a_value_from_the_simulator() {
    for driver in BOTH {
        let catalogue = Rig::new(driver, HOST, &[]).device.catalogue().clone();
        let all = catalogue.entries().map(|(id, _)| catalogue.name(Selector::all(id)));
        let names: Vec<_> = all.collect();
        let mut rig = Rig::simulated(driver, HOST, &names.iter().map(String::as_str).collect::<Vec<_>>());
        rig.wait(100);
        for (_, entry) in catalogue.entries() {
            let numbers = ["N", "M"].into_iter().zip(entry.ranges().iter().map(|range| range.end()));
            let point = numbers.fold(entry.label(), |name, (label, n)| name.replace(label, &n.to_string()));
            let value = rig.value(&point).unwrap_or_else(|| panic!("{driver}: no {point}"));
            assert_eq!(entry.kind.accept(value.clone()).as_ref(), Ok(&value), "{point}");
            assert_eq!(rig.shown(&point), Some(value), "{point}");
        }
        assert_eq!(rig.complaints(), [""; 0]);
    }
}

#[test]
fn a_write_of_the_present_value_is_still_reported() {
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, HOST, &["ch1.on"]);
        rig.reports.clear();
        rig.write("ch1.on", true);
        assert_eq!(rig.reports, [Report::Value(rig.key("ch1.on"), true.into()), Report::EndOfMessage]);
    }
}

#[test]
fn an_operators_changes_come_at_once_for_as_long_as_they_are_watched() {
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, HOST, &["ch*.on"]);
        rig.wait(61_500);
        for on in [false, true, false] {
            rig.operate("ch3.on", on);
        }
        assert_eq!(rig.changes("ch3.on"), values([true, false, true, false]));
        assert_eq!(sent(&mut rig).iter().filter(|message| *message == "/xremote").count(), 21);
        rig.watch(&[]);
        rig.wait(60_000);
        assert_eq!(sent(&mut rig), [""; 0]);
    }
}

#[test]
fn a_newly_wanted_point_is_reported_though_its_address_was_known() {
    let mut rig = Rig::simulated("xair", "{ host: a, points: { raw: /ch/01/mix/on } }", &["ch1.on"]);
    rig.watch(&["ch1.on", "raw"]);
    assert_eq!(rig.value("raw"), Some(1.into()));
}

#[test]
fn questions_are_paced_and_commands_go_first() {
    let mut rig = online("x32", HOST, &["ch*.send*"]);
    assert_eq!(sent(&mut rig).len(), 1 + 16);
    say(&mut rig, &["/ch/01/mix/01/level 0.5"]);
    assert_eq!(sent(&mut rig), ["/ch/02/mix/01/level"]);
    rig.write("main.on", true);
    assert_eq!(sent(&mut rig), ["/main/st/mix/on 1", "/main/st/mix/on"]);
}

#[test]
fn an_address_that_the_mixer_lacks_is_reported_once() {
    let mut rig = online("xair", HOST, &["bus6.on"]);
    rig.wait(60_000);
    assert_eq!(rig.complaints(), ["the mixer gives no usable answer for `/bus/6/mix/on`"]);
    say(&mut rig, &["/bus/6/mix/on 1"]);
    assert_eq!(rig.value("bus6.on"), Some(true.into()));
}

#[test]
fn nonsense_is_skipped_and_the_next_message_understood() {
    let mut rig = online("xair", HOST, &["ch1.gain", "ch1.name"]);
    rig.hear(b"\xff\xfe");
    say(
        &mut rig,
        &["/ch/01/mix/fader loud", "/ch/01/mix/fader 7.5", "/ch/01/mix/fader", "/ch/01/mix/fader 1"],
    );
    rig.hear(b"ch/01/config/name\0\0\0,s\0\0Zo\xeb\0");
    assert_eq!(rig.reports.iter().filter(|report| matches!(report, Report::Skipped(_))).count(), 4);
    assert_eq!(rig.changes("ch1.gain"), values([10.0]));
    assert_eq!(rig.changes("ch1.name"), values(["Zoë"]));
}

#[test]
fn custom_points_take_their_type_from_the_settings_or_the_mixer() {
    let settings = "host: a\npoints:
        eq: { address: /ch/01/eq/on, type: bool }
        pan: /ch/01/mix/pan
        lr: /ch/01/mix/lr
        gate: { address: /ch/01/gate/thr, type: number }";
    let mut rig = Rig::simulated("x32", settings, &["eq", "pan", "lr", "gate"]);
    rig.write("eq", false);
    rig.write("pan", 1);
    rig.write("lr", true);
    rig.write("gate", 0.1);
    let expected = ["/ch/01/eq/on 0", "/ch/01/mix/pan 1.0", "/ch/01/mix/lr 1", "/ch/01/gate/thr 0.1"];
    assert_eq!(written(&mut rig), expected);
    assert_eq!(rig.changes("eq"), values([true, false]));
    assert_eq!(rig.changes("pan"), values([0.5, 1.0]));
    assert_eq!(rig.changes("lr"), values([0, 1]));
    assert_eq!(rig.changes("gate"), values([0.0, 0.1]));
}

#[test]
fn a_raw_message_goes_once_and_its_effect_is_read() {
    let mut rig = Rig::simulated("x32", HOST, &["ch1.on"]);
    rig.send("/ch/01/mix/on false");
    rig.wait(2000);
    assert_eq!(written(&mut rig), ["/ch/01/mix/on 0"]);
    assert_eq!(rig.changes("ch1.on"), values([true, false]));
}

#[test]
fn replies_are_events_when_asked_for_but_our_polling_is_not() {
    let mut rig = Rig::simulated("xair", HOST, &["ch1.on"]);
    rig.send("/info");
    assert_eq!(rig.events(), []);
    rig.watch(&["ch1.on", "events"]);
    rig.wait(12_000);
    rig.send("/info");
    rig.hear(wire("/ch/09/eq/on 1"));
    let events: Vec<_> = rig.events().into_iter().filter(|event| event.kind == "osc").collect();
    let shown: Vec<_> = events.into_iter().map(|event| Value::map(event.fields).to_string()).collect();
    let info = r#"{address: "/info", args: ["V0.04", "Simulated", "XR18", "1.17"]}"#;
    assert_eq!(shown, [info, r#"{address: "/ch/09/eq/on", args: [1]}"#]);
}

#[test]
fn a_dry_run_only_asks() {
    let settings = "{ host: a, points: { save: /-snap/save } }";
    let mut rig = Rig::listening("xair", settings, &["save", "snapshot", "ch1.gain", "ch1.silent"]);
    say(&mut rig, &["/xinfo a b c d"]);
    rig.wait(20_000);
    for message in sent(&mut rig) {
        assert!(message.starts_with("/meters ") || !(message.contains(' ') || message.contains("save")));
    }
}
