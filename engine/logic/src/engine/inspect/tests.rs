use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::Report;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value as Json, json};

use super::{PointFilter, Reading};
use crate::{Bench, Context, Files, Trust, load};

const AIR: &str = "
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 10s
      return_after: 30s
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent }
        - { name: last, value: 103 }
  alert: { while: node.gpi2.pin1, priority: 9, keep: { node.dst1.source: 900 } }
";

/// At five in the morning, on the studio, with audio everywhere and no pin active.
fn bench(rules: &str) -> Bench<'static> {
    let now: Timestamp = "2027-03-01T05:00:00Z".parse().unwrap();
    let files =
        [("station.yaml", "devices: { node: { driver: lwrp, host: 192.0.2.1 } }"), ("rules/a.yaml", rules)];
    let files: Files = files.into_iter().collect();
    let context = Context {
        drivers: airlogic_protocols::DRIVERS,
        system_zone: TimeZone::UTC,
        now,
        uptime: Default::default,
    };
    let (station, faults) = load(&files, &context, &mut |_, _| Vec::new());
    let mut bench = Bench::new(Arc::new(station.unwrap_or_else(|| panic!("{faults}"))), now, drop);
    give(&mut bench, "node.dst1.source", 101);
    for point in ["input1.silent", "input2.silent", "gpi1.pin1", "gpi1.pin2", "gpi2.pin1"] {
        give(&mut bench, &format!("node.{point}"), false);
    }
    bench.start();
    bench
}

fn give(bench: &mut Bench<'_>, point: &str, value: impl Into<Value>) {
    bench.input([(point, Some(value.into()))]).unwrap();
}

fn wait(bench: &mut Bench<'_>, seconds: u64) {
    bench.wait(Duration::from_secs(seconds));
}

fn status(bench: &Bench<'_>) -> Json {
    json!(bench.engine().status(bench.now()))
}

fn why(bench: &Bench<'_>, rule: &str) -> Json {
    json!(bench.engine().explain_rule(bench.now(), rule).unwrap())
}

fn why_point(bench: &mut Bench<'_>, point: &str) -> Json {
    json!(bench.operate(|engine, _| engine.explain_point(point)).unwrap())
}

#[test]
fn a_chain_counts_down_to_the_source_that_it_then_takes() {
    let mut bench = bench(AIR);
    assert_eq!(status(&bench)["failovers"][0]["countdown"], Json::Null);
    give(&mut bench, "node.input1.silent", true);
    wait(&mut bench, 4);
    let countdown = |bench: &Bench<'_>| status(bench)["failovers"][0]["countdown"].take();
    assert_eq!(
        countdown(&bench),
        json!({ "what": "switches to backup", "seconds": 6.0, "of_seconds": 10.0 })
    );
    give(&mut bench, "node.input2.silent", true);
    assert_eq!(countdown(&bench)["what"], "switches to last");
    wait(&mut bench, 6);
    assert_eq!(status(&bench)["failovers"][0]["source"], "last");
    assert_eq!(status(&bench)["alarms"][0]["text"], "air is on last, not on studio");

    give(&mut bench, "node.input2.silent", false);
    wait(&mut bench, 5);
    give(&mut bench, "node.input1.silent", false);
    assert_eq!(
        countdown(&bench),
        json!({ "what": "returns to backup", "seconds": 25.0, "of_seconds": 30.0 })
    );
    wait(&mut bench, 25);
    assert_eq!(status(&bench)["failovers"][0]["source"], "backup");
}

#[test]
fn a_source_taken_by_hand_says_so() {
    let mut bench = bench(AIR);
    give(&mut bench, "rules.air.source", "backup");
    assert!(why(&bench, "air")["summary"].as_str().unwrap().contains("backup, which was chosen by hand"));
}

#[test]
fn an_outage_explains_what_is_unknown() {
    let mut bench = bench(AIR);
    bench.plug("node", false).unwrap();
    let status = status(&bench);
    assert_eq!(status["devices"][0]["online"], false);
    let studio = &status["failovers"][0]["sources"][0];
    assert_eq!(studio["failing"], Json::Null);
    assert_eq!(studio["fails_when"]["terms"][0]["unknown_because"], "node is offline: it is disconnected");
    assert!(!bench.engine().awaits_first_value("node.input1.silent"));
}

#[test]
fn skipped_messages_are_counted_across_outages_and_reloads() {
    let mut bench = bench(AIR);
    let station = Arc::clone(bench.engine().station());
    let (node, _) = station.units().next().unwrap();
    let noise = vec![Report::Skipped("noise".into()); 3];
    bench.operate(|engine, now| engine.report(now, node, Trust::Reported, noise));
    bench.plug("node", false).unwrap();
    bench.reload(station);
    assert_eq!(status(&bench)["devices"][0]["skipped_messages"], 3);
}

#[test]
fn a_point_names_its_holder_and_those_that_wait() {
    let mut bench = bench(AIR);
    assert_eq!(
        why_point(&mut bench, "node.dst1.source")["holders"][0]["waits_because"],
        "its `while` is not true"
    );
    give(&mut bench, "node.gpi2.pin1", true);
    let point = why_point(&mut bench, "node.dst1.source");
    assert_eq!((&point["value"], &point["last_writer"]), (&json!(900), &json!("alert")));
    assert_eq!(
        point["holders"],
        json!([
            { "rule": "alert", "place": "rules/a.yaml:12", "priority": 9, "wants": 900, "waits_because": null },
            { "rule": "air", "place": "rules/a.yaml:3", "priority": 0, "wants": 101,
              "waits_because": "alert has a higher priority" },
        ])
    );
    assert_eq!(why(&bench, "air")["blocked"], "alert holds node.dst1.source at a higher priority");
}

