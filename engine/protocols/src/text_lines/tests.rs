use airlogic_core::Value;
use airlogic_core::device::{Caller, ClientId, Report};
use proptest::prelude::*;

use super::framing::MAX_LINE_BYTES;
use crate::rig::{Rig, configure, seeded};

fn client(more: &str) -> Rig {
    Rig::new("text", &format!("{{ host: 192.0.2.1, port: 23, {more} }}"), &["line"])
}

fn heard(rig: &Rig) -> Vec<String> {
    let line = |report: &Report| match report {
        Report::Value(key, Value::Text(line)) if *key == rig.key("line") => Some(line.to_string()),
        _ => None,
    };
    rig.reports.iter().filter_map(line).collect()
}

fn call(rig: &mut Rig, client: u64, caller: Caller<'_>) {
    rig.drive(|session, now, out| session.hear_caller(now, ClientId(client), caller, out));
}

#[test]
fn any_usual_line_end_is_read_and_repeats_count() {
    let mut rig = client("");
    rig.hear(b"one\r\none\ntwo\r\r\ncaf\xe9\0\r");
    assert_eq!(heard(&rig), ["one", "one", "two", "café"]);
    assert_eq!(rig.reports[0], Report::Online);
}

#[test]
fn a_line_with_no_end_comes_after_a_pause_or_at_the_close() {
    let mut rig = client("");
    rig.hear("PL");
    rig.wait(499);
    rig.hear("AY");
    rig.wait(499);
    assert!(heard(&rig).is_empty());
    rig.wait(1);
    rig.hear("STOP");
    rig.drive(|session, now, out| session.finish(now, out));
    assert_eq!(heard(&rig), ["PLAY", "STOP"]);
}

#[test]
fn a_datagram_ends_its_last_line() {
    let mut rig = client("protocol: udp, line_end: '!'");
    rig.hear("PN 1!PS 2");
    rig.hear("LL 1!\r\n");
    assert_eq!(heard(&rig), ["PN 1", "PS 2", "LL 1"]);
    rig.write("line", "PN 3");
    rig.send("PS 3");
    assert_eq!(rig.sent(), [b"PN 3!", b"PS 3!"]);
}

#[test]
fn with_no_line_end_a_message_may_span_lines() {
    let mut rig = client("line_end: none");
    rig.hear("<a>\n</a>\n");
    rig.wait(50);
    rig.write("line", "GO");
    assert_eq!((heard(&rig), rig.sent()), (vec!["<a>\n</a>".to_owned()], vec![b"GO".to_vec()]));
}

#[test]
fn a_line_that_is_too_long_is_skipped_whole() {
    for length in MAX_LINE_BYTES + 1..MAX_LINE_BYTES + 40 {
        let mut rig = client("line_end: '</m>'");
        rig.hear(format!("{}</m>{}</m>", "x".repeat(length), "y".repeat(MAX_LINE_BYTES)));
        assert_eq!((heard(&rig), rig.complaints().len()), (vec!["y".repeat(MAX_LINE_BYTES)], 1), "{length}");
    }
}

#[test]
fn our_own_line_is_not_heard_but_a_later_one_is() {
    let mut rig = client("");
    rig.write("line", "PLAY");
    rig.hear("PLAY\r\nOK\r\nPLAY\r\n");
    rig.write("line", "STOP");
    rig.wait(500);
    rig.hear("STOP\r\n");
    assert_eq!(heard(&rig), ["OK", "PLAY", "STOP"]);

    let mut rig = client("echo_window: 0s");
    rig.write("line", "PLAY");
    rig.hear("PLAY\n");
    assert_eq!(heard(&rig), ["PLAY"]);
}

#[test]
fn filled_in_text_cannot_become_a_second_command() {
    assert!(client("").order("line", "a\nPS 0").unwrap_err().contains("line end"));
    assert!(client("line_end: '!'").order("line", "Help! PS 0").is_err());
    assert!(client("line_end: '!!'").order("line", "Help!").is_err());
}

#[test]
fn each_caller_has_a_line_of_its_own() {
    let mut rig = Rig::new("text", "listen: 9000", &["line", "clients"]);
    rig.write("line", "lost");
    assert_eq!(rig.complaints(), ["no client is connected"]);
    call(&mut rig, 1, Caller::Joined);
    call(&mut rig, 2, Caller::Joined);
    call(&mut rig, 1, Caller::Said(b"fir"));
    call(&mut rig, 2, Caller::Said(b"second\n"));
    call(&mut rig, 1, Caller::Said(b"st"));
    call(&mut rig, 1, Caller::Left);
    assert_eq!(heard(&rig), ["second", "first"]);
    assert_eq!(rig.changes("clients"), [0, 1, 2, 1].map(Value::Int));
}

#[test]
fn with_a_probe_it_is_online_only_once_it_answers() {
    assert!(!client("").session.can_probe());
    let mut rig = client("probe: VER");
    assert!(rig.session.can_probe() && rig.reports.is_empty());
    assert_eq!(rig.sent_lines(), ["VER"]);
    rig.hear("1.0\r\n");
    assert_eq!(rig.reports[0], Report::Online);
}

#[test]
fn the_simulator_speaks_every_way() {
    for settings in [
        "listen: 9000",
        "{ host: a, port: 1, probe: VER, line_end: none }",
        "{ host: a, port: 1, protocol: udp, probe: VER }",
    ] {
        let mut rig = Rig::simulated("text", settings, &["line"]);
        rig.wait(1000);
        rig.operate("line", "CUE");
        rig.write("line", "PLAY");
        rig.wait(1000);
        assert_eq!(heard(&rig), ["CUE"], "{settings}");
        assert_eq!(rig.shown("line"), Some("PLAY".into()));
    }
}

#[test]
fn bad_settings_are_explained() {
    for (settings, words) in [
        ("{}", "`host:` or `listen:` is missing"),
        ("host: a", "`port:` is missing"),
        ("{ host: a, port: 1, listen: 2 }", "not both"),
        ("{ listen: 2, probe: VER }", "needs `host:`"),
        ("{ listen: 2, line_end: clrf }", "expected crlf"),
        (r"{ listen: 2, line_end: '\r' }", "double quotes"),
        ("{ protocol: udp, host: localhost, port: 2, listen: 2 }", "send to itself"),
        ("{ protocol: udp, host: 192.0.2.1, port: 1, listen: 2 }", "cannot be reached"),
    ] {
        assert!(configure("text", settings).err().unwrap().contains(words), "{settings}");
    }
    let deaf = configure("text", "{ protocol: udp, listen: 2 }").unwrap();
    assert!(deaf.check_message("x").unwrap_err().contains("only listens"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn lines_do_not_depend_on_how_the_stream_is_cut(stream in "[ab<>\r\n]{0,60}", size in 1..8_usize) {
        let (mut whole, mut cut) = (client("line_end: '<>'"), client("line_end: '<>'"));
        whole.hear(&stream);
        stream.as_bytes().chunks(size).for_each(|piece| cut.hear(piece));
        prop_assert_eq!(heard(&whole), heard(&cut));
    }
}
