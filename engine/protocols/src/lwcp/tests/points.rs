//! What each point puts on the wire, and the `points:` setting.

use super::*;
use crate::rig::configure;

const CUSTOM: &str = "points:
  talk: CH#1001 TALK_COMMAND
  start: { address: CH#1001 START_PULSE, access: write }
  take: { address: CH#1001 TAKE_COMMAND, messages: true }
  name: { address: AIN#4 PSNM, type: text }
  stream: { address: AIN#2 LWSE, type: bool, words: [ENABLE, DISABLE] }
  peak: { address: AOUT#2 PEAK, type: number, poll: 100ms }";

#[test]
fn writes_are_as_the_document_has_them() {
    let cases: [(_, Value, _); 26] = [
        ("channel1271.muted", true.into(), "LwCH#1271 Mute_State=MUTED"),
        ("channel1271.pgm3", false.into(), "LwCH#1271 Asg_PGM3=OFF"),
        ("aux2.gain", (-6.04).into(), "aux_ret#2 Fader_Gain=-6.0"),
        ("fader1.gain", f64::NEG_INFINITY.into(), "FaCH#1 Fader_Gain=-100.0"),
        ("fader3.source", (-1).into(), "FaCH#3 src_id=-1"),
        ("monitor2.ext1.source", 2.into(), "monit2.ext1 src_id=2"),
        ("profile", 3.into(), "AppControl ShowProfID=3"),
        ("channel1001.gpo1", true.into(), "CH#1001.GPO#1 PULSE=HIGH"),
        ("panel12.button4.lamp", true.into(), "MOD_USER#12.BUT#4 IND=ON"),
        ("panel12.button5.pattern", "flash_500".into(), "MOD_USER#12.BUT#5 IND=FLASH_500"),
        ("channel1001.button6.text", "source\n HOST".into(), "CH#1001.BUT#6 TEXT=\"source/n HOST\""),
        ("panel1.display1.text", "\"Café\"\r\nSET\\".into(), "MOD_USER#1.DISP#1 TEXT=\"'Caf?'/nSET|\""),
        ("channel1001.display1.icon", "SATELLITE".into(), "CH#1001.DISP#1 ICON=SATELLITE"),
        ("panel1.button1.bitmap", "70 70 06".into(), "MOD_USER#1.BUT#1 BITMAP=[0x70,0x70,0x06]"),
        ("panel1.button1.bitmap", "".into(), "MOD_USER#1.BUT#1 BITMAP=0"),
        ("panel1.button1.forecolor_on", "red".into(), "MOD_USER#1.BUT#1 FORECOLORON=RED"),
        ("panel1.button1.backcolor_off", "#00ff80".into(), "MOD_USER#1.BUT#1 BACKCOLOROFF=[0,255,128]"),
        ("panel1.button1.backcolor_on", "[0xFF,0,0]".into(), "MOD_USER#1.BUT#1 BACKCOLORON=[255,0,0]"),
        ("vmix1.input5.source", 371.into(), "VMIX.SUB#1.IN#5 input_uri=\"239.192.1.115\""),
        ("vmix1.input5.time_up", 1.26.into(), "VMIX.SUB#1.IN#5 TimeUp=1.3"),
        ("vmode1.mode", "upmix_sumlr3".into(), "VMODE#1 Audio_Mode=UPMIX_sumLR3"),
        ("vmode1.source", "".into(), "VMODE#1 input_uri=\"\""),
        ("talk", true.into(), "CH#1001 TALK_COMMAND=HIGH"),
        ("start", "[HIGH, 100]".into(), "CH#1001 START_PULSE=[HIGH,100]"),
        ("name", "MIC".into(), "AIN#4 PSNM=\"MIC\""),
        ("stream", false.into(), "AIN#2 LWSE=DISABLE"),
    ];
    let mut rig = online(CUSTOM, &[]);
    for (point, value, line) in cases {
        rig.sent();
        rig.write(point, value);
        assert_eq!(requests(&mut rig)[0], format!("SET {line}"));
    }
}

#[test]
fn values_that_could_break_a_line_or_mean_nothing_are_refused() {
    let rig = online(CUSTOM, &[]);
    for (point, value, cause) in [
        ("name", "a\" $ACK", "double quote"),
        ("name", "a\rSET", "printable ASCII"),
        ("talk", "%beginencap%", "marker"),
        ("vmode1.source", "a\nb", "printable ASCII"),
        ("vmode1.source", "40000", "Livewire channel"),
        ("vmode1.select", "pgm_1", "did you mean PGM1"),
        ("panel1.button1.icon", "A,IND=ON", "not a name"),
        ("panel1.button1.forecolor_on", "#ff00", "expected a colour"),
        ("panel1.button1.bitmap", "7g", "bytes in hex"),
        ("profile", " ", "empty"),
    ] {
        assert!(rig.order(point, value).unwrap_err().contains(cause), "{point} {value}");
    }
    for text in ["", "GET a b\r\nGET c d", "SET a b=\"c", "SET a b=%BeginEncap%"] {
        assert!(rig.device.check_message(text).is_err(), "{text}");
    }
}

#[test]
fn a_display_shows_one_picture_at_a_time() {
    let mut rig = online("", &[]);
    rig.write("panel1.button1.text", "Host");
    rig.write("panel1.button1.icon", "LOCKED");
    rig.write("panel1.button1.pattern", "FLASH_125");
    assert_eq!(rig.value("panel1.button1.text"), None);
    expect(&rig, "panel1.button1.icon", "LOCKED");
    expect(&rig, "panel1.button1.lamp", true);
}

#[test]
fn a_write_is_confirmed_in_the_form_in_which_it_reads_back() {
    let rig = online(CUSTOM, &[]);
    let confirms =
        |point, written: &str, read: Value| rig.device.confirms(rig.key(point), &written.into(), &read);
    assert!(confirms("vmode1.source", "239.192.0.115", "239.192.0.115:4005".into()));
    assert!(!confirms("vmode1.source", "239.192.0.11", "239.192.0.115:4005".into()));
    assert!(confirms("talk", "HIGH", true.into()));
    assert!(!confirms("talk", "LOW", true.into()));
}

#[test]
fn custom_points_are_read_polled_and_carry_messages() {
    let mut rig = online(CUSTOM, &["take", "peak", "stream"]);
    say(&mut rig, "INDI AOUT#2 PEAK=-24,RMS=-2.1\r\nINDI AIN#2 LWSE=Enable");
    expect(&rig, "peak", -24.0);
    expect(&rig, "stream", true);
    rig.sent();
    rig.wait(100);
    assert_eq!(requests(&mut rig), ["GET AOUT#2 PEAK"]);
    rig.reports.clear();
    say(&mut rig, "EVENT CH#1001 TAKE_COMMAND=TRUE\r\nEVENT CH#1001 TAKE_COMMAND=TRUE");
    let message = [Report::Value(rig.key("take"), true.into()), Report::EndOfMessage];
    assert_eq!(rig.reports, [message.clone(), message].concat());
}

#[test]
fn bad_settings_are_explained() {
    for (settings, cause) in [
        ("points: { profile: a b }", "built-in"),
        ("points: { fader1: a b }", "built-in"),
        ("points: { online: a b }", "built-in"),
        ("points: { x: FaCH#1 }", "an object and one property"),
        ("points: { x: FaCH#1 a=1 }", "an object and one property"),
        ("points: { x: { address: a b, words: [ON] } }", "the word for true"),
        ("points: { x: { address: a b, typ: bool } }", "unknown key"),
        ("points: { x: { address: a b, type: text, words: [A, B] } }", "`type: bool` or no `type`"),
        ("points: { x: { address: a b, messages: true, poll: 1s } }", "is not polled"),
        ("poll: 1ms", "at least 50ms"),
        ("login_to: a b", "expected an object"),
        ("user: 'a\"b'", "double quote"),
    ] {
        let faults = configure("lwcp", &format!("{HOST}{settings}")).err().unwrap();
        assert!(faults.contains(cause), "{faults}");
    }
}

#[test]
fn a_failover_on_a_console_source_is_warned_of() {
    let rig = online("", &[]);
    for point in ["fader1.source", "aux1.source", "monitor1.ext1.source"] {
        let entry = rig.device.catalogue().entry(rig.key(point).entry);
        assert!(entry.failover_caution.is_some() && entry.name_entry.is_some());
    }
}
