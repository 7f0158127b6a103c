//! Meter banks, levels and detectors.

use airlogic_core::Value;
use airlogic_core::device::Report;
use proptest::collection::vec;
use proptest::prelude::*;
use rosc::OscType;

use super::{BOTH, HOST, online, sent, values};
use crate::osc::codec;
use crate::rig::{Rig, seeded};
use crate::xair::blob::Packing;

/// A frame built without the driver's own code, in which slot N is at -N dB.
fn staircase(driver: &str, bank: usize, count: i32) -> Vec<u8> {
    let mut blob = count.to_le_bytes().to_vec();
    for slot in 0..count as i16 {
        match driver {
            "xair" => blob.extend((-256 * slot).to_le_bytes()),
            _ => blob.extend(10_f32.powf(f32::from(-slot) / 20.0).to_le_bytes()),
        }
    }
    frame(bank, blob)
}

fn frame(bank: usize, blob: Vec<u8>) -> Vec<u8> {
    codec::encode(&format!("/meters/{bank}"), [OscType::Blob(blob)])
}

#[test]
fn the_request_for_channel_nine_is_the_documents_own() {
    let mut rig = online("xair", "{ host: a, meter_channel: 9 }", &["meters0.value1"]);
    let example = b"/meters\0,si\0/meters/0\0\0\0\0\0\0\x08";
    assert_eq!(rig.sent(), [example]);
    rig.send(r#"/meters ,si "/meters/0" 8"#);
    assert_eq!(rig.sent(), [example]);
}

#[test]
fn all_ten_banks_have_the_documents_sizes() {
    for (bank, size) in [8, 40, 36, 56, 100, 44, 39, 16, 4, 4].into_iter().enumerate() {
        let last = format!("meters{bank}.value{size}");
        let mut rig = online("xair", HOST, &[&last]);
        rig.hear(staircase("xair", bank, size));
        assert_eq!(rig.value(&last), Some(f64::from(1 - size).into()));
        assert_eq!(rig.device.catalogue().key(&format!("meters{bank}.value{}", size + 1)), None);
    }
}

#[test]
fn each_strip_has_its_slot() {
    for (driver, strip, request, slot) in [
        ("xair", "ch16", r#""/meters/1""#, 15),
        ("xair", "aux", r#""/meters/1""#, 16),
        ("xair", "fx4", r#""/meters/1""#, 24),
        ("xair", "bus6", r#""/meters/1""#, 31),
        ("xair", "main", r#""/meters/1""#, 36),
        ("xair", "dca4", r#""/meters/8""#, 3),
        ("x32", "ch32", r#""/meters/0""#, 31),
        ("x32", "aux8", r#""/meters/0""#, 39),
        ("x32", "fx8", r#""/meters/0""#, 47),
        ("x32", "bus16", r#""/meters/0""#, 63),
        ("x32", "main", r#""/meters/2""#, 22),
        ("x32", "dca1", r#""/meters/5" 0 0"#, 16),
    ] {
        let point = format!("{strip}.level");
        let mut rig = online(driver, HOST, &[&point]);
        assert_eq!(sent(&mut rig), [format!("/meters {request}")]);
        rig.hear(staircase(driver, request[9..10].parse().unwrap(), 70));
        assert_eq!(rig.value(&point), Some(f64::from(-slot).into()), "{driver} {strip}");
    }
}

#[test]
fn the_count_is_trusted_and_padding_is_not_needed() {
    let mut rig = online("xair", HOST, &["meters6.value1", "meters6.value2"]);
    rig.hear(b"/meters/6\0\0\0,b\0\0\0\0\0\x06\x01\0\0\0\x00\x80");
    rig.hear(b"/meters/6\0\0\0,b\0\0\0\0\0\x08\x01\0\0\0\x80\xff\0\0");
    rig.hear(b"/meters/6\0\0\0,b\0\0\0\0\0\x08\x02\0\0\0\x00\xf0");
    assert_eq!(rig.changes("meters6.value1"), values([-128.0, -0.5]));
    assert_eq!(rig.changes("meters6.value2"), []);
    let complaints = rig.complaints();
    assert!(matches!(&complaints[..], [a, b] if a.contains("only 1 values") && b.contains("cut short")));
}

#[test]
fn an_x32_frame_that_is_not_numbers_is_not_silence() {
    let mut rig = online("x32", HOST, &["ch1.level"]);
    for level in [f32::NAN, 0.0] {
        rig.hear(frame(0, [1_i32.to_le_bytes(), level.to_le_bytes()].concat()));
    }
    assert_eq!(rig.changes("ch1.level"), values([-128.0]));
    assert_eq!(rig.complaints().len(), 1);
}

#[test]
fn only_wanted_slots_are_reported_and_only_when_they_change() {
    let mut rig = Rig::simulated("x32", HOST, &["ch2.level"]);
    rig.wait(30_000);
    let level = Report::Value(rig.key("ch2.level"), (-20.0).into());
    assert_eq!(rig.reports, [Report::Online, Report::EndOfMessage, level, Report::EndOfMessage]);
    rig.sent();
    rig.watch(&[]);
    rig.wait(30_000);
    assert_eq!(sent(&mut rig), [""; 0]);
}

#[test]
fn silence_needs_both_sides_and_its_own_time() {
    let settings = "{ host: a, silence: { except: { main: { for: 2s } } } }";
    let mut rig = Rig::simulated("xair", settings, &["main.silent"]);
    rig.operate("meters1.value37", -90.0);
    rig.wait(5000);
    rig.operate("meters1.value38", -90.0);
    rig.wait(1500);
    rig.watch(&["main.silent", "ch1.silent"]);
    assert_eq!(rig.changes("main.silent"), values([false]));
    rig.wait(600);
    assert_eq!(rig.changes("main.silent"), values([false, true]));
}

#[test]
fn a_muted_channel_still_meters_but_a_muted_main_does_not() {
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, HOST, &["ch1.silent", "main.silent"]);
        rig.operate("ch1.on", false);
        rig.operate("main.on", false);
        rig.wait(1100);
        assert_eq!(rig.changes("ch1.silent"), values([false]));
        assert_eq!(rig.changes("main.silent"), values([true]));
    }
}

#[test]
fn the_simulator_suits_any_thresholds() {
    let settings = "{ host: a, silence: { below: -10 }, clip: { above: 0, hold: 1s } }";
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, settings, &["ch1.silent", "ch1.clip"]);
        for (point, value) in [("clip", false), ("clip", true), ("silent", true), ("silent", false)] {
            rig.operate(&format!("ch1.{point}"), value);
            rig.wait(1100);
        }
        assert_eq!(rig.changes("ch1.silent"), values([false, true, false]));
        assert_eq!(rig.changes("ch1.clip"), values([false, true, false]));
    }
}

#[test]
fn meters_that_stop_are_unknown_and_the_gap_is_not_silence() {
    let points = ["ch1.level", "ch1.silent", "ch1.clip"];
    let mut rig = Rig::simulated("xair", HOST, &points);
    rig.wait(100);
    rig.operate("ch1.silent", true);
    rig.wait(100);
    let mixer = rig.simulator.take();
    rig.sent();
    rig.wait(2000);
    assert_eq!(points.map(|point| rig.value(point)), [None, None, None]);
    assert_eq!(rig.complaints(), ["the mixer is not sending meter bank 1"]);
    assert_eq!(sent(&mut rig), [r#"/meters "/meters/1""#; 2]);
    rig.simulator = mixer;
    rig.wait(900);
    assert_eq!((rig.value("ch1.level"), rig.value("ch1.silent")), (Some((-128.0).into()), None));
    rig.wait(200);
    assert_eq!(rig.value("ch1.silent"), Some(true.into()));
}

#[test]
fn a_frame_is_an_event() {
    let mut rig = online("xair", HOST, &["events"]);
    assert_eq!(sent(&mut rig), ["/xremote", r#"/meters "/meters/1""#]);
    rig.hear(staircase("xair", 8, 4));
    let event = rig.events().pop().unwrap();
    assert_eq!(event.kind, "meter");
    assert_eq!(Value::map(event.fields).to_string(), "{bank: 8, levels: [0, -1, -2, -3]}");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn levels_survive_the_round_trip(pairs in vec([-32768..4608, -32768..4608], 0..50), which in 0..3_usize) {
        let packing = [Packing::Decibels, Packing::DecibelPairs, Packing::Linear][which];
        let levels: Vec<_> = pairs.concat().into_iter().map(|steps| f64::from(steps) / 256.0).collect();
        prop_assert_eq!(packing.read(&packing.write(&levels)).unwrap().levels().collect::<Vec<_>>(), levels);
    }
}
