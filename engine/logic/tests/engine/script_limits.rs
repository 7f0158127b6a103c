//! Scripts that get past the limits that Rhai itself keeps.

use crate::support::{Desk, files, load};

const PATH: &str = "scripts/a.rhai";

/// A desk with a script whose handler, on line 2, has this body.
fn desk(top_level: &str, body: &str) -> Desk {
    let script = format!("{top_level}\non(\"node.gpi1.pin1\", || {{ log(\"done\"); {body} }});");
    Desk::start(&[(PATH, &script)], &[("node.gpi1.pin1", false.into())])
}

/// Calls the handler, and gives how many of the calls had their effect.
fn call(desk: &mut Desk, times: usize) -> usize {
    (0..times).for_each(|count| desk.input("node.gpi1.pin1", count % 2 == 0));
    desk.doings().iter().filter(|text| *text == "done").count()
}

#[track_caller]
fn assert_suspended(desk: &Desk) {
    let alarms: Vec<_> = desk.bench.engine().alarms().map(|alarm| format!("{alarm:?}")).collect();
    assert!(matches!(&alarms[..], [alarm] if alarm.contains("last at scripts/a.rhai:2:")), "{alarms:?}");
}

#[test]
fn what_grows_from_call_to_call_is_stopped_at_its_limit() {
    for (top_level, growth) in [
        ("let seen = #{};", "seen[`${n}`] = true;"),
        ("let all = #{ seen: #{} };", "all.seen[`${n}`] = true;"),
        ("let seen = #{}; let steps = [|key| seen[key] = true];", "call(steps[0], `${n}`);"),
        ("let chain = 0;", "let last = chain; chain = || last;"),
        ("let seen = #{};", "seen[`${n}`] = true; if n > 10000 && i == 2999 { throw \"oops\"; }"),
    ] {
        let mut desk =
            desk(&format!("let n = 0; {top_level}"), &format!("for i in 0..3000 {{ n += 1; {growth} }}"));
        assert_eq!(call(&mut desk, 6), 3, "{growth}");
        assert_suspended(&desk);
    }
}

#[test]
fn several_full_tables_and_closures_that_capture_themselves_are_within_the_limits() {
    let tables = "let a = []; a.pad(10000, 0); let b = a; let step = 0; step = || after(\"1s\", step);";
    assert_eq!(call(&mut desk(tables, "a[0] = b[0]; after(\"1s\", step);"), 4), 4);
}

#[test]
fn a_top_level_that_keeps_too_much_is_refused() {
    let script = "let seen = #{}; for n in 0..10001 { seen[`${n}`] = n; } every(\"1s\", || seen.x = 1);";
    let (station, faults) = load(&files(&[(PATH, script)]));
    assert!(station.is_none() && faults.to_string().contains("too large"), "{faults}");
}

#[test]
fn a_long_chain_of_closures_is_freed_without_recursion() {
    let mut desk = desk("let chain = 0;", "for i in 0..15000 { let last = chain; chain = || last; }");
    call(&mut desk, 3);
    assert_suspended(&desk);
    desk.reload(&[(PATH, "log(\"edited\");")]);
    assert_eq!(desk.doings(), ["edited"]);
}

#[test]
fn the_steps_of_callbacks_count_and_catching_the_stop_is_no_way_round() {
    let slow = "items.map(|item| { for n in 0..1000 {} });";
    for body in [slow, &format!("try {{ {slow} }} catch {{}}")] {
        let mut desk = desk("let items = []; items.pad(1000, 0);", body);
        assert_eq!(call(&mut desk, 3), 0);
        assert_suspended(&desk);
    }
}
