//! Keeps the JSON Schemas true: they name just the keys that `check` takes, and pass the files that it passes.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde_json::Value;

use crate::support::{Folder, finish, project_file, shipped_stations};

/// For each definition in a schema, places where it applies. `?` stands for a key that nothing knows.
type Probes = Vec<(&'static str, String)>;

fn inside(outer: &str, probes: &[(&'static str, &str)]) -> Probes {
    probes.iter().map(|(definition, inner)| (*definition, outer.replace('…', inner))).collect()
}

/// The keys that `check` offers in place of the unknown one.
fn offered(path: &str, yaml: &str) -> BTreeSet<String> {
    let folder = Folder::with(&[("station.yaml", "")]);
    folder.write(path, yaml.replace('?', "qqqqqqqq: 1"));
    let report: Value = serde_json::from_str(&folder.airlogic(&["check", "--json"]).stdout).unwrap();
    let is_ours = |fault: &&Value| fault["message"].as_str().unwrap().ends_with("`qqqqqqqq`");
    let fault = report["faults"]
        .as_array()
        .unwrap()
        .iter()
        .find(is_ours)
        .unwrap_or_else(|| panic!("{yaml}: {report:#}"));
    fault["help"].as_str().unwrap().split('`').skip(1).step_by(2).map(String::from).collect()
}

fn compare(name: &str, path: &str, probes: &Probes) {
    let schema: Value =
        serde_json::from_str(&std::fs::read_to_string(project_file(&format!("schema/{name}.json"))).unwrap())
            .unwrap();
    let definitions = schema["definitions"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, definition)| (name.as_str(), definition));
    let closed = definitions
        .chain([("", &schema)])
        .filter(|(_, definition)| definition["additionalProperties"] == false);
    let described: BTreeMap<&str, BTreeSet<String>> = closed
        .map(|(name, definition)| {
            (name, definition["properties"].as_object().unwrap().keys().cloned().collect())
        })
        .collect();
    let mut taken = BTreeMap::from([("", offered(path, "?"))]);
    for (definition, yaml) in probes {
        taken.entry(definition).or_default().extend(offered(path, yaml));
    }
    for definition in described.keys().chain(taken.keys()) {
        assert_eq!(
            described.get(definition),
            taken.get(definition),
            "`{definition}` in schema/{name}.json, and in `check`"
        );
    }
}

#[test]
fn the_rule_schema_has_the_keys_that_check_takes() {
    let sorts = ["when: x", "at: x", "keep: x", "schedule: x"]
        .map(|sort| ("rule", format!("rules: {{ r: {{ {sort}, ? }} }}")));
    let actions =
        ["", "pulse", "fade", "wait_until", "if", "script", "send", "http"].map(|action| match action {
            "" => ("action", "rules: { r: { do: { ? } } }".to_owned()),
            _ => ("action", format!("rules: {{ r: {{ do: {{ {action}: x, ? }} }} }}")),
        });
    let parts = inside(
        "rules: { r: { … } }",
        &[
            ("snake", "snake: { ? }"),
            ("failover", "failover: { ? }"),
            ("latch", "failover: { latch: { ? } }"),
            ("source", "failover: { sources: [{ ? }, {}] }"),
            ("slot", "schedule: [{ ? }]"),
        ],
    );
    compare("rules", "rules/a.yaml", &[sorts.to_vec(), actions.to_vec(), parts].concat());
}

#[test]
fn the_test_schema_has_the_keys_that_check_takes() {
    compare(
        "tests",
        "tests/a.yaml",
        &inside("tests: { t: { … } }", &[("test", "?"), ("step", "steps: [{ ? }]")]),
    );
}

#[test]
fn the_station_schema_has_the_keys_that_check_takes() {
    let drivers = airlogic_protocols::DRIVERS
        .iter()
        .map(|driver| (driver.name, format!("devices: {{ d: {{ driver: {}, ? }} }}", driver.name)));
    let parts = inside(
        "devices: { d: { host: localhost, driver: … } }",
        &[
            ("silence", "lwrp, silence: { ? }"),
            ("silence_exception", "lwrp, silence: { except: { input1: { ? } } }"),
            ("clip", "lwrp, clip: { ? }"),
            ("clip_exception", "lwrp, clip: { except: { input1: { ? } } }"),
            ("osc", "osc, ?"),
            ("text", "text, ?"),
            ("point", "lwrp, points: { p: { ? } }"),
            ("point", "dd8p, points: { p: { ? } }"),
            ("lwcp_point", "lwcp, points: { p: { ? } }"),
            ("mixer_point", "xair, points: { p: { ? } }"),
            ("osc_point", "osc, points: { p: { ? } }"),
            ("mqtt_point", "mqtt, points: { p: { ? } }"),
            ("lwrp_simulator", "lwrp, simulator: { ? }"),
            ("lwcp_simulator", "lwcp, simulator: { ? }"),
            ("tls", "mqtt, tls: { ? }"),
        ],
    );
    let sections = inside(
        "…",
        &[
            ("http", "http: { ? }"),
            ("history", "history: { ? }"),
            ("alarms", "alarms: { ? }"),
            ("standby", "standby: { ? }"),
            ("webhook", "alerts: { a: { webhook: 'http://example.org', ? } }"),
            ("email", "alerts: { a: { email: a@example.org, ? } }"),
            ("smtp", "alerts: { a: { email: a@example.org, smtp: { ? } } }"),
        ],
    );
    compare("station", "station.yaml", &[drivers.collect(), parts, sections].concat());
}

#[test]
#[ignore = "needs check-jsonschema, from PyPI"]
fn a_validator_passes_the_shipped_stations_and_refuses_a_slip() {
    let validate = |name: &str, files: Vec<std::path::PathBuf>| {
        finish(
            Command::new("check-jsonschema")
                .arg("--schemafile")
                .arg(project_file(&format!("schema/{name}.json")))
                .args(files),
        )
    };
    for (name, slip) in [
        ("station", "devices: { d: { driver: lwrp, prot: 1 } }"),
        ("rules", "rules: { r: { every: 10 } }"),
        ("tests", "tests: { t: {} }"),
    ] {
        let of_station = |station: std::path::PathBuf| match name {
            "station" => vec![station.join("station.yaml")],
            _ => station
                .join(name)
                .read_dir()
                .unwrap()
                .map(|entry| entry.unwrap().path())
                .filter(|path| path.extension() == Some("yaml".as_ref()))
                .collect(),
        };
        let passed = validate(name, shipped_stations().into_iter().flat_map(of_station).collect());
        assert_eq!(passed.status, 0, "{passed:#?}");
        let folder = Folder::with(&[("slip.yaml", slip)]);
        assert_eq!(validate(name, vec![folder.join("slip.yaml")]).status, 1, "{slip}");
    }
}