#[test]
fn a_blocked_rule_shows_the_term_behind_a_signal() {
    let mut bench = bench(
        "signals: { live: node.gpi1.pin2 || node.gpi2.pin1 }\n\
         rules: { go: { when: node.gpi1.pin1, if: live, do: { set: { node.gpo1.pin1: on } } } }",
    );
    give(&mut bench, "node.gpi1.pin1", true);
    let go = why(&bench, "go");
    assert_eq!([&go["blocked"], &go["last_skipped"]["why"]], ["its `if` is false"; 2]);
    let terms = go["conditions"][1]["terms"].as_array().unwrap().iter();
    let terms: Vec<_> =
        terms.map(|term| format!("{} {} {}", term["depth"], term["point"], term["value"])).collect();
    assert_eq!(terms, [r#"0 "live" false"#, r#"1 "node.gpi1.pin2" false"#, r#"1 "node.gpi2.pin1" false"#]);
    assert_eq!(why_point(&mut bench, "node.gpo1.pin1")["writers"][0]["rule"], "go");
    assert_eq!(why_point(&mut bench, "node.gpi1.pin2")["readers"], json!(["live"]));
}

#[test]
fn every_kind_of_wait_has_its_countdown() {
    let mut bench = bench(
        "rules:
           slow: { when: node.gpi1.pin1, for: 10s, cooldown: 1m, do: [{ wait: 20s }, { log: done }] }
           six: { at: '06:00', do: { log: six } }",
    );
    let countdowns = |bench: &Bench<'_>, rule| {
        let all = bench.engine().explain_rule(bench.now(), rule).unwrap().countdowns;
        all.iter().map(|count| format!("{} in {}", count.what, count.seconds)).collect::<Vec<_>>()
    };
    give(&mut bench, "node.gpi1.pin1", true);
    wait(&mut bench, 3);
    assert_eq!(countdowns(&bench, "slow"), ["fires in 7"]);
    wait(&mut bench, 12);
    assert_eq!(countdowns(&bench, "slow"), ["goes on with its actions in 15", "has cooled down in 55"]);
    assert_eq!(countdowns(&bench, "six"), ["fires in 3585"]);

    assert_eq!(bench.engine().outlook(bench.now()).upcoming(2).len(), 2);
    give(&mut bench, "rules.six.enabled", false);
    assert!(
        countdowns(&bench, "six").is_empty() && bench.engine().outlook(bench.now()).upcoming(2).is_empty()
    );
    assert_eq!(why(&bench, "six")["summary"], "it is disabled");
}

#[test]
fn a_filter_is_a_name_or_its_first_parts() {
    let mut bench = bench(AIR);
    let mut names = |pattern| {
        bench.operate(|engine, now| engine.point_values(now, &PointFilter::new(pattern)))?;
        let points = bench.operate(|engine, now| engine.point_values(now, &PointFilter::new(pattern)));
        points.map(|points| points.iter().map(|point| point.point.to_string()).collect::<Vec<_>>())
    };
    assert_eq!(names("node.gpi*").unwrap(), ["node.gpi2.pin1"]);
    // A whole name is asked of the device.
    assert_eq!(names("node.gpi1.pin*").unwrap(), ["node.gpi1.pin1", "node.gpi1.pin2"]);
    assert_eq!(names("rules.alert.*").unwrap(), ["rules.alert.enabled"]);
    assert!(names("*").unwrap().len() > names("node").unwrap().len());
    assert!(names("nod").is_err() && names("rules.ai").is_err());
}

#[test]
fn a_meter_is_recorded_only_if_a_rule_uses_it() {
    let mut bench = bench("rules: { loud: { if: node.input1.level > -6dB, do: { log: loud } } }");
    let meters = PointFilter::new("node.input*.level");
    bench.operate(|engine, now| engine.point_values(now, &meters)).unwrap();
    let mut records_of = |input: u32| {
        bench.operate(|engine, now| {
            let (device, unit) = engine.station().units().next().unwrap();
            let key = unit.device.catalogue().key(&format!("input{input}.level")).unwrap();
            engine.report(now, device, Trust::Reported, [Report::Value(key, (-20.0).into())]);
            engine.outputs.records.len()
        })
    };
    assert_eq!([records_of(1), records_of(2)], [1, 0]);
    let unrecorded = bench.operate(|engine, now| engine.unrecorded_values(now, &meters));
    assert_eq!(json!(unrecorded), json!([{ "point": "node.input2.level", "value": -20.0 }]));
}

#[test]
fn values_go_to_json_and_back() {
    let value = Value::map([("a", [1.into(), 0.5.into(), true.into(), "x".into()].into_iter().collect())]);
    let json = json!(Reading(Some(value.clone())));
    assert_eq!(json, json!({ "a": [1, 0.5, true, "x"] }));
    assert_eq!(serde_json::from_value::<Reading>(json).unwrap(), Reading(Some(value)));
    assert_eq!(json!([Reading(None), Reading(Some(f64::NEG_INFINITY.into()))]), json!([null, "off"]));
}

#[test]
fn a_snake_is_called_so_and_a_new_schedule_says_that_it_has_not_acted() {
    let mut bench = bench(
        "rules:
  lamps: { snake: { from: node.gpi1, to: node.gpo1 } }
  day: { schedule: [{ at: '06:00', set: { node.dst1.source: 6 } }] }",
    );
    assert_eq!(json!(bench.engine().rule_view("lamps").unwrap().kind), "snake");
    let summary = |bench: &Bench<'_>| bench.engine().explain_rule(bench.now(), "day").unwrap().summary;
    assert!(summary(&bench).contains("began before the rule was written"), "{}", summary(&bench));
    wait(&mut bench, 3600);
    assert_eq!(summary(&bench), "the slot 06:00 is in force");
}
