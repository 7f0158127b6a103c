//! Accessory modules and GPIO on multicast.

use std::net::Ipv4Addr;

use airlogic_core::device::Transport;

use super::*;
use crate::rig::configure;

const DRIVER: &str = "lwcp-multicast";
const TALK: &str =
    "points: { talk: CH#1001 TALK_COMMAND, lamp: { address: CH#1001 TALK_LAMP, access: write } }";

fn datagrams(rig: &mut Rig) -> Vec<String> {
    rig.sent().into_iter().map(|bytes| String::from_utf8(bytes).unwrap()).collect()
}

fn clicks(rig: &Rig) -> Vec<i64> {
    let clicks = rig.reports.iter().filter_map(|report| match report {
        Report::Value(_, value) => value.as_int(),
        _ => None,
    });
    clicks.collect()
}

#[test]
fn it_is_online_at_once_with_its_buttons_released() {
    let mut rig = Rig::new(DRIVER, "{}", &["channel1001.on_button", "channel1001.on_lamp"]);
    let released = Report::Value(rig.key("channel1001.on_button"), false.into());
    assert_eq!(rig.reports, [Report::Online, released, Report::EndOfMessage]);
    assert!(!rig.session.can_probe());
    assert_eq!(datagrams(&mut rig), [""; 0]);
}

#[test]
fn the_group_has_its_usual_address_unless_set() {
    let transport = |settings| configure(DRIVER, settings).map(|device| device.transport());
    let expected = |group: [u8; 4], from_devices, to_devices, interface: [u8; 4]| {
        Ok(Transport::Multicast {
            group: group.into(),
            from_devices,
            to_devices,
            interface: interface.into(),
        })
    };
    assert_eq!(transport("{}"), expected([239, 192, 255, 4], 4011, 4012, Ipv4Addr::UNSPECIFIED.octets()));
    assert_eq!(
        transport("{ group: 239.1.2.3, listen_port: 1, send_port: 2, interface: 192.0.2.5 }"),
        expected([239, 1, 2, 3], 1, 2, [192, 0, 2, 5])
    );
    assert!(transport("group: 192.0.2.1").unwrap_err().contains("multicast address"));
    assert!(transport("interface: eth0").unwrap_err().contains("this computer's address"));
}

#[test]
fn a_late_copy_is_no_second_press() {
    let mut rig = Rig::new(DRIVER, "{}", &["channel*.on_button", "events"]);
    for tail in ["Down $MSGI=222", "Up $MSGI=223", "Down $MSGI=222", "Up $MSGI=223"] {
        say(&mut rig, &format!("EVENT LwCH#1001 ON_But={tail}"));
    }
    expect_changes(&rig, "channel1001.on_button", [false, true, false]);
    assert_eq!(rig.events().len(), 2);
}

#[test]
fn each_turn_of_the_selector_counts_once() {
    let mut rig = Rig::new(DRIVER, "{}", &["channel*.selector"]);
    for line in ["1001 HP_Sel_Rot=1 $MSGI=226", "1001 HP_Sel_Rot=1 $MSGI=227", "1002 HP_Sel_Rot=-2 $MSGI=227"]
    {
        say(&mut rig, &format!("EVENT LwCH#{line}\r\nEVENT LwCH#{line}"));
    }
    assert_eq!(clicks(&rig), [1, 1, -2]);
    // The module has restarted, and counts from the same id.
    rig.wait(2000);
    say(&mut rig, "EVENT LwCH#1001 HP_Sel_Rot=1 $MSGI=226");
    assert_eq!(clicks(&rig), [1, 1, -2, 1]);
}

#[test]
fn newer_modules_are_understood_in_either_dialect() {
    let mut rig = Rig::new(DRIVER, "{}", &["channel4294967295.talk_button", "channel7.selector"]);
    for datagram in ["4294967295 BTN_TALK=DOWN", "7 ROT_HPsel=-1", "7 ROT_HPsel=-1\0"] {
        rig.hear(format!("EVENT LwCH#{datagram}"));
    }
    expect_changes(&rig, "channel4294967295.talk_button", [false, true]);
    assert_eq!(clicks(&rig), [-1, -1]);
}

