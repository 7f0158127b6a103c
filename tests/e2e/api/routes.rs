//! What each route does.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use super::{DEVICES, RULES, Station};
use crate::support::{Folder, assert_has, eventually};

fn texts(entries: &Value) -> Vec<&str> {
    entries.as_array().unwrap().iter().map(|entry| entry["text"].as_str().unwrap()).collect()
}

#[test]
fn points_take_json_and_text_and_give_back_what_they_take() {
    let station = Station::settled();
    for (point, written, read) in [
        ("vars.armed", json!("on"), json!(true)),
        ("vars.count", json!(7), json!(7)),
        ("vars.note", json!("010"), json!("010")),
        ("node.gpo2.pin2", json!(true), json!(true)),
        ("node.src1.gain", json!("-6dB"), json!(-6.0)),
        ("mixer.ch1.gain", json!("off"), json!("off")),
    ] {
        let path = format!("/api/points/{point}");
        assert_eq!(station.put(&path, written).status, 200, "{point}");
        assert_eq!(station.get(&path), json!({ "point": point, "value": read }));
    }
    let vars = station.get("/api/points?point=vars.count&point=vars");
    assert_eq!((vars.as_array().unwrap().len(), &vars[0]["value"]), (3, &json!(7)));
    assert!(station.get("/api/points").as_array().unwrap().iter().any(|point| point["point"] == "ready"));
}

#[test]
fn a_point_that_no_rule_reads_is_asked_of_its_device() {
    let station = Station::settled();
    station.wait_until("node.info.gpi_ports", 8);
    eventually("the pins and meters come", || {
        let panel = station.get("/api/devices/node");
        panel["pins"].as_array().unwrap().len() == 80 && panel["meters"][0]["value"].is_number()
    });
    assert_eq!(station.get("/api/points/node.gpi1.message")["value"], Value::Null);
}

#[test]
fn a_bad_request_gets_its_reason_and_changes_nothing() {
    let station = Station::settled();
    station.put("/api/points/vars.armd", true).assert_error(404, "did you mean `vars.armed`");
    station.put("/api/points/vars.armed", "perhaps").assert_error(400, "perhaps");
    station.put("/api/points/vars.armed", Value::Null).assert_error(400, "null");
    station.put("/api/points/node.input1.silent", true).assert_error(400, "read-only");
    station.put("/api/points/rules.air.source", "tape").assert_error(400, "studio, backup");
    station.put("/api/points/node.gpo1.pin1", true).assert_error(409, "the rule lamp holds it");
    station.put("/api/points/vars.note", "x".repeat(129 << 10)).assert_error(413, "limit");
    for body in ["on", "[true]", "{", r#"{"valeu": true}"#] {
        station.ask("PUT /api/points/vars.armed", &[], body).assert_error(400, "expected JSON");
    }
    station.post("/api/rules/buton/fire").assert_error(404, "did you mean `button`");
    station.post("/api/rules/button/fire").assert_error(409, "its `if` is false");
    station.post("/api/rules/button/reset").assert_error(409, "only a failover");
    for (target, status, words) in [
        ("/api/why/buton", 404, "did you mean `button`"),
        ("/api/devices/nod", 404, "did you mean `node`"),
        ("/api/points?pont=node", 400, "did you mean `point`"),
        ("/api/events?point=nod.gpi1.pin1", 404, "unknown device"),
        ("/api/history?since=soon", 400, "`since`"),
        ("/api/history?kind=nonsense", 400, "unknown kind"),
        ("/api/history/99999999", 404, "no entry"),
        ("/api/history?limit=many", 400, "`limit`: expected a whole number"),
        ("/api/upcoming?limit=many", 400, "`limit`: expected a whole number"),
        ("/api/upcoming?limt=1", 400, "did you mean `limit`"),
    ] {
        station.ask(&format!("GET {target}"), &[], "").assert_error(status, words);
    }
    station.ask_unchecked("GET /api/reload", &[], "").assert_error(405, "openapi");
    station.ask_unchecked("GET /dashboard/none.js", &[], "").assert_error(404, "Not Found");
    assert_eq!(station.get("/api/points/vars.armed")["value"], false);
}

#[test]
fn a_failover_is_explained_back_to_the_silence_and_can_be_reset() {
    let station = Station::settled();
    station.simulate("node.input1.silent", true);
    station.wait_until("node.dst1.source", 102);
    let chain = station.get("/api/why/node.dst1.source")["chain"].take();
    assert_eq!(
        texts(&chain),
        [
            "node.dst1.source is 102",
            "air sets node.dst1.source to 102",
            "air fires: it switches to backup: studio has failed for 200ms",
            "node.input1.silent is true"
        ]
    );
    assert_eq!(chain[1]["place"], "rules/main.yaml:4");
    assert_eq!(texts(&station.get("/api/why/air")["chain"]), texts(&chain)[2..]);
    assert_eq!(station.get(&format!("/api/history/{}", chain[0]["id"])), chain);
    assert_eq!(
        texts(&station.get("/api/history?kind=alarm,fired&text=STUDIO+HAS&since=1h")["entries"]),
        texts(&chain)[2..3]
    );
    assert_eq!(texts(&station.get("/api/status")["alarms"]), ["air is on backup, not on studio"]);
    assert_has(
        &station.ask("GET /metrics", &[], "").text,
        &[
            "\nairlogic_alarms 1",
            r#"airlogic_failover_state{rule="air",state="backup"} 1"#,
            r#"airlogic_failover_source_failing{rule="air",source="studio"} 1"#,
            r#"airlogic_device_online{device="node",driver="lwrp"} 1"#,
        ],
    );

    station.simulate("node.input1.silent", false);
    station.wait_until("node.input1.silent", false);
    assert_eq!(station.post("/api/rules/air/reset").status, 200);
    station.wait_until("node.dst1.source", 101);
}

