//! History as earlier releases wrote it. Every release must pass this with the fixtures as they are.

use std::collections::BTreeSet;

use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::Folder;

#[test]
fn format_1_is_searched_and_replayed() {
    // Any YAML under `tests/` would count as a rule test of the demo.
    let folder = Folder::with(&[
        ("station.yaml", include_str!("format-1/station.txt")),
        ("rules/main.yaml", include_str!("format-1/rules.txt")),
        ("scripts/main.rhai", include_str!("format-1/script.rhai")),
        ("state/history.db", ""),
    ]);
    let file = Connection::open(folder.join("state/history.db")).unwrap();
    file.execute_batch(include_str!("format-1/history.sql")).unwrap();
    let ask = |arguments: &[&str]| -> Value {
        let finished = folder.airlogic(&[arguments, &["--json"]].concat());
        assert_eq!(finished.status, 0, "{finished:#?}");
        serde_json::from_str(&finished.stdout).unwrap()
    };

    let page = ask(&["history", "--limit", "1000"]);
    let entries = page["entries"].as_array().unwrap();
    let kinds: BTreeSet<_> = entries.iter().map(|entry| entry["kind"].as_str().unwrap()).collect();
    assert_eq!((entries.len(), kinds.len()), (107, 16));
    let request = json!({
        "id": 85, "cause": null, "time": "2026-12-20T05:47:26.472707Z", "kind": "operator",
        "point": "vars.level", "rule": null, "value": -6.5, "text": "an operator asks: set vars.level to -6.5",
    });
    assert!(entries.contains(&request), "{entries:#?}");

    // From the snapshot of its start, and from that of its reload.
    for (since, unchanged) in [("2026-12-20T05:47:00Z", 9), ("2026-12-20T05:47:25.7Z", 5)] {
        let report = ask(&["replay", "--since", since]);
        assert_eq!(
            (&report["differences"], &report["unchanged"]),
            (&json!([]), &json!(unchanged)),
            "{report:#}"
        );
    }
}
