use airlogic_core::Value;
use airlogic_core::files::{Faults, Source, parse_yaml};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Context, Files, Station, load, run_tests};

/// A request whose every blank is filled with `value`.
fn filled(yaml: &str, value: impl Into<Value>) -> Result<Request, String> {
    let node = parse_yaml(&Source::new("a.yaml", yaml.into()), &mut Faults::default()).unwrap();
    let (mut fields, mut faults) = (node.fields().unwrap(), Faults::default());
    let url = fields.get("http").unwrap();
    let form = RequestForm::read(url, &mut fields, "GET", &mut |_, _| Ok(()), &mut faults);
    assert!(faults.is_empty(), "{faults}");
    let value = value.into();
    form.unwrap().fill(&|()| Ok(value.clone()))
}

fn station(actions: &str, tests: &str) -> (Option<Station>, Faults, Files) {
    let rules = format!(
        "vars: {{ title: 'A & \"B\"', level: 3 }}\nrules:\n  cue:\n    changed: vars.level\n    do:\n{actions}"
    );
    let devices = "devices: { node: { driver: lwrp, host: 192.0.2.10 } }";
    let files: Files = [("station.yaml", devices), ("rules/a.yaml", &rules), ("tests/a.yaml", tests)]
        .into_iter()
        .map(|(path, text)| (path.to_owned(), text.as_bytes().to_vec()))
        .collect();
    let context = Context {
        drivers: airlogic_protocols::DRIVERS,
        system_zone: TimeZone::UTC,
        now: Timestamp::UNIX_EPOCH,
        uptime: Default::default,
    };
    let (station, faults) = load(&files, &context, &mut |_, _| Vec::new());
    (station, faults, files)
}

/// Why a test with these steps, after the rule has fired, fails.
fn failure(actions: &str, steps: &str) -> Option<String> {
    let tests = format!("tests:\n  it:\n    steps:\n      - set: {{ vars.level: 4 }}\n{steps}");
    let (station, faults, files) = station(actions, &tests);
    let station = station.unwrap_or_else(|| panic!("{faults}")).into();
    let report = run_tests(&station, &files, "").unwrap();
    report.results[0].failure.as_ref().map(|failure| failure.fault.message.clone())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn filled_in_text_stays_text(value in "(?s)([\"\\\\/?#&=%+{}\r\n é]|.){0,12}") {
        let yaml = r#"{ http: "http://example.org/a/x${v}?q=${v}&r=1", headers: { T: "${v}" },
                        json: { a: "${v}", b: ["\"${v}\""] } }"#;
        let request = filled(yaml, &*value).unwrap();
        let url = parse_url(&request.url.reveal(Path::new("")).unwrap()).unwrap();
        let query: Vec<_> = url.query_pairs().into_owned().collect();
        prop_assert_eq!(query, [("q".into(), value.clone()), ("r".into(), "1".into())]);
        prop_assert_eq!(url.path_segments().unwrap().count(), 2);
        prop_assert!(!request.headers[0].1.reveal(Path::new("")).unwrap().contains(char::is_control));
        let body: serde_json::Value = serde_json::from_str(&request.body.unwrap()).unwrap();
        prop_assert_eq!(body, serde_json::json!({ "a": value, "b": [format!("\"{value}\"")] }));
    }
}

#[test]
fn a_body_is_escaped_for_its_content_type() {
    for (kind, expected) in [
        ("text/plain", r#"<a&">"#),
        ("application/json", r#"<a&\">"#),
        ("text/xml", "&lt;a&amp;&quot;&gt;"),
        ("application/x-www-form-urlencoded", "%3Ca%26%22%3E"),
    ] {
        let yaml =
            format!("{{ http: 'http://example.org', headers: {{ content-type: {kind} }}, body: '${{v}}' }}");
        let request = filled(&yaml, r#"<a&">"#).unwrap();
        assert_eq!((request.body.unwrap().as_str(), request.headers.len()), (expected, 1));
    }
}

#[test]
fn a_value_can_neither_leave_its_path_nor_be_huge() {
    let yaml = "http: http://example.org/cue/${v}/go";
    assert!(filled(yaml, "..").unwrap_err().contains("as a step"));
    assert!(filled(yaml, "x".repeat(70_000)).unwrap_err().contains("at most 64 KiB"));
}

#[test]
fn a_request_shows_no_part_that_may_be_a_secret() {
    let request = filled("{ http: 'http://me:pw@example.org:81/go?key=k', body: b, headers: { K: k } }", "");
    assert_eq!(request.unwrap().to_string(), "POST http://example.org:81/go");
    assert_eq!(filled("http: { env: URL }", "").unwrap().to_string(), "GET (a secret URL)");
}

#[test]
fn a_rule_test_sees_each_request() {
    let actions = r#"
      - http: http://192.0.2.50/show?title=${vars.title}
      - http: http://192.0.2.50/state
        method: put
        json: { z: "${event.value}", on: true, word: on, code: 007, text: "5", none: null, half: 0.5 }
"#;
    let steps = r#"
      - expect_http:
          - GET http://192.0.2.50/show?title=A%20%26%20%22B%22
          - 'PUT http://192.0.2.50/state {"z":4,"on":true,"word":"on","code":"007","text":"5","none":null,"half":0.5}'
      - expect_http: []
"#;
    assert_eq!(failure(actions, steps), None);
    for wrong in ["[]", "[/show]", "[/state, /show]"] {
        let why = failure(actions, &format!("      - expect_http: {wrong}")).unwrap();
        assert!(why.contains("but it got"), "{why}");
    }
}

#[test]
fn a_request_with_an_unknown_value_is_not_made_and_the_run_goes_on() {
    let actions = "      - http: http://192.0.2.50/${node.gpi1.pin1}\n      - log: next\n";
    let steps = "      - expect_http: []\n      - expect_log: ['`node.gpi1.pin1` is unknown', next]";
    assert_eq!(failure(actions, steps), None);
}

#[test]
fn faults_are_explained_without_their_secrets() {
    for (action, expected) in [
        ("http: example.org/go", "starts with http://"),
        ("http: http://192.0.2.010/", "no leading zeros"),
        ("http: http://${vars.title}/go", "not in its host"),
        ("http: http://me:s3cret@example.org:99999/", "invalid port"),
        ("http: http://example.org/${vars.titel}", "vars.title"),
        ("{ http: 'http://example.org', method: FETCH }", "not a choice"),
        ("{ http: 'http://example.org', body: a, json: { a: 1 } }", "not both"),
        ("{ http: 'http://example.org', json: '{}' }", "pairs or a list"),
        ("{ http: 'http://example.org', body: '{\"a\": \"${vars.title}\"}' }", "looks like JSON"),
        ("{ http: 'http://example.org', timeout: 1h }", "10ms to 5m"),
        ("{ http: 'http://example.org', headers: { 'A b': s3cret } }", "header's name"),
        (
            "http: http://example.org\n        headers:\n          A: b\n          K: \"s3cret\\n\"",
            "one line",
        ),
    ] {
        let (station, faults, _) = station(&format!("      - {action}\n"), "");
        let shown = faults.to_string();
        assert!(station.is_none() && shown.contains(expected) && !shown.contains("s3cret"), "{shown}");
    }
}

#[test]
fn a_gain_that_is_off_is_the_same_json_as_in_the_api() {
    let request = filled(r#"{ http: "http://example.org/", json: ["${gain}"] }"#, f64::NEG_INFINITY);
    assert_eq!(request.unwrap().body.unwrap(), r#"["off"]"#);
}