#[test]
fn rules_are_listed_fired_counted_and_disabled() {
    let station = Station::settled();
    let firings = || {
        let metrics = station.ask("GET /metrics", &[], "").text;
        metrics
            .lines()
            .find_map(|line| line.strip_prefix("airlogic_firings_total ")?.parse::<u32>().ok())
            .unwrap()
    };
    let before = firings();
    assert_eq!(station.post("/api/rules/six/fire").json["last_fired"]["why"], "an operator runs it");
    assert_eq!(firings(), before + 1);
    assert_eq!(station.get("/api/upcoming?limit=1")[0]["rule"], "six");
    station.put("/api/points/rules.six.enabled", false);
    assert_eq!(station.get("/api/rules")[3]["enabled"], false);
    assert_eq!(station.get("/api/upcoming"), json!([]));
    assert_eq!(station.get("/api/why/ready")["definition"]["terms"].as_array().unwrap().len(), 2);
    assert_eq!(station.get("/api/why/six")["summary"], "it is disabled");
    assert_eq!(station.get("/healthz")["ok"], true);
}

#[test]
fn a_stream_starts_with_the_values_and_misses_no_edge() {
    let station = Station::settled();
    let stream = BufReader::new(station.open("GET /api/events?point=vars.count", &[], ""));
    let data = stream.lines().filter_map(|line| line.unwrap().strip_prefix("data: ")?.parse::<Value>().ok());
    let mut values =
        data.filter(|data| data["point"].is_string() && (data["kind"].is_null() || data["kind"] == "change"));
    assert_eq!(values.next().unwrap(), json!({ "point": "vars.count", "value": 0 }));
    station.put("/api/points/vars.armed", true);
    for is_pressed in [true, false].repeat(20) {
        station.simulate("node.gpi1.pin1", is_pressed);
    }
    assert_eq!(
        values.take(20).map(|data| data["value"].as_i64().unwrap()).collect::<Vec<_>>(),
        Vec::from_iter(1..=20)
    );
}

#[test]
fn a_meter_that_no_rule_uses_is_streamed_and_stays_out_of_the_history() {
    let station = Station::settled();
    let mut lines = BufReader::new(station.open("GET /api/events?point=node.input3.level", &[], "")).lines();
    for level in [-33, -44] {
        station.put("/api/simulator/node.input3.level", level);
        eventually("the level comes", || lines.next().unwrap().unwrap().contains(&format!(":{level}.0")));
    }
    assert_eq!(station.get("/api/history?point=node.input3.level")["entries"], json!([]));
    assert_eq!(
        texts(&station.get("/api/history?point=node.online&kind=-change")["entries"]),
        ["node is online"]
    );
}

#[test]
fn a_write_that_the_device_refuses_is_an_error() {
    let station = Station::settled();
    station.put("/api/points/node.dst99.source", 5).assert_error(502, "refused");
}

#[test]
fn a_write_that_was_acknowledged_survives_a_kill() {
    let mut folder = Folder::with(&[("station.yaml", DEVICES), ("rules/main.yaml", RULES)]);
    for count in 0..4 {
        let station = Station::start_in(folder, &["--state", "state"]);
        assert_eq!(station.get("/api/points/vars.count")["value"], count);
        assert_eq!(station.put("/api/points/vars.count", count + 1).status, 200);
        drop(station.engine);
        folder = station.folder;
    }
}

#[test]
fn a_write_that_cannot_be_stored_takes_effect_and_says_so() {
    let folder = Folder::with(&[("station.yaml", DEVICES), ("rules/main.yaml", RULES), ("file", "")]);
    let station = Station::start_in(folder, &["--state", "file/state"]);
    station.put("/api/points/vars.count", 5).assert_error(507, "the state cannot be stored");
    assert_eq!(station.get("/api/why/vars.count")["value"], 5);
}

#[test]
fn a_write_to_a_dead_device_is_not_called_done() {
    let station = Station::settled();
    station.simulate("node.online", false);
    let answer = station.put("/api/points/node.dst2.name", "lost");
    // Which it is depends on whether the engine has noticed yet.
    assert!(matches!(answer.status, 202 | 409), "{answer:?}");
}

#[test]
fn a_reload_gives_the_verdict_on_the_files_as_they_are_now() {
    let station = Station::settled();
    station.folder.write("rules/new.yaml", "rules:\n  new: { wehn: ready }\n");
    let refused = station.post("/api/reload");
    assert_eq!((refused.status, &refused.json["ok"]), (422, &json!(false)));
    assert_has(
        refused.json["diagnostics"].as_str().unwrap(),
        &["rules/new.yaml:2:10", "did you mean `when`?"],
    );
    assert_eq!(station.get("/api/status")["reload"]["faults"], refused.json["faults"]);

    station.folder.write("rules/new.yaml", "rules:\n  new: { do: { log: hello } }\n");
    assert_eq!(station.post("/api/reload").json["summary"], "2 devices, 5 rules, 0 scripts");
    assert_eq!(station.post("/api/rules/new/fire").status, 200);
}
