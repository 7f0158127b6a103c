//! The session against the document's own lines.

use super::*;

#[test]
fn it_logs_in_and_is_online_at_the_first_answer() {
    let mut rig = Rig::new("lwcp", &format!("{HOST}user: MIKE\npassword: AXIA\naccess_level: 2"), &[]);
    assert_eq!(
        rig.sent_lines(),
        [r#"LOGIN UNIT USER="MIKE",PWD="AXIA",ACCLEV=2 $ACK $TRXI=1"#, "GET supv state"]
    );
    assert!(rig.reports.is_empty());
    say(&mut rig, "ACK $STATUS=UNKNOWN_OBJECT");
    assert_eq!(rig.reports, [Report::Online]);
    rig.drive(|session, now, out| session.probe(now, out));
    assert_eq!(rig.sent_lines(), ["GET supv state"]);
}

#[test]
fn it_asks_only_for_what_is_watched_and_adjusts() {
    let mut rig = online("", &["fader3.on", "fader3.muted"]);
    assert_eq!(
        requests(&mut rig),
        ["GET supv state", "SUB FaCH#3", "GET FaCH#3 Mute_State", "GET FaCH#3 ON_State"]
    );
    say(&mut rig, "indi fach#3 mute_state=normal\r\nindi fach#3 on_state=on");
    rig.watch(&["fader3.on", "channel4294967295.pgm1"]);
    assert_eq!(requests(&mut rig), ["SUB LwCH#4294967295", "GET LwCH#4294967295 Asg_PGM1"]);
    rig.watch(&["channel4294967295.pgm1"]);
    assert_eq!(requests(&mut rig), ["UNSUB FaCH#3"]);
}

#[test]
fn each_object_is_subscribed_to_in_its_own_way() {
    for (point, subscription) in [
        ("profile_name", "SUB AppControl ShowProfStat"),
        ("aux1.on", "SUB aux_ret#1"),
        ("monitor1.ext2_button", "SUB monit1"),
        ("preview.ext1.source", "SUB prev.ext1"),
        ("channel1001.gpi1", "SUB CH#1001.GPI#1 STATE"),
        ("panel12.button4.pressed", "SUB MOD_USER#12.BUT#4 KEY"),
        ("panel12.button*.pressed", "SUB MOD_USER#12"),
        ("vmix1.input5.on", "SUB VMIX"),
        ("vmode3.select", "SUB VMODE"),
    ] {
        assert_eq!(requests(&mut online("", &[point]))[1], subscription);
    }
}

#[test]
fn a_subscription_lasts_while_it_overlaps_one_that_is_wanted() {
    let mut rig = online("points: { eq: FaCH#3 EQ }", &["fader3.on", "eq"]);
    rig.sent();
    rig.watch(&["eq"]);
    assert_eq!(requests(&mut rig), [""; 0]);
    rig.watch(&[]);
    assert_eq!(requests(&mut rig), ["UNSUB FaCH#3", "UNSUB FaCH#3 EQ"]);
}

#[test]
fn gain_is_polled_with_one_question_under_way() {
    let mut rig = online("", &["channel1271.gain"]);
    say(&mut rig, "INDI LwCH#1271 Fader_Gain=-6.0");
    assert_eq!(requests(&mut rig)[1..], ["GET LwCH#1271 Fader_Gain"]);
    rig.wait(1900);
    assert_eq!(requests(&mut rig), ["GET LwCH#1271 Fader_Gain"]);
    say(&mut rig, "INDI LwCH#1271 Fader_Gain=0x8000");
    expect_changes(&rig, "channel1271.gain", [-6.0, f64::NEG_INFINITY]);
}

#[test]
fn a_write_is_read_back_and_needs_no_ack() {
    let mut rig = online("", &["fader3.on"]);
    say(&mut rig, "INDI FaCH#3 ON_State=OFF");
    rig.sent();
    rig.write("fader3.on", true);
    assert_eq!(requests(&mut rig), ["SET FaCH#3 ON_State=ON", "GET FaCH#3 ON_State"]);
    expect(&rig, "fader3.on", false);
    say(&mut rig, "EVENT FaCH#3 ON_State=ON\r\nINDI FaCH#3 ON_State=ON");
    ignore_requests(&mut rig);
    expect_changes(&rig, "fader3.on", [false, true]);
    expect_no_complaint(&rig);
}

#[test]
fn an_answer_that_an_event_overtook_is_no_change() {
    let mut rig = online("", &["fader3.on"]);
    rig.sent();
    say(&mut rig, "EVENT FaCH#3 ON_State=ON\r\nINDI FaCH#3 ON_State=OFF");
    expect_changes(&rig, "fader3.on", [true]);
    assert_eq!(requests(&mut rig), ["GET FaCH#3 ON_State"]);
}

#[test]
fn a_profile_answered_in_several_lines_is_reported_whole() {
    let mut rig = online("", &["profile", "profile_ready"]);
    say(&mut rig, "INDI AppControl ShowProfID=0xFFFFFFFF\r\nINDI AppControl ShowProfStat=READY");
    assert_eq!(rig.value("profile"), None);
    say(&mut rig, "INDI AppControl ShowProfName=\"Day/night\"");
    expect(&rig, "profile", u32::MAX);
    expect(&rig, "profile_name", "Day/night");
    rig.sent();
    say(&mut rig, "EVENT AppControl ShowProfID=2");
    expect(&rig, "profile", u32::MAX);
    assert_eq!(requests(&mut rig), ["GET AppControl ShowProfID,ShowProfName,ShowProfStat"]);
}

#[test]
fn everything_is_read_again_once_a_profile_is_ready() {
    let mut rig = online("", &["profile_ready", "fader1.on"]);
    say(&mut rig, "INDI FaCH#1 ON_State=ON");
    rig.sent();
    for status in ["LOADING", "READY"] {
        say(
            &mut rig,
            &format!("EVENT AppControl ShowProfID=2,ShowProfName=\"Mike's Morning\",ShowProfStat={status}"),
        );
    }
    expect_changes(&rig, "profile_ready", [false, true]);
    assert_eq!(requests(&mut rig), ["GET FaCH#1 ON_State"]);
}

#[test]
fn the_first_press_of_a_button_is_an_edge() {
    for (point, event) in [
        ("channel1271.on_button", "EVENT LwCH#1271 ON_But=Down,ON_State=Off"),
        ("monitor1.ext1_button", "event monit1 sp_ext1_but=DOWN"),
        ("panel12.button4.pressed", "EVENT MOD_USER#12.BUT#4 KEY=DOWN"),
        ("route1", "EVENT CH#1001 KEY_ROUTE1=DOWN"),
    ] {
        let mut rig = online("points: { route1: CH#1001 KEY_ROUTE1 }", &[point]);
        say(&mut rig, event);
        say(&mut rig, event);
        ignore_requests(&mut rig);
        expect_changes(&rig, point, [false, true]);
    }
}

#[test]
fn a_button_is_released_unless_the_console_says_otherwise() {
    let mut rig = online("", &["fader1.on_button", "fader1.off_button"]);
    say(&mut rig, "INDI FaCH#1 ON_But=DOWN");
    ignore_requests(&mut rig);
    expect_changes(&rig, "fader1.on_button", [true]);
    expect_changes(&rig, "fader1.off_button", [false]);
    expect_no_complaint(&rig);
}

#[test]
fn inputs_are_heard_under_their_aliases_and_acknowledged() {
    let mut rig = online("", &["channel1001.gpi2"]);
    rig.sent();
    say(&mut rig, "EVENT CH#1001.GPI#2 STATE=HIGH $ACK $TRXI=\"192.0.2.1.9538\"");
    assert_eq!(rig.sent_lines(), ["ACK CH#1001 $TRXI=\"192.0.2.1.9538\""]);
    say(&mut rig, "EVENT CH#1001 IN2_STATE=LOW\r\nEVENT CH#1001 STATE_OF_GPI2=HIGH");
    expect_changes(&rig, "channel1001.gpi2", [true, false, true]);
}

#[test]
fn an_output_without_a_state_has_the_value_last_written() {
    let mut rig = online("active: low", &["channel1002.gpo5"]);
    rig.write("channel1002.gpo5", true);
    assert!(requests(&mut rig).contains(&"SET CH#1002.GPO#5 PULSE=LOW".into()));
    ignore_requests(&mut rig);
    rig.write("channel1002.gpo5", false);
    expect_changes(&rig, "channel1002.gpo5", [true, false]);
    expect_no_complaint(&rig);
}

#[test]
fn a_star_stands_for_the_faders_that_the_console_lists() {
    let mut rig = online("", &["fader*.on"]);
    assert_eq!(requests(&mut rig)[1..], ["GET AppControl fader_list"]);
    say(&mut rig, "INDI AppControl fader_list=[1,12]");
    assert_eq!(
        requests(&mut rig),
        ["SUB FaCH#1", "SUB FaCH#12", "GET FaCH#1 ON_State", "GET FaCH#12 ON_State"]
    );

    let mut rig = online("", &["fader*.on"]);
    ignore_requests(&mut rig);
    assert!(requests(&mut rig).contains(&"GET FaCH#40 ON_State".into()));
    ignore_requests(&mut rig);
    expect_no_complaint(&rig);
}

#[test]
fn supervision_comes_with_the_state() {
    let mut rig = online("", &["info.version", "info.console_ip"]);
    assert_eq!(requests(&mut rig), ["GET supv state"; 3]);
    say(
        &mut rig,
        r#"INDI supv state=WORKING, device_type=ENGINE, version="2.4.9a", console_ip="192.0.2.20""#,
    );
    expect(&rig, "info.version", "2.4.9a");
    expect(&rig, "info.device_type", "ENGINE");
    expect(&rig, "info.console_ip", "192.0.2.20");
}

#[test]
fn scripts_get_every_message_only_if_they_ask() {
    let line = "EVENT AOUT#4 Peak=[2.4,2.7], Text=\"a/nb\", src_name=\"a/nb\" $MSGI=0x10";
    let mut rig = online("", &[]);
    say(&mut rig, line);
    assert_eq!(rig.events(), []);
    rig.watch(&["events"]);
    say(&mut rig, line);
    say(&mut rig, "ACK $STATUS=2");
    let shown: Vec<_> = rig
        .events()
        .into_iter()
        .map(|event| format!("{} {}", event.kind, Value::map(event.fields)))
        .collect();
    let expected = [
        r#"event {operation: "EVENT", object: "aout#4", properties: {peak: [2.4, 2.7], text: "a\nb", src_name: "a/nb"}, system: {msgi: 16}, status: "OK"}"#,
        r#"ack {operation: "ACK", object: "", properties: {}, system: {status: 2}, status: "INVALID_VALUE"}"#,
    ];
    assert_eq!(shown, expected);
}
