//! `airlogic test` itself: it must fail when it should, and say why.

use airlogic_logic::{TestReport, run_tests};

use crate::support::{files, station};

const RULES: &str = "
rules:
  used: { when: node.gpi1.pin1, do: [{ pulse: node.gpo1.pin1 }, { log: hi }, { notify: ops, text: hi }, { send: node, text: SAVE }] }
  unused: { when: node.gpi1.pin2, do: { log: x } }";

fn run(last_step: &str) -> Result<TestReport, String> {
    let tests = format!(
        "tests:\n  t:\n    given: {{ node.gpi1.pin1: off }}\n    steps:\n      - input: {{ node.gpi1.pin1: on }}\n      - {last_step}"
    );
    let files = files(&[("rules/a.yaml", RULES), ("tests/t.yaml", &tests)]);
    run_tests(&station(&files), &files, "").map_err(|faults| faults.to_string())
}

#[test]
fn a_failure_shows_the_step_both_values_and_what_led_there() {
    let report = run("expect: { node.gpo1.pin1: off }").unwrap();
    let failure = report.results[0].failure.as_ref().unwrap();
    assert_eq!(
        failure.fault.in_one_line(),
        "tests/t.yaml:6:19: step 2: expected node.gpo1.pin1 to be false, but it is true (at Mon 2027-01-04 12:00:00 EST)"
    );
    let trace = failure.trace.join("\n");
    assert!(
        trace.contains("node.gpi1.pin1 is true")
            && trace.contains("Mon 12:00:00.000  used sets node.gpo1.pin1 to true"),
        "{trace}"
    );
    assert_eq!(report.untested, ["unused".into()]);
}

#[test]
fn every_expectation_can_fail() {
    for step in [
        "expect: { node.gpo1.pin1: unknown }",
        "expect: { node.gpo1.pin2: off }",
        "expect_writes: { node.gpo1.pin1: [] }",
        "expect_writes: { node.gpo1.pin1: [on, off] }",
        "expect_log: []",
        "expect_log: [hi, hi]",
        "expect_alerts: { ops: [bye] }",
        "expect_sent: { node: [] }",
        "expect_alarms: [offline]",
    ] {
        assert!(run(step).unwrap().results[0].failure.is_some(), "{step}");
    }
}

#[test]
fn a_faulty_test_is_refused_before_any_runs() {
    for (step, words) in [
        ("expcet: { node.gpo1.pin1: on }", "did you mean `expect`?"),
        ("expect: { node.gpo1.pin9: on }", "unknown point"),
        ("expect: { node.gpo1.pin1: 7 }", "expected true or false"),
        ("expect: {}", "expects nothing"),
        ("wait: 1s", "cannot fail"),
    ] {
        assert!(run(step).unwrap_err().contains(words), "{step}");
    }
}
