use airlogic_core::device::{Order, Report};
use proptest::prelude::*;

use super::*;
use crate::rig::seeded;

#[test]
fn it_always_logs_in_and_is_online_once_answered() {
    for (more, login) in [("", "LOGIN"), ("password: s3cret", "LOGIN s3cret")] {
        let mut rig = Rig::new("lwrp", &settings(more), &[]);
        assert_eq!((rig.sent_lines(), rig.reports.len()), (vec![login.to_owned(), "VER".into()], 0));
        rig.hear(VERSION);
        assert_eq!(rig.reports[0], Report::Online);
        rig.drive(|session, now, out| session.probe(now, out));
        assert_eq!(rig.sent_lines(), ["VER"]);
    }
}

#[test]
fn a_wrong_password_warns_and_a_busy_unit_is_tried_again() {
    let mut rig = Rig::new("lwrp", &settings("password: s3cret"), &[]);
    rig.sent();
    rig.hear("ERROR 2000 server busy\nERROR 2000 server busy\n");
    rig.wait(1000);
    assert_eq!(answer(&mut rig, "ERROR 1004 invalid password"), ["LOGIN s3cret"]);
    assert_complaint(&rig, "the login failed");
    assert!(rig.reports.contains(&Report::Online) && rig.hung_up.is_none());
    assert_eq!(rig.session.deadline(), None);
}

#[test]
fn no_password_shows_in_a_report() {
    let mut rig = greeted("password: s3cret", &["events"]);
    answer(&mut rig, "");
    rig.send("PASSWD s3cret n3w");
    answer(&mut rig, "");
    rig.send("passwd wr0ng n3w");
    answer(&mut rig, "ERROR 1004 invalid password wr0ng");
    rig.hear("LOGIN 0ther\nSET PASSWORD:0ther A:1\nSET PWD:\"0ther\nDST s3cret\nERROR 1001 n3w\n");
    assert_eq!(refusals(&rig).len(), 1);
    let shown = format!("{:?}", rig.reports);
    assert!(["s3cret", "n3w", "wr0ng", "0ther"].iter().all(|password| !shown.contains(password)), "{shown}");
}

#[test]
fn ports_that_the_unit_lacks_are_named_and_not_asked_for() {
    let mut rig = greeted("", &["gpi9.pin1", "dst9.source", "input9.silent"]);
    rig.write("gpo9.pin1", true);
    assert_eq!(rig.complaints(), ["the unit has no port 9: it has 8 of that kind"; 4]);
    assert_eq!(rig.sent_lines(), [""; 0]);
    rig.hear("VER NSRC:16\n");
    assert!(rig.hung_up.is_some());
}

#[test]
fn an_error_goes_to_the_raw_line_that_caused_it() {
    let mut rig = greeted("", &[]);
    rig.write("gpo1.pin1", true);
    rig.send("SAVE");
    rig.send("FOO");
    rig.hear(format!("ERROR 1006 invalid port\n{VERSION}{VERSION}ERROR 1001 syntax error\n{VERSION}"));
    let [Report::Refused(command, cause)] = refusals(&rig)[..] else { panic!("{:?}", rig.reports) };
    assert_eq!((&command.order, cause.contains("1001")), (&Order::Send("FOO".into()), true));
    assert_complaint(&rig, "wrote gpo1.pin1, the unit answered `ERROR 1006");
    for text in ["", "SAVE\nEXE", "SET A:\"open", &"A".repeat(1025)] {
        assert!(rig.device.check_message(text).is_err(), "{text}");
    }
}

#[test]
fn a_raw_batch_is_left_whole_and_never_left_open() {
    let mut rig = greeted("", &[]);
    ["BEGIN", "DST 1 ADDR:5", "EXE", "BEGIN"].into_iter().for_each(|line| rig.send(line));
    rig.wait(1000);
    assert_eq!(rig.sent_lines(), ["BEGIN", "DST 1 ADDR:5", "EXE", "VER", "BEGIN", "END"]);
    assert_complaint(&rig, "without its `END`");
}

#[test]
fn bad_lines_are_skipped_and_the_next_is_understood() {
    let mut rig = greeted("", &["gpi1.pin1"]);
    rig.hear(format!("{}\nGPI 1 ?\nHELLO there\n\nGPI 0 hhhhh\nGPI 1 lhhhh\n", "x".repeat(9000)));
    assert_eq!(rig.complaints(), ["a line is longer than 8192 bytes", "cannot read `GPI 1 ?`"]);
    assert_eq!((rig.value("gpi1.pin1"), rig.events()), (Some(true.into()), vec![]));
}

#[test]
fn every_indication_is_a_typed_event() {
    let mut rig = greeted("", &["events"]);
    let asked = answer(&mut rig, "");
    assert!(
        ["ADD GPI", "ADD GPO", "SRC", "DST", "CFG GPO 8", "MTR"]
            .iter()
            .all(|line| asked.contains(&line.to_string()))
    );
    for (line, expected) in [
        ("GPI 7 hLhhl", r#"gpi {port: 7, state: "hLhhl", active: [2, 5], changed: [2]}"#),
        ("GPO 1 CMD:a%20b", r#"message {side: "gpo", port: 1, text: "a b"}"#),
        ("DST 1 ADDR:5", r#"route {port: 1, source: 5, source_name: "", attributes: {ADDR: "5"}}"#),
        ("SRC 2 RTPA:7", r#"source {port: 2, channel: 7, attributes: {RTPA: "7"}}"#),
        ("CFG GPO 1 FUNC:FOLLOW", r#"gpo_config {port: 1, attributes: {FUNC: "FOLLOW"}}"#),
        ("SET A:1", r#"set {attributes: {A: "1"}}"#),
        ("IP hostname x", r#"ip {attributes: {HOSTNAME: "x"}}"#),
        ("MTR OCH 1 PEEK:-5:-10", r#"meter {side: "output", port: 1, peak: [-0.5, -1], rms: []}"#),
        ("LVL ICH 5.1 LOW", r#"lvl {side: "input", port: 5, channel: "1", state: "LOW"}"#),
        ("ERROR 1003 bad program number", r#"error {code: 1003, text: "bad program number"}"#),
        ("mix 1", r#"other {verb: "MIX", text: "mix 1"}"#),
    ] {
        rig.hear(format!("{line}\n"));
        let event = rig.events().pop().unwrap();
        assert_eq!(format!("{} {}", event.kind, Value::map(event.fields)), expected);
    }
    rig.send("VER");
    answer(&mut rig, "");
    assert_eq!(
        rig.events().iter().filter(|event| event.kind == "version").count(),
        2,
        "the first, and the one asked for"
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_split_of_any_chatter_gives_the_same_reports(
        lines in prop::collection::vec(
            "(GPI|GPO|DST|MTR ICH|LVL ICH|ERROR|VER|BEGIN) [019](\\.L)? (hLhhh|LOW|ADDR:|PEEK:|NGPI:|CMD:)[\"0-9-]{0,3}\r?\n",
            0..12,
        ),
        step in 1..9usize,
    ) {
        let reports = |step| {
            let mut rig = greeted("", &["gpi1.pin*", "dst1.source", "input1.silent", "input1.level"]);
            lines.concat().as_bytes().chunks(step).for_each(|piece| rig.hear(piece));
            rig.wait(6000);
            rig.reports.retain(|report| *report != Report::EndOfMessage);
            rig.reports
        };
        prop_assert_eq!(reports(step), reports(usize::MAX));
    }
}
