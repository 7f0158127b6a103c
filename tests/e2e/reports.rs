//! What the commands that read only a station's folder print.

use serde_json::{Value, json};

use crate::support::{Folder, assert_has};

fn station() -> Folder {
    Folder::with(&[
        ("station.yaml", "timezone: UTC\n"),
        (
            "rules/main.yaml",
            "vars: { armed: false }\nrules: { six: { at: '06:00', do: { log: morning } } }\n",
        ),
    ])
}

fn json_of(folder: &Folder, arguments: &[&str]) -> (i32, Value) {
    let finished = folder.airlogic(&[arguments, &["--json"]].concat());
    (finished.status, serde_json::from_str(&finished.stdout).unwrap())
}

#[test]
fn upcoming_lists_so_many_from_a_time_and_a_wrong_call_is_status_2() {
    let folder = station();
    let (status, list) = json_of(&folder, &["upcoming", "--from", "2037-03-01 07:00", "--limit", "2"]);
    let times: Vec<_> = list.as_array().unwrap().iter().map(|next| &next["time"]).collect();
    assert_eq!((status, json!(times)), (0, json!(["2037-03-02T06:00:00Z", "2037-03-03T06:00:00Z"])));
    for wrong in [["upcoming", "--from", "soon"], ["upcoming", "-n", "0"], ["history", "-n", "0"]] {
        assert_eq!(folder.airlogic(&wrong).status, 2, "{wrong:?}");
    }
}

#[test]
fn points_are_listed_under_headings() {
    assert_has(&station().airlogic(&["points"]).stdout, &["POINT ", "\nvars.armed ", "\nrules.six.enabled "]);
}

#[test]
fn a_test_report_has_the_same_fields_whether_or_not_the_tests_could_run() {
    let folder = station();
    folder.write("tests/a.yaml", "tests: { idle: { steps: [{ expect: { vars.armed: false } }] } }\n");
    let (status, ran) = json_of(&folder, &["test"]);
    assert_eq!(
        (status, &ran["ok"], &ran["passed"], &ran["faults"]),
        (0, &json!(true), &json!(1), &json!([]))
    );

    folder.write("rules/broken.yaml", "rules: { new: { wehn: vars.armed } }\n");
    let (status, refused) = json_of(&folder, &["test"]);
    assert_eq!((status, &refused["ok"], &refused["passed"]), (1, &json!(false), &json!(0)));
    assert_eq!(refused["faults"], json_of(&folder, &["check"]).1["faults"]);
    assert!(ran.as_object().unwrap().keys().eq(refused.as_object().unwrap().keys()));
}
