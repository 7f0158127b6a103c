use airlogic_core::Kind;
use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::dd8p::http::{MAX_BODY_BYTES, Reader, Request};
use crate::dd8p::json;
use crate::rig::{configure, seeded};

#[test]
fn the_documents_exchanges_are_spoken() {
    let mut rig = Rig::new("dd8p", HOST, &["trigger"]);
    let headers = "HTTP/1.1\r\nHost: 192.0.2.40\r\nContent-Type: application/json\r\nContent-Length:";
    assert_eq!(rig.sent(), [format!("GET /status {headers} 0\r\n\r\n").into_bytes()]);
    rig.hear(format!(
        "HTTP/1.1 200 OK\r\nServer: Lexicon Embedded Webserver\r\nConnection: keep-alive\r\n\
         Access-Control-Allow-Origin: *\r\nAccess-Control-Allow-Methods: GET, POST, PUT\r\n\
         Content-Type: application/json\r\nContent-Length: 92\r\n\r\n{STATUS}"
    ));
    assert_eq!(rig.value("trigger"), Some(false.into()));
    rig.write("auto_powerdown", true);
    assert_eq!(
        rig.sent(),
        [format!("POST /settings {headers} 20\r\n\r\n{{\"auto_powerdown\":1}}").into_bytes()]
    );
}

#[test]
fn the_documents_resources_are_read() {
    let mix = "[1.000000,0.000000,0.000000,0.000000,0.000000,0.000000,0.000000,0.000000]";
    let examples: [(&str, &str, &[&str], &str); 8] = [
        (
            "/info",
            r#"{ "device_type": "Lexicon DD8+", "device_name": "DD8P-000495", "mac": "00:1c:e2:00:04:95",
                "ip": "192.0.2.4", "app_version": "1.0", "boot_version": "1.0", "build": "d75fd44b" }"#,
            &["info.device_type", "info.mac", "info.version"],
            r#""Lexicon DD8+" "00:1c:e2:00:04:95" "1.0""#,
        ),
        (
            "/settings",
            r#"{ "device_name": "DD8P-000495", "use_static_ip": "0", "static_ip": "192.0.2.4",
                "netmask": "255.255.255.0", "gateway": "192.0.2.1", "preset_settings_modified": 1,
                "loaded_preset": 0, "config_name": "Default",
                "preset_names": ["Preset 1", "Preset 2", "Preset 3"], "auto_powerdown": 1, "green_mode": 1 }"#,
            &["use_static_ip", "preset_settings_modified", "preset", "preset3.name", "green_mode"],
            r#"false true 0 "Preset 3" true"#,
        ),
        (
            "/input/0",
            &format!(r#"{{"input_id":0,"name": "ANALOG 1","input_mix":{mix}}}"#),
            &["input1.name", "input1.mix1", "input1.mix8"],
            r#""ANALOG 1" 1 0"#,
        ),
        (
            "/output/0",
            &format!(
                r#"{{ "output_id":0, "name": "OUTPUT 1", "mute":0, "dim":1, "volume":0.000000,
                    "turn_on_volume":0.000000, "max_volume":0.000000, "limiter":0, "output_mix":{mix}}} "#
            ),
            &["output1.muted", "output1.dim", "output1.limiter", "output1.mix1"],
            "false true 0 1",
        ),
        (
            "/channel/0",
            r#"{ "ch_id":0, "trim_volume":0.000000, "volume":0.000000, "mute":0, "bass_boost":0.000000,
                "treble_boost":0.000000, "hpf": {"mode":0, "freq":120}, "lpf": {"mode":0, "freq":1000}, "delay":0} "#,
            &["channel1.hpf.freq", "channel1.lpf.freq", "channel1.delay"],
            "120 1000 0",
        ),
        (
            "/channel/0/peq/0",
            r#"{"ch_id":0,"band_id":0,"enab":0,"gain":0.000000,"freq":1400,"q":1.000000}"#,
            &["channel1.eq1.enab", "channel1.eq1.freq", "channel1.eq1.q"],
            "false 1400 1",
        ),
        ("/pair/0", r#"{"pair_id":0,"mode":0}"#, &["pair1.mode"], "0"),
        (
            "/x",
            r#"{"DeviceName": "DD8P-01234", "IP":[192, 0, 2, 1], "Debug":true}"#,
            &["ip", "debug"],
            "[192, 0, 2, 1] true",
        ),
    ];
    for (path, body, points, expected) in examples {
        let mut rig = online("points: {ip: /x IP, debug: {address: /x Debug, type: bool}}", points);
        exchange(&mut rig, &format!("GET {path}"), body);
        assert_eq!(text_of(&rig, points), expected);
    }
}

