//! Datagrams that are lost, late or doubled.

use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::{ClientId, Interest, Replies, Report};
use proptest::collection::vec;
use proptest::prelude::*;

use super::{BOTH, HOST, online, say, sent, values, written};
use crate::rig::{Rig, seeded};

const ON: &str = "/ch/01/mix/on 1";
const OFF: &str = "/ch/01/mix/on 0";
const ASK: &str = "/ch/01/mix/on";

/// Channel 1 is known to be off, with its fader at -10 dB.
fn settled() -> Rig {
    let mut rig = online("xair", HOST, &["ch1.on", "ch1.gain"]);
    say(&mut rig, &[OFF, "/ch/01/mix/fader 0.5"]);
    rig.sent();
    rig
}

#[test]
fn a_lost_write_is_repeated_until_it_reads_back() {
    let mut rig = settled();
    rig.write("ch1.on", true);
    say(&mut rig, &[OFF]);
    rig.wait(200);
    assert_eq!(sent(&mut rig), [ON, ASK, ON, ASK]);
    say(&mut rig, &[ON]);
    rig.wait(2000);
    assert_eq!(sent(&mut rig), [""; 0]);
    assert_eq!(rig.changes("ch1.on"), values([false, true]));
    assert_eq!(rig.complaints(), [""; 0]);
}

#[test]
fn a_write_that_is_never_answered_is_refused() {
    let mut rig = settled();
    rig.write("ch1.on", true);
    rig.wait(800);
    assert_eq!(written(&mut rig), [ON; 4]);
    assert_eq!(rig.complaints(), ["the mixer did not confirm it: no answer for `/ch/01/mix/on`"]);
    assert_eq!(rig.changes("ch1.on"), values([false]));
}

#[test]
fn an_overtaken_write_is_not_repeated() {
    let mut rig = settled();
    rig.write("ch1.on", true);
    rig.write("ch1.on", false);
    rig.wait(200);
    say(&mut rig, &[OFF]);
    rig.wait(2000);
    assert_eq!(written(&mut rig), [ON, OFF, OFF]);
    assert_eq!(rig.complaints(), [""; 0]);
}

#[test]
fn a_write_does_not_fight_an_operator() {
    let mut rig = settled();
    rig.write("ch1.gain", 10);
    for _ in 0..4 {
        say(&mut rig, &["/ch/01/mix/fader 0.25"]);
        rig.wait(200);
    }
    assert_eq!(written(&mut rig), ["/ch/01/mix/fader 1.0"]);
    assert_eq!(rig.complaints(), ["the mixer did not take it: `/ch/01/mix/fader` reads 0.25"]);
    assert_eq!(rig.changes("ch1.gain"), values([-10.0]), "the last reading may be stale");
    for _ in 0..2 {
        rig.wait(10);
        say(&mut rig, &["/ch/01/mix/fader 0.25"]);
    }
    assert_eq!(rig.changes("ch1.gain"), values([-10.0, -30.0]));
}

#[test]
fn an_old_answer_does_not_confirm_the_end_of_a_pulse() {
    let mut rig = settled();
    rig.write("ch1.on", true);
    rig.write("ch1.on", false);
    say(&mut rig, &[OFF, ON, ON, OFF, OFF]);
    assert_eq!(rig.changes("ch1.on"), values([false, true, false]));
}

#[test]
fn a_late_echo_and_read_back_are_no_edge() {
    let mut rig = settled();
    rig.write("ch1.on", true);
    say(&mut rig, &[ON]);
    rig.write("ch1.on", false);
    say(&mut rig, &[OFF]);
    rig.wait(2000);
    for reading in [ON, ON, OFF] {
        say(&mut rig, &[reading]);
        rig.wait(10);
    }
    rig.wait(2000);
    assert_eq!(rig.changes("ch1.on"), values([false, true, false]));
}

