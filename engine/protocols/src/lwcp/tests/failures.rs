//! Refusals, silence and nonsense.

use super::*;

fn with_write() -> (Rig, String) {
    let mut rig = online("", &["fader3.on"]);
    say(&mut rig, "INDI FaCH#3 ON_State=OFF");
    rig.write("fader3.on", true);
    let tag = tag_of(&mut rig, "SET");
    (rig, tag)
}

#[test]
fn a_refused_write_is_reported_in_each_form_of_refusal() {
    for (answer, cause) in [
        ("ACK TAG $STATUS=UNKNOWN_PROPERTY", "no such property"),
        ("ACK TAG $STATUS=ERROR", "status ERROR"),
        ("INDI FaCH#3 ON_State=OFF TAG $STATUS=AUTHORIZATION_FAILURE", "`password:`"),
        ("INDI FaCH#3 ON_State=OFF $STATUS=INVALID_VALUE", "does not take that value"),
        ("ACK $STATUS=INVALID_VALUE", "does not take that value"),
        ("", "gave no cause"),
    ] {
        let (mut rig, tag) = with_write();
        say(&mut rig, &answer.replace("TAG", &tag));
        say(&mut rig, "INDI FaCH#3 ON_State=OFF");
        ignore_requests(&mut rig);
        expect_complaint(&rig, cause);
        assert_eq!(refusals(&rig).len(), 1);
        expect_changes(&rig, "fader3.on", [false]);
    }
}

#[test]
fn a_console_that_stalls_has_refused_nothing() {
    let (mut rig, _) = with_write();
    rig.wait(8000);
    say(&mut rig, "EVENT FaCH#9 ON_State=ON");
    rig.wait(500);
    say(&mut rig, "INDI FaCH#3 ON_State=ON\r\nINDI FaCH#3 ON_State=ON");
    rig.wait(5000);
    expect_no_complaint(&rig);
    expect(&rig, "fader3.on", true);
}

#[test]
fn an_assumed_value_is_withdrawn_when_refused() {
    let mut rig = online("", &["panel1.button1.lamp"]);
    rig.write("panel1.button1.lamp", true);
    expect(&rig, "panel1.button1.lamp", true);
    let tag = tag_of(&mut rig, "SET");
    say(&mut rig, &format!("ACK {tag} $STATUS=7"));
    assert_eq!(refusals(&rig), ["the unit has no such object"]);
    assert_eq!(rig.value("panel1.button1.lamp"), None);
}

#[test]
fn a_refused_raw_message_is_traced_to_its_sender() {
    let mut rig = simulated("", &[]);
    rig.send("SET GPU#2 STATE=HIGH");
    rig.send("GET FaCH#1 PUUK $TRXI=555");
    assert_eq!(refusals(&rig), ["the unit has no such object", "the unit has no such property"]);

    let mut rig = online("", &[]);
    rig.send("SET VMODE#1 Audio_Mode=PASS_ABC");
    say(&mut rig, "ACK $STATUS=ERROR");
    expect_complaint(&rig, "perhaps the one from test");
}

#[test]
fn a_missing_fader_is_reported_once() {
    let mut rig = simulated("", &[]);
    rig.watch(&["fader30.on"]);
    rig.wait(30_000);
    expect_complaint(&rig, "`FaCH#30 ON_State`: the unit has no such object");
}

#[test]
fn a_channel_is_unknown_while_no_fader_has_it() {
    let mut rig = simulated("", &["channel103.on"]);
    rig.operate("fader3.source", -1);
    rig.wait(5000);
    assert_eq!(rig.value("channel103.on"), None);
    rig.operate("fader5.source", 3);
    rig.wait(5000);
    expect(&rig, "channel103.on", false);
    rig.operate("fader5.on", true);
    expect(&rig, "channel103.on", true);
}

#[test]
fn what_only_events_tell_keeps_its_value() {
    let mut rig = online("points: { talk: CH#1001 TALK_COMMAND }", &["talk"]);
    ignore_requests(&mut rig);
    say(&mut rig, "EVENT CH#1001 TALK_COMMAND=HIGH");
    for _ in 0..10 {
        ignore_requests(&mut rig);
    }
    expect_changes(&rig, "talk", [false, true]);
    expect(&rig, "talk", true);
}

#[test]
fn a_state_that_a_button_event_repeats_is_no_edge() {
    let mut rig = online("", &["channel103.on"]);
    ignore_requests(&mut rig);
    say(&mut rig, "EVENT LwCH#103 OFF_But=Down,ON_State=On");
    expect_changes(&rig, "channel103.on", [true]);
}

#[test]
fn what_cannot_be_subscribed_to_is_polled() {
    let mut rig = online("", &["fader3.on"]);
    let tag = tag_of(&mut rig, "SUB");
    say(&mut rig, &format!("ACK {tag} $STATUS=ERROR\r\nINDI FaCH#3 ON_State=ON"));
    expect_complaint(&rig, "polling instead");
    for _ in 0..5 {
        rig.wait(500);
        assert_eq!(requests(&mut rig), ["GET FaCH#3 ON_State"]);
        say(&mut rig, "INDI FaCH#3 ON_State=ON");
    }
}

#[test]
fn nonsense_is_skipped_and_the_next_message_understood() {
    let mut rig = online("", &["fader3.on"]);
    rig.hear(b"\xff\xfe=\r\nINDI FaCH#3 ON_State=ON\r\n");
    expect_complaint(&rig, "not valid LWCP from column 1");
    expect(&rig, "fader3.on", true);
    say(&mut rig, "EVENT FaCH#3 ON_State=MAYBE");
    assert_eq!(rig.value("fader3.on"), None);
}

#[test]
fn encapsulated_data_without_an_end_ends_the_connection() {
    let mut rig = online("", &[]);
    say(&mut rig, "INDI ConfigData src_list=%BeginEncap%<list>");
    rig.wait(9000);
    say(&mut rig, "INDI supv state=WORKING");
    assert_eq!(rig.hung_up, None);
    rig.wait(1000);
    assert!(rig.hung_up.is_some());
}

#[test]
fn a_password_shows_in_no_report() {
    let mut rig = online("password: s3cret", &["events"]);
    say(&mut rig, "INDI UNIT USER=\"user\",PWD=\"s3cret\" $TRXI=1 $STATUS=AUTHORIZATION_FAILURE");
    expect_complaint(&rig, "the login failed");
    say(&mut rig, "? LOGIN UNIT PWD=\"s3c\r\n? s3cret\r\nERROR login text=\"bad password s3cret\"");
    assert!(!format!("{:?}", rig.reports).contains("s3c"));
    for text in ["LOGIN UNIT USER=\"a\",pwd=\"s3cret\"", "LOGIN UNIT PWD=\"s3cret"] {
        assert!(!rig.device.check_message(text).unwrap_err().contains("s3c"));
    }
}

#[test]
fn a_password_that_could_end_its_quotes_is_not_sent() {
    let device = crate::rig::configure("lwcp", &format!("{HOST}password: 's3\"cret'")).unwrap();
    let surroundings =
        airlogic_core::device::Surroundings { folder: ".".as_ref(), simulated: false, listen_only: false };
    let error = device.session(surroundings).err().unwrap();
    assert!(error.contains("double quote") && !error.contains("s3"));
}
