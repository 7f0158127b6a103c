//! Recalling, saving and naming snapshots.

use airlogic_core::device::Report;

use super::{BOTH, HOST, online, say, sent, values, written};
use crate::rig::Rig;

/// Snapshot 1 is loaded, and the test now plays the mixer.
fn settled() -> Rig {
    let mut rig = Rig::simulated("xair", HOST, &["snapshot", "ch1.on"]);
    rig.simulator = None;
    rig.sent();
    rig
}

#[test]
fn a_recall_by_number_or_name_reports_both_together() {
    for (driver, address) in [("xair", "/-snap/load"), ("x32", "/-action/goscene")] {
        let mut rig = Rig::simulated(driver, HOST, &["snapshot"]);
        assert_eq!(rig.value("snapshot"), Some(1.into()));
        rig.write("snapshot", 5);
        rig.write("snapshot", "MORNING");
        rig.reports.clear();
        rig.write("snapshot", 2);
        assert_eq!(written(&mut rig), [5, 2, 2].map(|number| format!("{address} {number}")));
        let number = Report::Value(rig.key("snapshot"), 2.into());
        let name = Report::Value(rig.key("snapshot_name"), "Morning".into());
        assert_eq!(rig.reports, [number, name, Report::EndOfMessage]);
    }
}

#[test]
fn an_unknown_name_is_refused_with_the_known_ones() {
    let mut rig = Rig::simulated("xair", HOST, &["snapshot"]);
    rig.write("snapshot", "Noon");
    let cause = r#"the mixer has no snapshot called "Noon"; it has 1 "Default", 2 "Morning", 5 "Night""#;
    assert!(matches!(rig.reports.last(), Some(Report::Refused(_, given)) if given == cause));
    assert_eq!(written(&mut rig), [""; 0]);
}

#[test]
fn a_recall_waits_for_the_names_and_later_commands_wait_for_it() {
    let mut rig = online("xair", HOST, &["snapshot"]);
    rig.write("snapshot", "Talk");
    rig.write("ch1.on", true);
    say(&mut rig, &["/-snap/02/name Talk"]);
    assert_eq!(written(&mut rig), [""; 0], "snapshot 1 may have the same name");
    say(&mut rig, &["/-snap/01/name Music"]);
    assert_eq!(written(&mut rig), ["/-snap/load 2", "/ch/01/mix/on 1"]);
}

#[test]
fn names_that_never_come_hold_commands_up_for_a_second() {
    let mut rig = online("xair", HOST, &[]);
    rig.write("snapshot", "Talk");
    rig.write("ch1.on", true);
    rig.wait(1000);
    assert_eq!(written(&mut rig), ["/ch/01/mix/on 1"]);
    assert!(rig.complaints().iter().any(|cause| cause.contains("did not answer for 64")));
}

#[test]
fn the_number_waits_for_its_name_but_not_for_ever() {
    let mut rig = online("x32", HOST, &["snapshot"]);
    say(&mut rig, &["/-show/prepos/current 99"]);
    assert!(sent(&mut rig).contains(&"/-show/showfile/scene/099/name".into()));
    assert_eq!(rig.value("snapshot"), None);
    rig.wait(800);
    assert_eq!((rig.value("snapshot"), rig.value("snapshot_name")), (Some(99.into()), None));
}

#[test]
fn no_snapshot_loaded_is_unknown() {
    let mut rig = settled();
    say(&mut rig, &["/-snap/index 0"]);
    assert_eq!(rig.value("snapshot"), None);
}

#[test]
fn a_recall_is_repeated_once_and_only_if_plainly_lost() {
    for (answer, then_write, recalls) in [
        (Some("/-snap/index 1"), false, 2),
        (Some("/-snap/index 1"), true, 1),
        (Some("/-snap/index 5"), false, 1),
        (None, false, 1),
    ] {
        let mut rig = settled();
        rig.write("snapshot", 2);
        if then_write {
            rig.write("ch1.on", true);
        }
        for _ in 0..15 {
            say(&mut rig, answer.as_slice());
            rig.wait(200);
        }
        let count = written(&mut rig).iter().filter(|message| *message == "/-snap/load 2").count();
        assert_eq!(count, recalls, "{answer:?}");
        assert!(rig.complaints().iter().any(|cause| cause.contains("/-snap/index")));
    }
}

#[test]
fn a_write_is_not_repeated_after_a_recall() {
    let mut rig = settled();
    rig.write("ch1.on", false);
    rig.write("snapshot", 2);
    rig.wait(1000);
    assert_eq!(written(&mut rig), ["/ch/01/mix/on 0", "/-snap/load 2"]);
}

#[test]
fn everything_is_read_again_a_second_after_a_recall() {
    let mut rig = Rig::simulated("x32", HOST, &["snapshot", "ch1.gain"]);
    rig.send(r#"/save scene 7 "Loud" """#);
    rig.write("ch1.gain", -30);
    rig.wait(1000);
    rig.write("snapshot", "Loud");
    rig.wait(999);
    assert_eq!(rig.changes("ch1.gain"), values([0.0, -30.0]), "an X32 does not tell the recaller");
    rig.wait(21);
    assert_eq!(rig.changes("ch1.gain"), values([0.0, -30.0, 0.0]));
}

#[test]
fn an_operators_recall_is_reported_and_followed_by_a_reading() {
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, HOST, &["snapshot_name", "ch1.on"]);
        rig.operate("snapshot", "Night");
        rig.sent();
        rig.wait(1000);
        assert_eq!(rig.changes("snapshot_name"), values(["Default", "Night"]));
        assert!(sent(&mut rig).contains(&"/ch/01/mix/on".into()));
    }
}

#[test]
fn snapshots_are_saved_named_scoped_and_deleted() {
    let settings =
        "{ host: a, points: { save: /-snap/save, scope: { address: /-snap/09/scope, type: text } } }";
    let mut rig = Rig::simulated("xair", settings, &["snapshot", "save", "scope"]);
    let scope = format!("-{}", "+".repeat(58));
    rig.send("/-snap/name Talk");
    rig.write("save", 9);
    rig.write("scope", scope.as_str());
    rig.send("/-snap/09/name Phone-in");
    rig.send("/-snap/delete 9");
    rig.wait(5000);
    assert_eq!(rig.changes("snapshot_name"), values(["Default", "Talk", "Phone-in", ""]));
    assert_eq!(rig.changes("scope"), values(["+".repeat(59), scope]));
    assert_eq!(rig.value("save"), Some(9.into()));
    assert_eq!(sent(&mut rig).iter().filter(|message| message.starts_with("/-snap/save")).count(), 1);
}

#[test]
fn operating_the_name_creates_a_snapshot_without_loading_it() {
    for driver in BOTH {
        let mut rig = Rig::simulated(driver, HOST, &["snapshot"]);
        rig.operate("snapshot_name", "night");
        rig.operate("snapshot_name", "Football");
        rig.write("snapshot", "Football");
        assert_eq!(rig.changes("snapshot_name"), values(["Default", "Football"]));
    }
}
