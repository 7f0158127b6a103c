//! The language, tested in the language. Each file in `scenarios/` has rules, and then their tests.

use std::path::Path;

use crate::support::{files, station};

fn play(name: &str) {
    let read = |ending: &str| {
        std::fs::read_to_string(
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/engine/scenarios/{name}.{ending}")),
        )
    };
    let text = read("yaml").unwrap();
    let (rules, tests) = text.split_at(text.find("\ntests:\n").unwrap());
    // So that a failure names the line as it is in the scenario's file.
    let tests = "\n".repeat(rules.matches('\n').count()) + tests;
    let files = files(&[
        ("rules/s.yaml", rules),
        ("tests/s.yaml", &tests),
        ("scripts/s.rhai", &read("rhai").unwrap_or_default()),
    ]);
    let report =
        airlogic_logic::run_tests(&station(&files), &files, "").unwrap_or_else(|faults| panic!("{faults}"));
    let failures = report.results.iter().filter_map(|result| {
        let failure = result.failure.as_ref()?;
        Some(format!("---- {} ----\n{}\n{}", result.name, failure.fault, failure.trace.join("\n")))
    });
    let failures: Vec<String> = failures.collect();
    assert!(failures.is_empty() && !report.results.is_empty(), "{}", failures.join("\n\n"));
}

macro_rules! scenarios {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            play(stringify!($name));
        }
    )*};
}

scenarios!(
    actions,
    failover,
    failover_variants,
    keep,
    modes,
    priority,
    runaways,
    schedule,
    scripts,
    timed,
    unknown,
    when
);
