//! The simulated console, alone and with the session.

use airlogic_core::device::{Access, ClientId, Interest, Replies, Simulator};
use airlogic_core::{Kind, Moment};

use super::*;
use crate::rig::configure;

/// A simulator with two clients, which a test speaks for.
struct Bench(Box<dyn Simulator>);

impl Bench {
    fn new(settings: &str) -> Self {
        let mut simulator =
            configure("lwcp", &format!("{HOST}{settings}")).unwrap().simulator(&Interest::default());
        for client in [1, 2] {
            simulator.connect(Moment::START, ClientId(client), &mut Replies::default());
        }
        Self(simulator)
    }

    /// What a line brings, each reply after the number of the client that gets it.
    fn ask(&mut self, client: u64, line: &str) -> Vec<String> {
        let mut out = Replies::default();
        self.0.receive(Moment::START, ClientId(client), format!("{line}\r\n").as_bytes(), &mut out);
        let show =
            |(to, bytes): &(ClientId, Vec<u8>)| format!("{} {}", to.0, String::from_utf8_lossy(bytes).trim());
        out.messages.iter().map(show).collect()
    }
}

#[test]
fn the_usual_console_has_sixteen_faders_off_and_daytime_loaded() {
    let rig = simulated("", &["fader*.on", "profile", "info.faders"]);
    expect(&rig, "info.faders", (1..=16).map(Value::from).collect::<Value>());
    (1..=16).for_each(|fader| expect(&rig, &format!("fader{fader}.on"), false));
    expect(&rig, "profile_name", "Daytime");
    expect(&rig, "profile_ready", true);
}

#[test]
fn every_point_can_be_read_and_written() {
    let device = configure("lwcp", HOST).unwrap();
    for (id, entry) in device.catalogue().entries() {
        let mut numbers = [0; 3];
        numbers[..entry.ranges().len()].fill(77);
        let name = device.catalogue().name(id.key(numbers));
        let mut rig = simulated("", &[&name]);
        assert!(rig.value(&name).is_some() || entry.access == Access::Write, "{name}");
        if entry.access != Access::Read {
            let value: Value = match (entry.kind, name.rsplit('.').next().unwrap()) {
                (Kind::Bool, _) => (rig.value(&name) != Some(true.into())).into(),
                (Kind::NumberOrName(..), _) => 3.into(),
                (Kind::Text, "select") => "AUXA".into(),
                (Kind::Text, "mode") => "COMB_LR".into(),
                (Kind::Text, "bitmap") => "7006".into(),
                (Kind::Text, _) => "RED".into(),
                _ => 2.5.into(),
            };
            rig.write(&name, value.clone());
            expect(&rig, &name, value);
        }
        rig.wait(4000);
        assert_eq!(rig.complaints(), [""; 0], "{name}");
        assert_eq!(rig.shown(&name), rig.value(&name), "{name}");
    }
}

#[test]
fn a_profile_loads_by_name() {
    let mut rig = simulated("", &["profile"]);
    rig.write("profile", "Night Music");
    rig.wait(5000);
    expect_changes(&rig, "profile", [2, 3]);
    expect_changes(&rig, "profile_ready", [true, false, true]);
    expect_no_complaint(&rig);
}

#[test]
fn buttons_switch_the_fader_and_release_a_waiting_source() {
    let mut rig = simulated("", &["fader3.on", "fader3.source", "channel103.on"]);
    rig.operate("fader3.on_button", true);
    expect(&rig, "channel103.on", true);
    rig.write("fader3.source", "Backup");
    expect(&rig, "fader3.source_name", "Playout 1");
    rig.operate("fader3.off_button", true);
    expect(&rig, "fader3.source_name", "Backup");
    expect_changes(&rig, "fader3.on", [false, true, false]);
    rig.write("fader3.source", 999);
    assert_eq!(refusals(&rig), ["the console says: no such source"]);
}

