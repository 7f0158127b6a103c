use airlogic_core::device::{Order, Report};
use proptest::prelude::*;

use super::*;
use crate::rig::seeded;

/// A session that knows GPO 1 to be all high.
fn outputs(more: &str) -> Rig {
    let mut rig = greeted(more, &["gpo1.pin*"]);
    answer(&mut rig, "GPO 1 hhhhh");
    answer(&mut rig, "");
    rig
}

/// Answers the read-backs of the next `millis` with `state`.
fn keep_answering(rig: &mut Rig, millis: u64, state: &str) {
    for _ in 0..millis / 50 {
        rig.wait(50);
        for line in rig.sent_lines() {
            match line.as_str() {
                "VER" => rig.hear(VERSION),
                "GPO 1" | "ADD GPO 1" => rig.hear(format!("GPO 1 {state}\n")),
                _ => {}
            }
        }
    }
}

#[test]
fn the_documents_list_and_change_are_read() {
    let mut rig = greeted("", &["gpi*.pin*"]);
    let rest: String = (2..=8).map(|port| format!("GPI {port} hhhhh\n")).collect();
    assert_eq!(answer(&mut rig, &format!("BEGIN\nGPI 1 lhhhh\n{rest}END")), ["ADD GPI"]);
    assert_eq!((rig.value("gpi1.pin1"), rig.value("gpi8.pin5")), (Some(true.into()), Some(false.into())));
    rig.reports.clear();
    rig.hear("GPI 7 hLhhh\n");
    assert_eq!(rig.reports, [Report::Value(rig.key("gpi7.pin2"), true.into()), Report::EndOfMessage]);
    assert_eq!(rig.session.deadline(), None);
}

#[test]
fn a_first_value_in_upper_case_is_no_edge_and_polarity_can_be_flipped() {
    let mut rig = greeted("active: high", &["gpi1.pin1"]);
    rig.hear("GPI 1 Hhhhh\nGPI 1 Hhhhh\nGPI 1 Lhhhh\n");
    assert_eq!(rig.changes("gpi1.pin1"), values([true, false]));
}

#[test]
fn subscriptions_follow_the_interest() {
    let mut rig = greeted("", &["gpi1.pin1", "gpi2.pin1", "gpi3.message", "gpi7.pin1"]);
    let states = "GPI 1 hlhhh\nGPI 2 hhhhh\nGPI 3 hhhhh\nGPI 7 hhhhh";
    assert_eq!(answer(&mut rig, states), ["ADD GPI 1-3", "ADD GPI 7"]);
    assert_eq!(rig.value("gpi1.pin2"), None);
    rig.watch(&["gpi1.pin2", "gpi2.pin1", "gpi4.pin1"]);
    assert_eq!(answer(&mut rig, ""), ["DEL GPI 3", "DEL GPI 7", "ADD GPI 4"]);
    assert_eq!(rig.value("gpi1.pin2"), Some(true.into()));
}

#[test]
fn a_port_that_stays_missing_is_asked_for_again_and_called_unavailable() {
    let mut rig = greeted("", &["gpi2.pin1"]);
    for wait in [500, 1000, 2000] {
        assert_eq!(answer(&mut rig, "ERROR 2000 server busy"), ["ADD GPI 2"]);
        rig.wait(wait);
    }
    assert_complaint(&rig, "cannot read GPI 2: the unit answered `ERROR 2000 server busy`");
    answer(&mut rig, "GPI 2 lhhhh");
    assert_eq!(rig.value("gpi2.pin1"), Some(true.into()));
}

#[test]
fn every_edge_goes_out_is_assumed_and_is_read_back_once_quiet() {
    let mut rig = outputs("");
    rig.command([true, false, true].map(|active| rig.order("gpo1.pin5", active).unwrap()));
    assert_eq!(rig.changes("gpo1.pin5"), values([false, true, false, true]));
    rig.wait(199);
    assert_eq!(answer(&mut rig, ""), ["GPO 1 xxxxl", "GPO 1 xxxxh", "GPO 1 xxxxl"]);
    rig.wait(1);
    assert_eq!(answer(&mut rig, "GPO 1 hhhhl"), ["GPO 1"]);
    rig.wait(500);
    assert_eq!((rig.session.deadline(), rig.complaints()), (None, vec![]));
}

