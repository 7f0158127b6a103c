use airlogic_core::device::{Order, Report};

use super::*;
use crate::rig::configure;

#[test]
fn the_documents_rows_are_read() {
    let points = [
        "src1.name",
        "src1.enabled",
        "src1.channel",
        "src1.gain",
        "dst1.source",
        "dst1.name",
        "dst1.source_name",
    ];
    let mut rig = greeted("", &points);
    let rows = "SRC 1 PSNM:\"CD 1\" RTPE:1 RTPA:\"239.192.0.1\" INGN:-100\nSRC 2\n\
                DST 1 ADDR:\"239.192.0.1 <CYGNUS 1@CYGNUS>\" NAME:\"Omnia\"";
    assert_eq!(answer(&mut rig, rows), ["SRC", "DST"]);
    let expected: [Value; 7] = [
        "CD 1".into(),
        true.into(),
        1.into(),
        (-10.0).into(),
        1.into(),
        "Omnia".into(),
        "CYGNUS 1@CYGNUS".into(),
    ];
    assert_eq!(points.map(|point| rig.value(point).unwrap()), expected);
    rig.hear("DST 1 NAME:Air\n");
    assert_eq!((rig.value("dst1.name"), rig.changes("dst1.source")), (Some("Air".into()), values([1])));
}

#[test]
fn an_unreadable_attribute_is_unknown_until_it_can_be_read() {
    let mut rig = greeted("", &["src1.gain"]);
    answer(&mut rig, "SRC 1 INGN:-100");
    rig.hear("SRC 1 INGN:auto\nSRC 1 INGN:auto\n");
    assert_eq!(rig.value("src1.gain"), None);
    assert_eq!(rig.complaints(), ["`SRC 1` gave an unreadable INGN: auto"]);
    rig.hear("SRC 1 INGN:-100\n");
    assert_eq!(rig.value("src1.gain"), Some((-10.0).into()));
}

#[test]
fn an_xnode_describes_itself() {
    let points =
        ["info.device_type", "info.product", "info.version", "info.sources", "info.address", "info.hostname"];
    let mut rig = Rig::new("lwrp", &settings(""), &points);
    let version = "VER LWRP:1.2 DEVN:\"axiaxnode.analog4x4\" NSRC:8 NDST:8 NGPI:0 NGPO:0 \
                   PRODUCT:\"Axia xNode\" SVER:2.4.7-1\r\r\n";
    rig.hear(format!("{version}IP address 192.0.2.10 netmask 255.255.255.0\nIP hostname:rack\n{version}"));
    let expected: [Value; 6] = [
        "axiaxnode.analog4x4".into(),
        "Axia xNode".into(),
        "2.4.7-1".into(),
        8.into(),
        "192.0.2.10".into(),
        "rack".into(),
    ];
    assert_eq!(points.map(|point| rig.value(point).unwrap()), expected);
}

#[test]
fn each_write_has_its_line_and_its_read_back() {
    let points = "points: {pairs: {address: SRC 2 NCHN, type: integer}, host: IP hostname, mode: SET Mode}";
    let mut rig = greeted(points, &[]);
    for (point, value, line, query) in [
        ("dst1.source", Value::Int(258), "DST 1 ADDR:\"239.192.1.2\"", "DST"),
        ("dst1.source", "0.0.0.0".into(), "DST 1 ADDR:\"\"", "DST"),
        ("dst1.source", "239.1.2.3;rtp-pt=97".into(), "DST 1 ADDR:\"239.1.2.3;rtp-pt=97\"", "DST"),
        ("src2.name", "CD 1".into(), "SRC 2 PSNM:\"CD 1\"", "SRC"),
        ("src2.enabled", false.into(), "SRC 2 RTPE:0", "SRC"),
        ("src2.gain", (-10.04).into(), "SRC 2 INGN:-100", "SRC"),
        ("gpo3.follow", "192.0.2.11/4".into(), "CFG GPO 3 SRCA:\"192.0.2.11/4\"", "CFG GPO 3"),
        ("gpo3.function", "pulse/x/l/250".into(), "CFG GPO 3 FUNC:PULSE/X/L/250", "CFG GPO 3"),
        ("pairs", 1.into(), "SRC 2 NCHN:1", "SRC"),
        ("host", "rack".into(), "IP hostname rack", "IP"),
        ("mode", "a b".into(), "SET MODE:\"a b\"", "SET"),
    ] {
        rig.write(point, value);
        assert_eq!(rig.value(point), None);
        assert_eq!(answer(&mut rig, ""), [line, query]);
    }
}