#[test]
fn writes_go_twice_under_one_id_and_are_assumed() {
    let mut rig = Rig::new(DRIVER, TALK, &[]);
    let cases: [(_, Value, _); 4] = [
        ("channel1001.talk_lamp", true.into(), "SET LwCH#1001 TALK_Lamp=ON $MSGI=1\r\n"),
        ("channel1001.display", "Stud Guest".into(), "SET LwCH#1001 HP_Disp_Text=\"Stud Guest\" $MSGI=2\r\n"),
        ("channel1001.gpo1", false.into(), "SET CH#1001.GPO#1 PULSE=LOW $MSGI=3\r\n"),
        ("lamp", true.into(), "SET CH#1001 TALK_LAMP=HIGH $MSGI=4\r\n"),
    ];
    for (point, value, line) in cases {
        rig.write(point, value.clone());
        assert_eq!(datagrams(&mut rig), [line; 2]);
        expect(&rig, point, value);
    }
    rig.send("SET CH#1001 TALK_LAMP=HIGH $TRXI=505");
    assert_eq!(datagrams(&mut rig), ["SET CH#1001 TALK_LAMP=HIGH $TRXI=505\r\n"; 2]);
    assert!(rig.order("channel1.display", "x".repeat(1400)).unwrap_err().contains("1400 bytes"));
}

#[test]
fn the_newer_dialect_has_its_own_names_and_quotes() {
    let mut rig = Rig::new(DRIVER, "dialect: newer", &[]);
    rig.write("channel7.talk_lamp", true);
    assert_eq!(datagrams(&mut rig), ["SET LwCH#7 LMP_TALK=ON"; 2]);
    rig.write("channel7.display", "Mike's\n\"mic\"");
    assert_eq!(datagrams(&mut rig), ["SET LwCH#7 DSP_HPtext='Mike`s `mic`'"; 2]);
    expect(&rig, "channel7.display", "Mike`s `mic`");
    rig.write("channel7.gpo1", true);
    assert_eq!(datagrams(&mut rig), ["SET CH#7.GPO#1 PULSE=HIGH $MSGI=1\r\n"; 2]);
}

#[test]
fn an_input_is_asked_for_and_its_first_closure_is_an_edge() {
    let mut rig = Rig::new(DRIVER, "{}", &["channel1001.gpi4"]);
    assert_eq!(datagrams(&mut rig), ["GET CH#1001.GPI#4 STATE $MSGI=1\r\n"; 2]);
    assert_eq!(rig.value("channel1001.gpi4"), None);
    for tail in ["HIGH $TRXI=27", "LOW $TRXI=28", "HIGH $TRXI=27"] {
        say(&mut rig, &format!("EVENT CH#1001 IN4_STATE={tail}"));
    }
    expect_changes(&rig, "channel1001.gpi4", [false, true, false]);
}

#[test]
fn only_watched_events_are_acknowledged_and_none_in_a_dry_run() {
    let events =
        "EVENT CH#1001 TALK_COMMAND=HIGH $ACK $TRXI=27\r\nEVENT CH#1002 TALK_COMMAND=HIGH $ACK $TRXI=28";
    for (mut rig, copies) in
        [(Rig::new(DRIVER, TALK, &["talk"]), 2), (Rig::listening(DRIVER, TALK, &["talk"]), 0)]
    {
        rig.sent();
        say(&mut rig, events);
        assert_eq!(datagrams(&mut rig), vec!["ACK CH#1001 $TRXI=27\r\n"; copies]);
        expect(&rig, "talk", true);
    }
}

#[test]
fn a_broken_datagram_does_not_spoil_the_next() {
    let mut rig = Rig::new(DRIVER, "{}", &["channel1.mute_button"]);
    rig.hear("EVENT LwCH#1 a=%BeginEncap%");
    rig.hear("EVENT LwCH#1 MUTE_But=Down");
    expect_complaint(&rig, "not valid LWCP");
    expect(&rig, "channel1.mute_button", true);
}

#[test]
fn the_simulator_speaks_both_dialects() {
    for dialect in ["classic", "newer"] {
        let watched = ["channel7.preset2_button", "channel7.selector", "channel7.gpi1", "channel7.gpo2"];
        let mut rig = Rig::simulated(DRIVER, &format!("dialect: {dialect}"), &watched);
        expect(&rig, "channel7.gpi1", false);
        for point in ["channel7.preset2_button", "channel7.gpi1"] {
            rig.operate(point, true);
            expect_changes(&rig, point, [false, true]);
        }
        rig.operate("channel7.selector", 1);
        rig.operate("channel7.selector", 1);
        assert_eq!(clicks(&rig), [1, 1]);

        rig.write("channel7.display", "Codec-1");
        assert_eq!(rig.shown("channel7.display"), Some("Codec-1".into()));
        rig.send("SET CH#7.GPO#2 PULSE=[HIGH,100]");
        assert_eq!(rig.shown("channel7.gpo2"), Some(true.into()));
        rig.wait(100);
        assert_eq!(rig.shown("channel7.gpo2"), Some(false.into()));
        rig.send("SET CH#7.GPO#2 PULSE=HIHH");
        expect_complaint(&rig, "`CH#7` refused a request");
    }
}
