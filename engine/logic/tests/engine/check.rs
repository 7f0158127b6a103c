//! What the checker refuses, where it points, and what it suggests.

use crate::support::{files, load};

/// In each case, `»` stands where the fault should point.
#[track_caller]
fn finds(path: &str, severity: &str, cases: &[(&str, &str)]) {
    let mut missed = Vec::new();
    for (marked, words) in cases {
        let before = &marked[..marked.find('»').unwrap()];
        let place = format!(
            "{path}:{}:{}",
            before.matches('\n').count() + 1,
            before.rsplit('\n').next().unwrap().chars().count() + 1
        );
        let (station, faults) =
            load(&files(&[("scripts/lib.rhai", "fn known_fn(a) {}"), (path, &marked.replace('»', ""))]));
        let is_it = |fault: &&airlogic_core::files::Fault| {
            fault.in_one_line().starts_with(&format!("{place}: "))
                && fault.in_one_line().contains(words)
                && fault.to_string().starts_with(severity)
        };
        if !faults.sorted().iter().any(is_it) || station.is_some() != (severity == "warning") {
            missed.push(format!("wanted `{words}` at {place} in\n{marked}\nand got\n{faults}"));
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n========\n"));
}

#[track_caller]
fn finds_in_rule(severity: &str, cases: &[(&str, &str)]) {
    let wrap = |rule: &str| {
        format!("vars: {{ n: 0, flag: false }}\nrules:\n  other: {{ do: {{ log: x }} }}\n  {rule}")
    };
    let wrapped: Vec<_> = cases.iter().map(|(rule, words)| (wrap(rule), *words)).collect();
    finds(
        "rules/a.yaml",
        severity,
        &wrapped.iter().map(|(rule, words)| (rule.as_str(), *words)).collect::<Vec<_>>(),
    );
}

#[test]
fn unknown_names_get_a_suggestion() {
    finds_in_rule(
        "error",
        &[
            ("r: { »wehn: vars.flag, do: { log: x } }", "did you mean `when`?"),
            ("r: { do: { »pluse: node.gpo1.pin1 } }", "did you mean `pulse`?"),
            ("r: { when: vars.flag && »node.gpi1.pni1, do: { log: x } }", "did you mean `node.gpi1.pin1`?"),
            ("r: { when: »noed.gpi1.pin1, do: { log: x } }", "did you mean `node`?"),
            ("r: { when: »node.gpi1.pin6, do: { log: x } }", "6 is outside 1 to 5"),
            ("r: { when: »mixer.ch01.on, do: { log: x } }", "did you mean `mixer.ch1.on`?"),
            ("r: { when: »flag, do: { log: x } }", "did you mean `vars.flag`?"),
            ("r: { when: '»abss(vars.n) > 1', do: { log: x } }", "did you mean `abs`?"),
            ("r: { do: { log: 'é ${vars.n} ${»vars.m}' } }", "did you mean `vars.n`?"),
            (
                "r:\n    when: >\n      vars.flag &&\n      »vars.flog\n    do: { log: x }",
                "did you mean `vars.flag`?",
            ),
            ("r: { do: { run: »othre } }", "did you mean `other`?"),
            ("r: { do: { script: »known_fm, args: [1] } }", "did you mean `known_fn`?"),
            ("r: { do: { notify: »opps, text: x } }", "did you mean `ops`?"),
            ("r: { mode: »singel, do: { log: x } }", "did you mean `single`?"),
        ],
    );
    finds(
        "station.yaml",
        "error",
        &[
            ("timezone: »America/New_Yrok", "did you mean `America/New_York`?"),
            ("timezone: »Berlin", "did you mean `Europe/Berlin`?"),
            ("devices: { n: { driver: »lwpr, host: 192.0.2.1 } }", "did you mean `lwrp`?"),
            ("devices: { n: { driver: lwrp, host: 192.0.2.1, »timout: 1s } }", "did you mean `timeout`?"),
            ("devices: { n: { driver: lwrp, host: »192.0.2.010 } }", "leading zeros"),
            ("devices: { »vars: { driver: lwrp, host: 192.0.2.1 } }", "meaning of its own"),
        ],
    );
}

#[test]
fn wrong_types_and_ranges_are_refused() {
    finds_in_rule(
        "error",
        &[
            ("r: { when: »node.input1.level, do: { log: x } }", "expected true or false"),
            ("r: { when: 'node.dst1.name »> 3', do: { log: x } }", "compares text with a number"),
            ("r: { when: 'console.profile »== \"Night\"', do: { log: x } }", "console.profile_name"),
            ("r: { when: 'vars.flag »* 2 > 1', do: { log: x } }", "types do not fit"),
            ("r: { when: »event.value, do: { log: x } }", "`changed:`"),
            ("r: { do: { set: { node.gpo1.pin1: »3 } } }", "expected true or false"),
            ("r: { do: { set: { mixer.ch1.gain: »+20dB } } }", "off to 10"),
            ("r: { do: { set: { vars.n: »1.5 } } }", "a whole number"),
            ("r: { do: { set: { node.dst1.source: »99999 } } }", "0 to 32767"),
            ("r: { do: { set: { node.dst1.source: »vars.n } } }", "write \"${vars.n}\""),
            ("r: { do: { set: { »node.input1.silent: on } } }", "read-only"),
            ("r: { do: { pulse: »mixer.ch1.gain } }", "true or false"),
            ("r: { do: { wait: »10 } }", "needs a unit"),
            ("r: { do: { reset: »other } }", "not a failover"),
            ("r: { do: { script: »known_fn } }", "takes 1 argument"),
            ("r: { do: { send: node, text: »\"A\\nB\" } }", ""),
            ("r: { snake: { from: node.gpi1, to: »node.gpo1.pin1 } }", "a port to a port"),
        ],
    );
}

#[test]
fn what_is_ambiguous_is_named() {
    finds_in_rule(
        "error",
        &[
            ("r:\n    when: »! vars.flag\n    do: { log: x }", "unquoted `!`"),
            ("r: { at: '06:00', date: »01/02/2027, do: { log: x } }", "ambiguous"),
            ("r:\n    do:\n      - wait: »1,5s", "decimal comma"),
            ("r:\n    do:\n      - set:\n          mixer.ch1.gain: »-6,5dB", "decimal comma"),
            ("r:\n    when: node.input1.level < -6»,5\n    do: { log: x }", "decimal comma"),
            ("r:\n    when: node.dst1.name == »“a”\n    do: { log: x }", "curly quotes"),
            ("r: { when: vars.flag »and vars.flag, do: { log: x } }", "write `&&`"),
            ("r: { when: vars.n »= 1, do: { log: x } }", "write `==`"),
            ("r: { at: '06:00', days: »1-5, do: { log: x } }", "by name"),
        ],
    );
}

#[test]
fn rules_that_cannot_work_are_refused() {
    finds_in_rule(
        "error",
        &[
            ("»r: { when: vars.flag }", "does nothing"),
            ("»r: { when: vars.flag, at: '06:00', do: { log: x } }", "both `when:` and `at:`"),
            ("r: { at: '06:00', »for: 1s, do: { log: x } }", "goes with `when:`"),
            ("r: { keep: { node.gpo1.pin1: on }, »if: vars.flag }", "`while:`"),
            ("r: { do: »{ log: x, wait: 1s } }", "two actions"),
            ("»other: { do: { log: x } }", "given twice"),
            ("»r: { for_each: { n: 1-2 }, do: { log: x } }", "in the name"),
            ("r: { cron: »'0 6 30 2 *', do: { log: x } }", "never fires"),
            ("r: { cron: »'0 6 * *', do: { log: x } }", "not a cron pattern"),
            ("r: { at: »'06:00', days: sun, date: 2027-03-01, do: { log: x } }", "never fires"),
            ("r: { schedule: [»{ at: '06:00', days: mon }, { at: '06:00' }] }", "never fires"),
            ("r: { when: 'between(»\"6:00\", \"06:00\")', do: { log: x } }", "never open"),
            (
                "a: { keep: { node.gpo1.pin1: on } }\n  »b: { snake: { from: node.gpi1, to: node.gpo1 } }",
                "both hold `node.gpo1.pin1`",
            ),
            (
                "r: { failover: { switch: node.dst1.source, sources: [{ name: a, value: 1 }, »{ name: b, value: 239.192.0.1 }] } }",
                "same name or value",
            ),
        ],
    );
    finds("rules/a.yaml", "error", &[("signals: { »a: b, b: c && a, c: 'true' }", "a -> b -> a")]);
    let (_, faults) =
        load(&files(&[("rules/a.yaml", "vars: { x: 1 }"), ("rules/sub/b.yml", "vars: { x: 1 }")]));
    assert!(
        ["two vars called `x`", "rules/a.yaml:1:9", "rules/sub/b.yml:1:9"]
            .iter()
            .all(|part| faults.to_string().contains(part)),
        "{faults}"
    );
}

#[test]
fn faults_inside_scripts_are_found_without_running_them() {
    finds(
        "scripts/a.rhai",
        "error",
        &[
            ("fn f() {\n  »sett(\"node.gpo1.pin1\", true); }", "did you mean `set`?"),
            ("fn f() { get(»\"node.gpi1.pin\"); }", "did you mean `node.gpi1.pin1`?"),
            ("fn f() { set(»\"node.input1.silent\", true); }", "read-only"),
            ("fn f() { set(»\"node.gpo1.pin1\", 3); }", "expected true or false"),
            ("fn f() { pulse(\"node.gpo1.pin1\", »\"100\"); }", "needs a unit"),
            ("fn f() { »toggle(); }", "takes 1 argument"),
            ("fn f() { run(»\"nope\"); }", "unknown rule"),
            ("on_event(»\"nod\", |e| 1);", "did you mean `node`?"),
            ("on(\"node.gpi1.pin1\", |e| { if »node.gpi1.pin2 { } });", "get(\"name\")"),
            ("fn f() { »sleep(1); }", "cannot wait"),
            ("»eval(\"1\");", "eval"),
            ("»import \"other\";", "import"),
            ("let x = 1;\n»throw \"early\";", "early"),
            ("let x = »;", ""),
        ],
    );
}

#[test]
fn likely_mistakes_are_warnings() {
    let sources = "sources: [»{ name: a, value: 1, fails_when: node.output1.silent }, { name: b, value: 2 }]";
    finds_in_rule(
        "warning",
        &[
            ("»r: { changed: vars.flag, do: { toggle: vars.flag } }", "itself without end"),
            (
                "»a: { when: vars.flag, do: { set: { vars.flag: off } } }\n  b: { when: '!vars.flag', do: { set: { vars.flag: on } } }",
                "`a`, `b`",
            ),
            ("»r: { keep: { node.gpo1.pin1: '!node.gpo1.pin1' } }", "itself without end"),
            (&format!("r: {{ failover: {{ switch: node.dst1.source, {sources} }} }}"), "its own output"),
            (
                "»r: { failover: { switch: console.fader1.source, sources: [{ name: a, value: 1, fails_when: vars.flag }, { name: b, value: 2 }] } }",
                "may not be able",
            ),
            ("r: { cron: »'0 6 1 * mon', do: { log: x } }", "and also on that day of the week"),
            ("r: { at: »'06:00', date: 2020-01-01, do: { log: x } }", "past"),
            ("a: { keep: { node.gpo1.pin1: on } }\n  »b: { do: { pulse: node.gpo1.pin1 } }", "at all times"),
        ],
    );
}

#[test]
fn harmless_circles_are_not_warned_of() {
    let rules = "
vars: { request: false }
rules:
  a: { when: console.fader1.on, do: { set: { console.fader2.on: off } } }
  b: { when: console.fader2.on, do: { set: { console.fader1.on: off } } }
  clears_itself: { when: vars.request, do: { set: { vars.request: off } } }
  blinker: { changed: node.gpo1.pin1, do: [{ wait: 1s }, { toggle: node.gpo1.pin1 }] }
  puts_back: { changed: node.dst1.source, do: { set: { node.dst1.source: 5 } } }";
    let (_, faults) = load(&files(&[("rules/a.yaml", rules)]));
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn all_faults_come_at_once_and_each_only_once() {
    let rules = "signals: { s: nope }\nrules:\n  r_$n: { for_each: { n: 1-50 }, when: s && bad.x, do: [{ wait: 1 }, { log: '${' }] }";
    let settings = "devices: { bad: { driver: x } }";
    let (_, faults) = load(&files(&[
        ("station.yaml", settings),
        ("rules/a.yaml", rules),
        ("scripts/a.rhai", "fn f() { g(); h(); }"),
    ]));
    assert_eq!(faults.errors(), 6, "{faults}");
}

#[test]
fn limits_are_stated() {
    let nested = format!("r: {{ when: »'{}true{}', do: {{ log: x }} }}", "(".repeat(5000), ")".repeat(5000));
    let (_, faults) = load(&files(&[("rules/a.yaml", &format!("rules:\n  {}", nested.replace('»', "")))]));
    assert!(faults.to_string().contains("nested too deeply"), "{faults}");
    finds_in_rule(
        "error",
        &[
            ("r_$n: { for_each: { n: »1-4000000000 }, do: { log: x } }", "limit of 250000 rules"),
            ("r_$a_$b: { for_each: { a: 1-1000, b: »1-1000 }, do: { log: x } }", "limit of 250000 rules"),
            (
                &format!("r_$n: {{ for_each: »{{ n: 1-100000 }}, do: {{ log: {} }} }}", "x".repeat(10_000)),
                "limit of 512 MiB",
            ),
        ],
    );
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        cases: 400,
        rng_seed: proptest::test_runner::RngSeed::Fixed(4),
        failure_persistence: None,
        ..Default::default()
    })]

    /// Whatever loads must also start, and whatever does not must say why.
    #[test]
    fn mangled_files_never_panic(scenario in 0..4_usize, edits in proptest::collection::vec((0.0..1.0, "[ -~é“\\t\\n]{0,2}", 0..3_usize), 1..4)) {
        let whole = [
            include_str!("scenarios/actions.yaml"),
            include_str!("scenarios/priority.yaml"),
            include_str!("scenarios/timed.yaml"),
            include_str!("scenarios/unknown.yaml"),
        ][scenario];
        let mut text = whole[..whole.find("\ntests:").unwrap()].to_owned();
        for (place, inserted, removed) in edits {
            let start = text.floor_char_boundary((place * text.len() as f64) as usize);
            text.replace_range(start..text.floor_char_boundary(start + removed), &inserted);
        }
        match load(&files(&[("rules/a.yaml", &text)])) {
            (Some(station), _) => {
                let mut bench = airlogic_logic::Bench::new(station.into(), "2027-01-01T00:00:00Z".parse().unwrap(), drop);
                bench.start();
                bench.wait(std::time::Duration::from_secs(60));
            }
            (None, faults) => assert!(faults.to_string().contains("rules/a.yaml:")),
        }
    }
}