#[test]
fn an_answer_that_a_change_overtook_is_no_edge() {
    let mut rig = settled();
    rig.wait(5000);
    assert!(sent(&mut rig).contains(&ASK.into()));
    say(&mut rig, &[ON, OFF]);
    rig.wait(10);
    say(&mut rig, &[ON]);
    assert_eq!(rig.changes("ch1.on"), values([false, true]));
}

#[test]
fn an_operators_change_just_after_a_write_is_checked_and_then_believed() {
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, HOST, &["ch1.gain"]);
        rig.write("ch1.gain", -6);
        rig.operate("ch1.gain", -20.0);
        rig.wait(20);
        assert_eq!(rig.changes("ch1.gain"), values([0.0, -6.0, -20.0]));
    }
}

#[test]
fn a_late_read_back_does_not_hide_an_operators_change() {
    let mut rig = Rig::simulated("xair", HOST, &["ch1.on"]);
    rig.write("ch1.on", false);
    rig.operate("ch1.on", true);
    say(&mut rig, &[OFF]);
    rig.wait(30);
    assert_eq!(rig.changes("ch1.on"), values([true, false, true]));
}

#[test]
fn a_change_whose_news_was_lost_is_found() {
    let mut rig = Rig::simulated("xair", HOST, &["ch1.on"]);
    let (key, lost) = (rig.key("ch1.on"), &mut Replies::default());
    rig.simulator.as_mut().unwrap().operate(rig.now, key, &false.into(), lost).unwrap();
    rig.wait(5000);
    assert_eq!(rig.changes("ch1.on"), values([true, false]));
}

#[test]
fn open_writes_are_bounded_and_each_is_accounted_for() {
    let mut rig = settled();
    for step in 0..100 {
        rig.write("ch1.gain", -step);
    }
    assert_eq!(rig.complaints().len(), 100 - 64);
    rig.wait(800);
    assert_eq!(rig.complaints().len(), 100);
}

/// How late each copy of a datagram comes, in milliseconds: mostly once and at once.
fn fate() -> impl Strategy<Value = Vec<u64>> {
    prop_oneof![12 => Just(vec![0]), 2 => Just(vec![]), 2 => vec(0..900_u64, 1), 1 => Just(vec![0, 0])]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..seeded() })]

    #[test]
    fn a_fade_over_a_bad_link_never_seems_to_turn_back(fates in vec(fate(), 150), which in 0..2_usize) {
        let mut rig = Rig::new(BOTH[which], HOST, &["ch1.gain"]);
        let mut mixer = rig.device.simulator(&Interest::default());
        let mut fates = [vec![0], vec![0]].into_iter().chain(fates);
        let mut next_fate = || fates.next().unwrap_or(vec![0]);
        let mut under_way = Vec::new();
        for step in 0..800 {
            if (1..=200).contains(&step) && step % 10 == 0 {
                rig.write("ch1.gain", -step / 10);
            }
            let mut replies = Replies::default();
            for datagram in rig.sent().iter().filter(|_| !next_fate().is_empty()) {
                mixer.receive(rig.now, ClientId(1), datagram, &mut replies);
            }
            for (_, reply) in replies.messages {
                let arrivals = next_fate().into_iter().map(|late| rig.now + Duration::from_millis(late));
                under_way.extend(arrivals.map(|arrival| (arrival, reply.clone())));
            }
            let now = rig.now;
            under_way.extract_if(.., |(arrival, _)| *arrival <= now).for_each(|(_, reply)| rig.hear(reply));
            rig.wait(5);
        }
        let gains: Vec<_> = rig.changes("ch1.gain").iter().filter_map(Value::as_float).collect();
        prop_assert!(gains.is_sorted_by(|earlier, later| earlier > later), "{gains:?}");
        let was_refused = rig.reports.iter().any(|report| matches!(report, Report::Refused(..)));
        prop_assert!(was_refused || gains.last() == Some(&-20.0), "{gains:?}");
    }
}