#[test]
fn values_are_normalised_or_refused_before_they_go_out() {
    let rig = greeted("", &[]);
    let route = rig.key("dst1.source");
    assert_eq!(rig.order("dst1.source", "239.192.0.101:5004 <A@b>"), Ok(Order::Write(route, 101.into())));
    assert!(rig.device.confirms(route, &"239.1.2.3;rtp-pt=97".into(), &"239.1.2.3".into()));
    assert!(!rig.device.confirms(route, &101.into(), &102.into()));
    for (point, text, cause) in [
        ("dst1.source", "Studio A", "expected a channel"),
        ("dst1.source", "sip:a\"\nSAVE", "without quotes"),
        ("dst1.name", "a\\", "without quotes"),
        ("dst1.name", "a\rb", "control characters"),
        ("src1.label", "eleven long", "at most 10"),
        ("gpo1.follow", "studio", "ADDRESS/PORT"),
        ("gpo1.function", "PULSE/Q/L/1", "FOLLOW"),
    ] {
        assert!(rig.order(point, text).unwrap_err().contains(cause), "{point}: {text}");
    }
    assert!(rig.device.is_downstream(route, rig.key("output1.silent")));
    assert!(
        ["output2.silent", "input1.silent"]
            .iter()
            .all(|point| !rig.device.is_downstream(route, rig.key(point)))
    );
}

#[test]
fn routes_go_as_one_batch_and_an_error_goes_to_the_one_that_failed() {
    let mut rig = greeted("", &["dst1.source", "dst2.source"]);
    answer(&mut rig, "DST 1 ADDR:1\nDST 2 ADDR:2");
    let orders = [rig.order("dst1.source", 5), rig.order("gpo1.pin1", true), rig.order("dst2.source", 6)];
    rig.command(orders.clone().map(Result::unwrap));
    let sent = answer(&mut rig, "ERROR 1002 bad port number\nDST 1 ADDR:5\nDST 2 ADDR:2");
    let batch =
        ["BEGIN", "DST 1 ADDR:\"239.192.0.5\"", "DST 2 ADDR:\"239.192.0.6\"", "END", "DST", "GPO 1 lxxxx"];
    assert_eq!(sent, batch);
    let [Report::Refused(command, cause)] = refusals(&rig)[..] else { panic!("{:?}", rig.reports) };
    assert_eq!((Ok(&command.order), cause.contains("1002")), (orders[2].as_ref(), true));
    assert_eq!((rig.changes("dst1.source"), rig.changes("dst2.source")), (values([1, 5]), values([2])));
}

#[test]
fn a_write_of_the_same_value_is_reported_and_a_group_changes_together() {
    let mut rig = greeted("", &["dst1.source", "dst2.source"]);
    answer(&mut rig, "DST 1 ADDR:1\nDST 2 ADDR:2");
    rig.reports.clear();
    rig.write("dst1.source", 1);
    answer(&mut rig, "BEGIN\nDST 1 ADDR:1\nDST 2 ADDR:3\nEND");
    let value = |point, channel: i64| Report::Value(rig.key(point), channel.into());
    assert_eq!(rig.reports, [value("dst1.source", 1), value("dst2.source", 3), Report::EndOfMessage]);
}

#[test]
fn a_dropped_row_is_asked_for_until_it_comes() {
    let mut rig = greeted("", &["dst2.source"]);
    for wait in [500, 1000, 2000] {
        answer(&mut rig, "BEGIN\nDST 1 ADDR:1\nEND");
        rig.wait(wait);
    }
    assert_complaint(&rig, "no readable ADDR in `DST 2`");
    assert_eq!(answer(&mut rig, "DST 2 ADDR:2"), ["DST", "DST 2"]);
    rig.wait(60_000);
    assert_eq!((rig.value("dst2.source"), rig.session.deadline()), (Some(2.into()), None));
}

#[test]
fn bad_settings_are_explained() {
    for (more, cause) in [
        ("points: {online: SET A}", "built-in"),
        ("points: {gpi1: SET A}", "built-in"),
        ("points: {info: SET A}", "built-in"),
        ("points: {a: SRC NCHN}", "such as `SRC 1 NCHN`"),
        ("points: {a: SET PWD}", "cannot be a point"),
        ("points: {a: {address: SET A, type: real}}", "not a choice"),
        ("silence: {except: {gpi1: {for: 2s}}}", "no detector"),
        ("simulator: {model: xnode3}", "xnode2"),
    ] {
        let faults = configure("lwrp", &settings(more)).err().unwrap();
        assert!(faults.contains(cause), "{faults}");
    }
}