#[test]
fn an_answer_from_before_the_last_write_is_not_believed() {
    let mut rig = outputs("");
    rig.write("gpo1.pin1", true);
    rig.wait(200);
    rig.write("gpo1.pin1", false);
    answer(&mut rig, "GPO 1 lhhhh");
    keep_answering(&mut rig, 1000, "hhhhh");
    assert_eq!(rig.changes("gpo1.pin1"), values([false, true, false]));
}

#[test]
fn a_unit_that_works_through_a_long_backlog_makes_no_edge() {
    let mut rig = outputs("");
    rig.command((0..=40).map(|step| rig.order("gpo1.pin1", step % 2 == 0).unwrap()).collect::<Vec<_>>());
    for step in 0..=40 {
        rig.wait(1000);
        rig.hear(if step % 2 == 0 { "GPO 1 Lhhhh\n" } else { "GPO 1 Hhhhh\n" });
    }
    keep_answering(&mut rig, 1000, "lhhhh");
    assert_eq!((rig.changes("gpo1.pin1").len(), rig.complaints()), (42, vec![]));
}

#[test]
fn another_clients_changes_are_noticed() {
    let mut rig = outputs("");
    rig.write("gpo1.pin1", true);
    rig.hear("GPO 1 HLhhh\n");
    assert_eq!(rig.value("gpo1.pin2"), Some(true.into()));
    keep_answering(&mut rig, 400, "hlhhh");
    assert_eq!(rig.changes("gpo1.pin1"), values([false, true, false]));
    rig.wait(5000);
    rig.hear("GPO 1 Llhhh\n");
    assert_eq!(rig.value("gpo1.pin1"), Some(true.into()));
    assert_eq!(rig.complaints(), [""; 0]);
}

#[test]
fn a_busy_pin_does_not_keep_its_neighbour_from_being_read_back() {
    let mut rig = outputs("");
    rig.write("gpo1.pin1", true);
    for step in 0..10 {
        rig.write("gpo1.pin2", step % 2 == 0);
        keep_answering(&mut rig, 50, "hhhhh");
    }
    assert_eq!(rig.changes("gpo1.pin1"), values([false, true, false]));
    assert_eq!(rig.changes("gpo1.pin2").len(), 11);
}

#[test]
fn a_raw_write_for_later_does_not_hold_up_read_backs() {
    let mut rig = outputs("");
    rig.send("GPO 1 xxxxl DURATION:60000");
    rig.write("gpo1.pin1", true);
    keep_answering(&mut rig, 1000, "hhhhh");
    assert_eq!(rig.changes("gpo1.pin1"), values([false, true, false]));
    keep_answering(&mut rig, 60_000, "hhhhl");
    assert_eq!(rig.value("gpo1.pin5"), Some(true.into()));
}

#[test]
fn a_write_that_did_not_take_is_refused_and_then_put_right() {
    let mut rig = outputs("");
    rig.write("gpo1.pin3", true);
    rig.hear("ERROR 1000 bad command\n");
    assert_complaint(&rig, "after test wrote gpo1.pin3");
    rig.reports.clear();
    keep_answering(&mut rig, 1000, "hhhhh");
    let [Report::Refused(command, cause), Report::Value(_, value), Report::EndOfMessage] = &rig.reports[..]
    else {
        panic!("{:?}", rig.reports)
    };
    assert_eq!((&command.order, value), (&Order::Write(rig.key("gpo1.pin3"), true.into()), &false.into()));
    assert!(cause.contains("ERROR 1000"), "{cause}");
}