#[test]
fn pulses_keep_their_length_and_their_pause() {
    let mut rig = simulated("", &["channel1251.gpo4"]);
    rig.send("SET CH#1251.GPO#4 PULSE=[HIGH,100,200]");
    rig.send("SET CH#1251.GPO#4 PULSE=[HIGH,100]");
    for (wait, state) in [(99, true), (1, false), (199, false), (1, true), (100, false)] {
        rig.wait(wait);
        assert_eq!(rig.shown("channel1251.gpo4"), Some(state.into()));
    }
}

#[test]
fn stars_custom_points_and_scripts_hear_the_operator() {
    let watched = ["channel*.gpi*", "panel*.button*.pressed", "channel*.muted", "talk"];
    let mut rig = simulated("points: { talk: CH#7 TALK_COMMAND }", &watched);
    for point in ["channel1001.gpi2", "panel1.button9.pressed", "channel104.muted", "talk"] {
        rig.operate(point, true);
        expect_changes(&rig, point, [false, true]);
    }
    rig.watch(&["events"]);
    rig.reports.clear();
    for point in ["fader16.on", "aux2.pgm2", "vmix8.input5.on", "channel1001.gpi5", "monitor1.ext1_button"] {
        rig.operate(point, true);
    }
    assert_eq!(rig.events().len(), 5);
}

#[test]
fn a_password_guards_writes_only() {
    let mut bench = Bench::new("simulator: { password: AXIA }");
    let denied = ["1 ACK $STATUS=AUTHORIZATION_FAILURE"];
    assert_eq!(bench.ask(1, "GET FaCH#3 Asg_PGM1,ON_State"), ["1 INDI FaCH#3 Asg_PGM1=ON,ON_State=OFF"]);
    assert_eq!(bench.ask(1, "LOGIN UNIT USER=\"MIKE\",PWD=\"BBBB\""), denied);
    assert_eq!(bench.ask(1, "SET FaCH#3 ON_State=ON"), denied);
    assert_eq!(bench.ask(1, "LOGIN AppControl USER=MIKE,PWD=AXIA $ACK $TRXI=555"), ["1 ACK $TRXI=555"]);
    assert_eq!(bench.ask(1, "SET FaCH#3 ON_State=ON"), [""; 0]);
    assert_eq!(bench.ask(1, "LOGIN UNIT"), denied);
    assert_eq!(bench.ask(1, "SET FaCH#3 ON_State=OFF"), denied);

    for password in ["", "password: { env: NOT_SET }\n"] {
        let mut rig = simulated(&format!("{password}simulator: {{ password: AXIA }}"), &["fader1.on"]);
        rig.write("fader1.on", true);
        expect(&rig, "fader1.on", true);
    }
}

#[test]
fn clients_are_answered_and_told_as_the_document_says() {
    let mut bench = Bench::new("");
    let exchanges: [(_, _, &[&str]); 10] = [
        (2, "SUB LwCH#103 $ACK $TRXI=555", &["2 ACK $TRXI=555"]),
        (1, "SET FaCH#3 Mute_State=MUTED", &["2 EVENT LwCH#103 Mute_State=MUTED"]),
        (1, "SET FaCH#3 Fader_Gain=12.34 $IND $TRXI=7", &["1 INDI FaCH#3 Fader_Gain=10.0 $TRXI=7"]),
        (1, "SET LwCH#103 Asg_PGM1=HIGH", &["1 ACK $STATUS=INVALID_VALUE"]),
        (1, "SET VMODE#1 Audio_Mode=PASS_ABC", &["1 ACK $STATUS=INVALID_VALUE"]),
        (1, "SET FaCH#3 src_name=\"x\"", &["1 ACK $STATUS=UNKNOWN_PROPERTY"]),
        (2, "UNSUB LwCH#103", &[]),
        (1, "SET FaCH#3 Mute_State=NORMAL", &[]),
        (1, "get supv version", &["1 INDI supv version=\"2.5.0.3\""]),
        (1, "?", &["1 ACK $STATUS=ERROR"]),
    ];
    for (client, line, replies) in exchanges {
        assert_eq!(bench.ask(client, line), replies, "{line}");
    }
}
