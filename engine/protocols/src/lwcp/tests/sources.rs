//! Sources and profiles: names, and changes that are held back.

use super::*;

const FIRST: &str = r#"indi FaCH#3 src_id=1, src_name="Goog_115", src_lwch=115, src_stat=22"#;
const PROFILES: &str = "INDI ConfigData ShowProfList=%BeginEncap%\r\n<list>\r\n\
    <showprofile>\r\n<id>1</id>\r\n<name>Default</name>\r\n</showprofile>\r\n\
    <showprofile>\r\n<id>3</id>\r\n<name>Night Music</name>\r\n</showprofile>\r\n</list>\r\n%EndEncap%\r\n";

fn second(status: u32) -> String {
    format!(r#"event FaCH#3 src_id=2, src_name="Goog_116", src_lwch=116, src_stat={status}"#)
}

fn with_first_source() -> Rig {
    let mut rig = online("", &["fader3.source"]);
    say(&mut rig, FIRST);
    rig.sent();
    rig
}

#[test]
fn a_source_changes_only_once_it_is_loaded() {
    let mut rig = with_first_source();
    rig.write("fader3.source", 2);
    say(&mut rig, &second(4));
    ignore_requests(&mut rig);
    expect_changes(&rig, "fader3.source", [1]);
    expect_changes(&rig, "fader3.source_name", ["Goog_115"]);
    expect(&rig, "fader3.source_status", "waits for fader off");
    expect_complaint(&rig, "fader3.source, set by test, will change only once the fader is off");

    say(&mut rig, &second(21));
    expect(&rig, "fader3.source", 2);
    expect(&rig, "fader3.source_channel", 116);
    expect(&rig, "fader3.source_status", "listen only");
}

#[test]
fn a_source_that_is_pending_at_the_start_is_unknown() {
    let mut rig = online("", &["fader3.source"]);
    say(&mut rig, &second(4).replace("event", "indi"));
    assert_eq!(rig.value("fader3.source"), None);
    expect(&rig, "fader3.source_status", "waits for fader off");
}

#[test]
fn an_id_without_its_status_is_not_believed() {
    let mut rig = with_first_source();
    say(&mut rig, "event FaCH#3 src_id=2");
    assert_eq!(requests(&mut rig), ["GET FaCH#3 src_id,src_name,src_lwch,src_stat"]);
    for part in ["src_id=2", "src_name=\"Goog_116\"", "src_lwch=116", "src_stat=4"] {
        say(&mut rig, &format!("indi FaCH#3 {part}"));
    }
    expect_changes(&rig, "fader3.source", [1]);
    expect(&rig, "fader3.source_status", "waits for fader off");
}

#[test]
fn unloading_clears_the_name_and_the_channel() {
    let mut rig = with_first_source();
    say(&mut rig, "event FaCH#3 src_id=-1");
    expect(&rig, "fader3.source", -1);
    expect(&rig, "fader3.source_name", "");
    expect(&rig, "fader3.source_channel", -1);
    expect(&rig, "fader3.source_status", "no source");
}

#[test]
fn a_source_that_cannot_load_is_refused_in_words() {
    let mut rig = with_first_source();
    rig.write("fader3.source", 2);
    say(&mut rig, &second(11));
    say(&mut rig, &second(7));
    assert_eq!(refusals(&rig), ["the console says: source inactive"]);
    expect_changes(&rig, "fader3.source", [1]);
}

#[test]
fn a_write_by_name_waits_for_the_list_and_keeps_its_place() {
    let mut rig = online("", &["profile"]);
    rig.sent();
    rig.command([rig.order("profile", "night music").unwrap(), rig.order("fader1.on", true).unwrap()]);
    assert_eq!(requests(&mut rig), [""; 0]);
    for byte in PROFILES.bytes() {
        rig.hear([byte]);
    }
    let mut sent = requests(&mut rig);
    sent.retain(|line| line.starts_with("SET"));
    assert_eq!(sent, ["SET AppControl ShowProfID=3", "SET FaCH#1 ON_State=ON"]);
    rig.write("profile", "Default");
    assert_eq!(requests(&mut rig), ["SET AppControl ShowProfID=1"]);
}

#[test]
fn the_wait_for_a_list_is_bounded() {
    let mut rig = with_first_source();
    rig.command([rig.order("fader3.source", "Goog_116").unwrap(), rig.order("fader3.on", true).unwrap()]);
    assert_eq!(requests(&mut rig), ["GET FaCH#3 src_list"]);
    rig.wait(2000);
    assert_eq!(refusals(&rig), ["the console did not give its list of names in time"]);
    assert!(requests(&mut rig).contains(&"SET FaCH#3 ON_State=ON".into()));
}

#[test]
fn an_unknown_name_is_refused_with_the_known_ones() {
    let mut rig = simulated("", &["profile"]);
    rig.write("profile", "Evening");
    let known = r#""Morning Show", "Daytime", "Night Music""#;
    assert_eq!(refusals(&rig), [format!("the console does not know the name \"Evening\"; it has {known}")]);
}

#[test]
fn a_name_that_two_profiles_share_is_refused() {
    let mut rig = online("", &["profile"]);
    rig.write("profile", "Default");
    rig.hear(PROFILES.replace("Night Music", "Default"));
    expect_complaint(&rig, "both id 1 and id 3");
}

#[test]
fn a_name_newer_than_the_list_is_found() {
    let mut rig = simulated("", &["profile", "aux1.source"]);
    rig.operate("profile_name", "Rock & <Roll>");
    rig.operate("aux1.source_name", "Café");
    expect(&rig, "profile", 2);
    rig.write("profile", "rock & <roll>");
    rig.write("aux1.source", "CAFÉ");
    expect(&rig, "profile_name", "Rock & <Roll>");
    expect(&rig, "aux1.source_name", "Café");
    expect_no_complaint(&rig);
}