#[test]
fn a_unit_without_the_query_is_read_back_with_add() {
    let mut rig = outputs("");
    rig.write("gpo1.pin1", true);
    rig.wait(200);
    rig.hear(VERSION);
    rig.hear(format!("ERROR 1001 syntax error\n{VERSION}"));
    rig.sent();
    rig.wait(500);
    assert_eq!(answer(&mut rig, "GPO 1 lhhhh"), ["ADD GPO 1"]);
    assert_eq!((rig.session.deadline(), rig.complaints()), (None, vec![]));
}

#[test]
fn with_all_pins_the_outputs_are_known_before_the_first_write() {
    let mut rig = greeted("all_pins: true", &["gpo1.pin1"]);
    assert!(!rig.reports.contains(&Report::Online));
    assert_eq!(answer(&mut rig, "GPO 1 hhlhh"), ["ADD GPO"]);
    assert_eq!(rig.reports[..2], [Report::Online, Report::Value(rig.key("gpo1.pin1"), false.into())]);
    rig.sent();
    rig.write("gpo1.pin1", true);
    rig.write("gpo1.pin2", true);
    assert_eq!(rig.sent_lines(), ["GPO 1 lhlhh", "GPO 1 lllhh"]);
}

#[test]
fn writing_to_a_port_that_follows_another_warns_once() {
    let mut rig = outputs("");
    rig.hear("CFG GPO 1 SRCA:\"192.0.2.11/3\" FUNC:FOLLOW\n");
    assert_eq!(rig.complaints(), [""; 0]);
    rig.write("gpo1.pin1", true);
    rig.write("gpo1.pin1", false);
    assert_complaint(&rig, "false closures");
    assert_eq!(rig.complaints().len(), 1);
}

#[test]
fn messages_are_reported_unless_they_are_ours() {
    let mut rig = greeted("", &["gpi7.message", "gpo1.message"]);
    answer(&mut rig, "GPI 7 CMD:\"BREAK 100 DURATION 3000\"\nGPI 7 CMD:\"100%25\"");
    assert_eq!(rig.changes("gpi7.message"), values(["BREAK 100 DURATION 3000", "100%"]));
    for echo in ["GPO 1 CMD:\"go%20now\"", ""] {
        rig.reports.clear();
        rig.write("gpo1.message", "go now");
        assert_eq!(answer(&mut rig, echo), ["GPO 1 CMD:\"go%20now\""]);
        assert_eq!(rig.reports, []);
    }
    answer(&mut rig, "GPO 1 CMD:stop");
    assert_eq!(rig.changes("gpo1.message"), values(["stop"]));
}

proptest! {
    #![proptest_config(seeded())]

    /// Each step toggles a pin, waits, and has its echo come up to four seconds late, or never.
    #[test]
    fn no_echo_makes_an_edge(
        steps in prop::collection::vec((0..2usize, 1..8u64, prop::option::of(0..80u64)), 1..12),
        marks_transitions: bool,
    ) {
        let mut rig = outputs("");
        let (mut state, mut echoes, mut tick) = (*b"hhhhh", Vec::new(), 0);
        let mut written = [vec![false], vec![false]];
        for (index, &(pin, pause, delay)) in steps.iter().enumerate() {
            let active = state[pin] == b'h';
            state[pin] = if active { b'l' } else { b'h' };
            rig.write(&format!("gpo1.pin{}", pin + 1), active);
            written[pin].push(active);
            let mut echo = state;
            if marks_transitions {
                echo[pin].make_ascii_uppercase();
            }
            echoes.extend(delay.map(|delay| (tick + delay, echo)));
            for _ in 0..if index + 1 == steps.len() { 120 } else { pause } {
                for (_, echo) in echoes.iter().filter(|(at, _)| *at == tick) {
                    rig.hear(format!("GPO 1 {}\n", echo.escape_ascii()));
                }
                keep_answering(&mut rig, 50, &state.escape_ascii().to_string());
                tick += 1;
            }
        }
        prop_assert_eq!([rig.changes("gpo1.pin1"), rig.changes("gpo1.pin2")], written.map(values));
        prop_assert_eq!((rig.session.deadline(), rig.complaints()), (None, vec![]));
    }
}
