use std::any::TypeId;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rhai::{Dynamic, Engine};

use crate::script::sandbox;

fn outcome(engine: &Engine, script: &str) -> Result<String, String> {
    engine.eval::<Dynamic>(script).map(|value| format!("{value:?}")).map_err(|error| error.to_string())
}

#[test]
fn they_give_what_rhais_own_give() {
    let (ours, theirs) = (sandbox(), Engine::new());
    let arrays = [
        "[]",
        "[3, -1, 2, 3]",
        "[0.5, -2.0]",
        r#"["b", "é", "a"]"#,
        "['b', 'a']",
        "[true, false]",
        "[(), ()]",
    ];
    let plain = arrays.iter().flat_map(|array| {
        ["sort()", "sort_desc()", "order()", "order_desc()", "pad(3, [1])", "pad(-1, 0)"]
            .map(|call| (*array, call.to_owned()))
    });
    let with_comparer = ["sort", "sort_by", "order", "order_by"].iter().flat_map(|name| {
        ["b % 10 - a % 10", "a % 10 < b % 10"]
            .map(|by| ("[21, 13, 11, 2, 33, 1]", format!("{name}(|a, b| {by})")))
    });
    let others =
        [(r#""é""#, r#"pad(6, "€a")"#), (r#""abc""#, r#"pad(2, "x")"#), (r#"#{ a: [1, "b"] }"#, "to_json()")];
    for (value, call) in plain.chain(with_comparer).chain(others.map(|(value, call)| (value, call.into()))) {
        let script = format!("let it = {value}; let result = it.{call}; [it, result]");
        assert_eq!(outcome(&ours, &script), Ok(outcome(&theirs, &script).unwrap()), "{script}");
    }
    assert_eq!(outcome(&ours, "const IT = #{}; IT.to_json()").unwrap(), r#""{}""#);
    for call in
        ["const IT = [2, 1]; IT.sort()", "const IT = [1]; IT.pad(2, 0)", r#"const IT = ""; IT.pad(2, "x")"#]
    {
        assert_eq!(outcome(&ours, call), Err(outcome(&theirs, call).unwrap_err()));
    }
}

#[test]
fn what_would_hang_or_panic_ends_well() {
    let engine = sandbox();
    let numbers = "let a = []; for i in 0..25 { a.push(i * 7919 % 101); }";
    for (script, expected) in [
        ("a.sort(|x, y| x % 7 - y % 5); a.len()", Ok("25")),
        ("[2.5, 0.5].order(|x, y| x - y)", Ok("[0.5, 2.5]")),
        (r#"let text = "a"; text.pad(5, ""); text"#, Ok(r#""a""#)),
        ("a.map(|x| if x % 3 == 0 { 0.0 / 0.0 } else { 1.0 * x }).sort()", Err("NaN")),
        (r#"[1, "a"].sort()"#, Err(r#"cannot sort "a" and 1"#)),
        ("a.sort(|x, y| ())", Err("a comparer must give")),
        (r#"a.sort(|x, y| throw "no order")"#, Err("no order")),
        ("[].pad(4611686018427387904, [1, 2, 3])", Err("too large")),
        (r#"let text = ""; text.pad(4611686018427387904, "ab")"#, Err("too large")),
        ("let map = #{}; map.steps = [|| map]; map.to_json()", Err("cannot be written as JSON")),
    ] {
        match (outcome(&engine, &format!("{numbers} {script}")), expected) {
            (Ok(value), Ok(expected)) => assert_eq!(value, expected),
            (Err(error), Err(words)) => assert!(error.contains(words), "{script}: {error}"),
            (outcome, _) => panic!("{script}: {outcome:?}"),
        }
    }
}

/// So that a new version of Rhai brings no new way to end the process.
#[test]
fn no_function_or_operator_panics_on_awkward_values() {
    const AWKWARD: &str = r#"0; 1; -1; 63; 64; 9223372036854775807; (-9223372036854775807 - 1); 0.5; (0.0 / 0.0);
        1e300; ""; "é€a€"; '€'; true; (); []; [1, 2, 3]; blob(9, 255); #{ a: 1 }; (3..1); (-5..70); (0..=63);
        (1..=9223372036854775807); (|x| x); (|x, y| x)"#;
    let engine = sandbox();
    let samples: Vec<(&str, TypeId)> = AWKWARD
        .split(';')
        .map(|text| (text.trim(), engine.eval::<Dynamic>(text).unwrap().type_id()))
        .collect();
    let mut scripts = Vec::new();

    let functions = engine.collect_fn_metadata(None, |it| Some(it.metadata.clone()), true);
    for function in functions.iter().filter(|it| rhai::is_valid_function_name(&it.name)) {
        let mut lists = vec![Vec::new()];
        for wanted in &function.param_types {
            let fitting =
                samples.iter().filter(|(_, kind)| [*kind, TypeId::of::<Dynamic>()].contains(wanted));
            lists = fitting
                .flat_map(|(text, _)| lists.iter().map(|list| [list, &[*text][..]].concat()))
                .collect();
        }
        scripts.extend(lists.iter().map(|arguments| format!("{}({})", function.name, arguments.join(", "))));
    }
    assert!(scripts.len() > 10_000);
    for ((a, _), (b, _)) in samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b))) {
        for operator in ["+", "-", "*", "/", "%", "**", "<<", ">>", "&"] {
            scripts.extend([format!("{a} {operator} {b}"), format!("let a = {a}; a {operator}= {b}")]);
        }
        scripts.extend(
            ["", "= 1", "= true", "= 'é'", r#"= "é""#].map(|rest| format!("let a = {a}; a[{b}] {rest}")),
        );
    }

    scripts.retain(|script| catch_unwind(AssertUnwindSafe(|| engine.run(script))).is_err());
    assert_eq!(scripts, [""; 0]);
}