#[test]
fn values_take_their_kinds_form_however_they_are_spelled() {
    for spelling in [json!(1), json!("1"), json!(true), json!("true"), json!(1.0)] {
        assert_eq!(json::read(&spelling, Kind::Bool), Some(true.into()), "{spelling}");
    }
    assert_eq!(json::read(&json!(0), Kind::DECIBELS), Some(Value::Float(0.0)));
    assert_eq!(json::read(&json!("120.0"), Kind::Integer(0, 4)), Some(Value::Int(120)));
    assert_eq!([json::read(&json!(null), Kind::Bool), json::read(&json!("nan"), Kind::NUMBER)], [None, None]);
    assert_eq!(json::parse(b"{\"name\":\"Caf\xe9\"}\0").unwrap(), json!({"name": "Café"}));
    assert_eq!(json::write(&json!({"a": [true, 1e-6, 2]})), r#"{"a":[1,0.000001,2]}"#);
}

#[test]
fn bad_values_requests_and_settings_are_explained() {
    let rig = online("", &[]);
    let long = format!("POST /settings {{\"a\":\"{}\"}}", "x".repeat(450));
    for (result, cause) in [
        (rig.order("output1.name", "thirteen long").map(drop), "at most 12"),
        (rig.order("output1.name", "a\r\nb").map(drop), "control characters"),
        (rig.order("gateway", "192.0.2").map(drop), "an address"),
        (rig.device.check_message("DELETE /info"), "expected `GET"),
        (rig.device.check_message("GET /a\r\nHost: b"), "expected `GET"),
        (rig.device.check_message("GET info"), "expected a path"),
        (rig.device.check_message("POST /settings {"), "not JSON"),
        (rig.device.check_message(&long), "under 512"),
        (configure("dd8p", "host: a\nsilence: {below: -40dB}").map(drop), "unknown key `below`"),
        (configure("dd8p", "host: a\npoints: {a: /output/0}").map(drop), "a resource and a field"),
        (configure("dd8p", "host: a\npoints: {trigger: /a b}").map(drop), "built-in"),
    ] {
        assert!(result.as_ref().is_err_and(|error| error.contains(cause)), "{cause}: {result:?}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn requests_round_trip(path in "/[a-z0-9/]{0,20}", name in "\\PC{0,12}", level in -100.0..24.0f64) {
        let body = json::write(&json!({"name": name, "volume": level}));
        let mut reader = Reader::default();
        reader.push(Request::post(&path, body).encode("example.org").unwrap().as_bytes());
        let request = reader.request().unwrap().unwrap();
        prop_assert_eq!(request.start, ["POST".to_owned(), path]);
        let read = json::parse(&request.body.unwrap()).unwrap();
        prop_assert_eq!(read["name"].as_str(), Some(name.as_str()));
        prop_assert!((read["volume"].as_f64().unwrap() - level).abs() < 1e-6);
    }

    #[test]
    fn any_split_gives_the_same_responses(bodies in prop::collection::vec("[ -~\r\n]{0,30}", 1..4), step in 1..200usize) {
        let long = "x".repeat(MAX_BODY_BYTES + 1);
        let stream: String = [&long].into_iter().chain(&bodies).map(|body| encode_response("200 OK", body)).collect();
        let (mut reader, mut read) = (Reader::default(), Vec::new());
        for piece in stream.as_bytes().chunks(step) {
            reader.push(piece);
            read.extend(std::iter::from_fn(|| reader.response().unwrap()).map(|response| response.body));
        }
        let expected: Vec<_> = [None].into_iter().chain(bodies.into_iter().map(|body| Some(body.into_bytes()))).collect();
        prop_assert_eq!(read, expected);
    }
}
