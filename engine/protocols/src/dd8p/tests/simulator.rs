use airlogic_core::device::{Access, ClientId, Replies};
use airlogic_core::{Kind, Moment};

use super::*;
use crate::dd8p::http::Request;
use crate::rig::configure;

#[test]
fn every_point_is_read_and_every_writable_one_is_written() {
    let settings = format!("{HOST}\npoints: {{id: /output/7 output_id, extra: /new a.b}}");
    let mut rig = Rig::simulated("dd8p", &settings, &[]);
    let catalogue = rig.device.catalogue();
    let last_of_each = catalogue.entries().map(|(id, entry)| {
        let last = |place: usize| entry.ranges().get(place).map_or(0, |range| *range.end());
        (catalogue.name(id.key([last(0), last(1)])), entry.kind, entry.access)
    });
    let points: Vec<_> = last_of_each.collect();
    rig.watch(&points.iter().map(|(name, ..)| name.as_str()).collect::<Vec<_>>());
    assert_eq!(text_of(&rig, &["id", "output8.silent"]), "7 false");
    for (name, kind, access) in points.iter().filter(|(name, ..)| name != "id") {
        let old = rig.value(name).unwrap_or_else(|| panic!("{name} is unknown"));
        let new = match kind {
            _ if *access == Access::Read => continue,
            Kind::Bool => (old == false.into()).into(),
            Kind::Text => "192.0.2.9".into(),
            Kind::Decibels(..) => (-3.5).into(),
            _ => kind.accept(3.into()).unwrap(),
        };
        rig.write(name, new.clone());
        let shown = rig.shown(name);
        assert_eq!([rig.value(name), shown], [Some(new.clone()), Some(new)], "{name}");
    }
    assert_eq!(rig.complaints(), [""; 0]);
}

#[test]
fn what_happens_at_the_unit_is_noticed_and_the_connection_stays_up() {
    let points =
        ["output2.silent", "output2.clip", "trigger", "channel1.eq2.gain", "preset_settings_modified"];
    let mut rig = Rig::simulated("dd8p", HOST, &points);
    rig.wait(100_000);
    points[..3].iter().for_each(|point| rig.operate(point, true));
    rig.operate("channel1.eq2.gain", 4.0);
    rig.wait(1500);
    assert_eq!(text_of(&rig, &points), "true true true 4 true");
    rig.write("preset", 2);
    assert_eq!(text_of(&rig, &["preset", "channel1.eq2.gain", "preset_settings_modified"]), "2 0 false");
}

#[test]
fn raw_requests_are_answered_with_events() {
    let mut rig = Rig::simulated("dd8p", HOST, &["events", "output1.muted"]);
    assert_eq!(rig.events().iter().filter(|event| event.kind == "response").count(), 2 + 19 + 8 + 8 + 80 + 4);
    assert_eq!(rig.events()[0].kind, "status");
    rig.reports.clear();
    rig.send(r#"post /output/0 {"mute": true}"#);
    let event = Value::map(rig.events().remove(0).fields).to_string();
    assert_eq!(event, r#"{method: "POST", path: "/output/0", code: 200, body: {cfg_change_ctr: 1}}"#);
    assert_eq!(rig.value("output1.muted"), Some(true.into()));
    rig.operate("output1.muted", false);
    rig.send("GET /output/0");
    assert_eq!(rig.value("output1.muted"), Some(false.into()));
    rig.send("GET /output/8");
    assert_eq!(rig.complaints(), ["the amplifier answered `GET /output/8` with HTTP status 404"]);
}

#[test]
fn it_serves_one_connection_refuses_bad_posts_and_drops_an_idle_client() {
    let mut unit = configure("dd8p", HOST).unwrap().simulator(&Default::default());
    let (first, second, mut out) = (ClientId(1), ClientId(2), Replies::default());
    unit.connect(Moment::START, first, &mut out);
    unit.connect(Moment::START, second, &mut out);
    unit.disconnect(second);
    assert_eq!(out.hang_ups, [second]);
    let post = |path, body: &str| Request::post(path, body.into()).encode("a").unwrap();
    for (request, status) in [
        ("GET /status HTTP/1.1\r\nHOST: 192.0.2.4\r\nContent-Type: application/json\r\n\r\n".into(), "200"),
        (post("/status", "{}"), "404"),
        (post("/output/0", r#"{"output_mix":[1]}"#), "500"),
        (post("/settings", r#"{"loaded_preset":4}"#), "500"),
        (format!("POST /pair/0 HTTP/1.1\r\nContent-Length: 500\r\n\r\n{:500}", "{}"), "500"),
    ] {
        unit.receive(Moment::START, first, request.as_bytes(), &mut out);
        assert!(
            out.messages.pop().unwrap().1.starts_with(format!("HTTP/1.1 {status}").as_bytes()),
            "{request}"
        );
    }
    let later = unit.deadline().unwrap();
    unit.tick(later, &mut out);
    unit.connect(later, ClientId(3), &mut out);
    assert_eq!(out.hang_ups, [second, first]);
}
