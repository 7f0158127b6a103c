//! What a reload keeps, and what it ends.

use airlogic_logic::Successor;

use crate::support::{Desk, NOTHING, SETTINGS, files, station};

const PATH: &str = "rules/a.yaml";
const OTHER: (&str, &str) =
    ("rules/0.yaml", "vars: { other: 1 }\nrules: { other: { when: rack.gpi9.pin1, do: { log: other } } }");

#[test]
fn unchanged_rules_keep_their_timers_and_runs() {
    let rules = "
rules:
  spell: { when: node.input1.silent, for: 10s, do: { log: spell } }
  slow: { when: node.gpi1.pin1, do: [{ pulse: node.gpo1.pin1, for: 7s }, { wait: 8s }, { log: slow }] }
  beat: { every: 9s, do: { log: beat } }";
    let mut desk = Desk::start(
        &[(PATH, rules)],
        &[("node.input1.silent", true.into()), ("node.gpi1.pin1", false.into())],
    );
    desk.input("node.gpi1.pin1", true);
    desk.wait("6s");
    desk.reload(&[OTHER, ("rules/moved.yaml", &rules.replace("slow: {", "slow: { about: a comment,"))]);
    assert_eq!(desk.doings(), ["node.gpo1.pin1=true"]);
    desk.wait("4s");
    assert_eq!(desk.doings(), ["node.gpo1.pin1=false", "slow", "beat", "spell"]);
}

#[test]
fn a_changed_or_removed_rule_releases_its_pulse_and_ends_its_run() {
    let rules = "rules: { r: { when: node.gpi1.pin1, do: [{ pulse: node.gpo1.pin1, for: 1h }, { wait: 1s }, { log: late }] } }";
    for next in [&rules.replace("1h", "2h"), ""] {
        let mut desk = Desk::start(&[(PATH, rules)], &[("node.gpi1.pin1", false.into())]);
        desk.input("node.gpi1.pin1", true);
        desk.reload(&[(PATH, next)]);
        desk.wait("1s");
        assert_eq!(desk.doings(), ["node.gpo1.pin1=true", "node.gpo1.pin1=false"]);
    }
}

#[test]
fn a_release_that_is_owed_outlives_its_rule_and_new_device_settings() {
    let mut desk = Desk::start(
        &[(PATH, "rules: { r: { when: node.gpi1.pin1, do: { pulse: node.gpo1.pin1 } } }")],
        &[("node.gpi1.pin1", false.into())],
    );
    desk.input("node.gpi1.pin1", true);
    desk.bench.plug("node", false).unwrap();
    desk.reload(&[("station.yaml", &SETTINGS.replace("2.10", "2.99"))]);
    desk.bench.plug("node", true).unwrap();
    assert_eq!(desk.doings(), ["node.gpo1.pin1=true", "node.gpo1.pin1=false"]);
}

#[test]
fn an_edit_is_no_edge_but_an_owed_else_runs() {
    let rules = |signal: &str| {
        format!(
            "signals: {{ s: {signal} }}\nrules: {{ r: {{ when: s, do: {{ log: up }}, else: {{ log: down }} }} }}"
        )
    };
    let mut desk = Desk::start(&[(PATH, &rules("node.gpi1.pin1"))], &[("node.gpi1.pin1", false.into())]);
    desk.reload(&[(PATH, &rules("'!node.gpi1.pin1'"))]);
    desk.reload(&[(PATH, &rules("node.gpi1.pin1"))]);
    assert_eq!(desk.doings(), NOTHING);
    desk.input("node.gpi1.pin1", true);
    desk.reload(&[(PATH, &rules("'!node.gpi1.pin1'"))]);
    assert_eq!(desk.doings(), ["up", "down"]);
}

#[test]
fn a_spell_that_fired_stays_fired_through_an_edit_and_a_moment_without_its_file() {
    let rules = "rules: { r: { when: node.input1.silent, for: 1s, do: { log: once } } }";
    let mut desk = Desk::start(&[(PATH, rules)], &[("node.input1.silent", true.into())]);
    for next in [&rules.replace("1s", "2s"), "", rules] {
        desk.wait("10s");
        desk.reload(&[(PATH, next)]);
    }
    desk.wait("10s");
    assert_eq!(desk.doings(), ["once"]);
}

#[test]
fn vars_and_flags_keep_their_values_unless_the_file_says_otherwise() {
    let rules = |first: &str, enabled: &str| {
        format!("vars: {{ v: {first} }}\nrules: {{ r: {{ {enabled} do: {{ log: x }} }} }}")
    };
    let mut desk = Desk::start(&[(PATH, &rules("1", ""))], &[]);
    desk.input("vars.v", 5);
    desk.input("rules.r.enabled", false);
    desk.reload(&[]);
    desk.reload(&[OTHER, (PATH, &rules("2", ""))]);
    assert_eq!([desk.value("vars.v"), desk.value("rules.r.enabled")], ["5", "false"]);
    desk.reload(&[(PATH, &rules("yes", "enabled: false,"))]);
    desk.reload(&[(PATH, &rules("yes", ""))]);
    assert_eq!([desk.value("vars.v"), desk.value("rules.r.enabled")], ["true", "true"]);
}

#[test]
fn an_edited_failover_still_knows_that_the_switch_was_its_own() {
    let rules = "rules: { air: { failover: { switch: node.dst1.source, after: 5s, sources: [
        { name: a, value: 1, fails_when: node.input1.silent }, { name: b, value: 2, do: { log: started } }] } },
      watcher: { changed: rules.air.state, do: { log: '${event.value}' } } }";
    let mut desk =
        Desk::start(&[(PATH, rules)], &[("node.dst1.source", 1.into()), ("node.input1.silent", true.into())]);
    desk.wait("5s");
    desk.reload(&[(PATH, &rules.replace("5s", "6s"))]);
    desk.input("node.input1.silent", false);
    desk.wait("30s");
    assert_eq!(desk.doings(), ["node.dst1.source=2", "started", "backup", "node.dst1.source=1", "normal"]);
}

#[test]
fn deleting_a_rule_with_while_lets_go_and_any_other_leaves_its_points() {
    let rules = "rules: { a: { while: 'true', keep: { node.dst1.source: 900 } }, b: { keep: { node.dst2.source: 900 } } }";
    let mut desk =
        Desk::start(&[(PATH, rules)], &[("node.dst1.source", 1.into()), ("node.dst2.source", 2.into())]);
    desk.doings();
    desk.reload(&[OTHER, (PATH, &rules.replace("'true'", "'1 == 1'"))]);
    assert_eq!(desk.doings(), NOTHING);
    desk.reload(&[]);
    assert_eq!(desk.doings(), ["node.dst1.source=1"]);
}

#[test]
fn an_edited_schedule_waits_for_its_next_slot() {
    let rules = "rules: { s: { schedule: [{ at: '13:00', set: { node.dst1.source: 13 } }] } }";
    let mut desk = Desk::start(&[(PATH, rules)], &[("node.dst1.source", 1.into())]);
    desk.bench.plug("node", false).unwrap();
    desk.wait("2h");
    desk.reload(&[(PATH, &rules.replace("13:00", "13:30").replace(": 13 ", ": 14 "))]);
    desk.bench.plug("node", true).unwrap();
    desk.wait("23h");
    assert_eq!(desk.doings(), NOTHING);
    desk.wait("30m");
    assert_eq!(desk.doings(), ["node.dst1.source=14"]);
}

#[test]
fn an_unchanged_script_keeps_its_variables_and_timers_and_an_edited_one_starts_afresh() {
    let script = r#"let n = 0; log("loaded"); on("node.gpi*.pin1", || { n += 1; log(n); after("5s", || log("later")); });"#;
    let mut desk = Desk::start(&[("scripts/a.rhai", script)], &[("node.gpi7.pin1", false.into())]);
    desk.input("node.gpi7.pin1", true);
    desk.reload(&[OTHER, ("scripts/0.rhai", ""), ("scripts/a.rhai", script)]);
    desk.wait("5s");
    desk.input("node.gpi7.pin1", false);
    assert_eq!(desk.doings(), ["loaded", "1", "later", "2"]);
    desk.reload(&[("scripts/a.rhai", &format!("{script} // edited"))]);
    desk.wait("5s");
    desk.input("node.gpi7.pin1", true);
    assert_eq!(desk.doings(), ["loaded", "1"]);
}

#[test]
fn a_reload_neither_clears_nor_repeats_an_alarm_that_still_stands() {
    let rules = "rules: { a: { while: rack.gpi1.pin1, keep: { node.dst1.source: 900 } } }";
    let mut desk = Desk::start(&[(PATH, rules)], &[("rack.gpi1.pin1", true.into())]);
    desk.bench.plug("rack", false).unwrap();
    desk.wait("1m");
    desk.doings();
    desk.reload(&[OTHER, (PATH, rules)]);
    desk.wait("1m");
    assert_eq!(desk.bench.engine().alarms().count(), 2);
    assert!(desk.records.take().iter().all(|record| !record.what.to_string().contains("alarm")));
}

#[test]
fn a_reload_lifts_a_suspension() {
    let rules = "vars: { v: false }\nrules: { r: { changed: vars.v, do: { toggle: vars.v } } }";
    let mut desk = Desk::start(&[(PATH, rules)], &[]);
    desk.input("vars.v", true);
    assert_eq!(desk.bench.engine().alarms().count(), 1);
    desk.reload(&[(PATH, rules)]);
    assert_eq!(desk.bench.engine().alarms().count(), 0);
}

#[test]
fn an_unedited_rule_follows_its_signals_windows_and_devices_through_their_edits() {
    let rules = |inner: &str| {
        format!(
            r#"signals: {{ inner: '{inner}', outer: inner || node.gpi1.pin2 }}
rules:
  lamp: {{ keep: {{ node.gpo1.pin1: outer }} }}
  noon: {{ keep: {{ node.gpo1.pin2: 'between("11:30", "12:30")' }} }}
  one: {{ at: "13:00", do: {{ log: one }} }}"#
        )
    };
    let given = ["node.gpi1.pin1", "node.gpi1.pin2", "node.gpo1.pin1"].map(|pin| (pin, false.into()));
    let mut desk = Desk::start(&[(PATH, &rules("node.gpi1.pin1"))], &given);
    desk.doings();
    let edited = rules("!node.gpi1.pin1");
    desk.reload(&[(PATH, &edited)]);
    assert_eq!(desk.doings(), ["node.gpo1.pin1=true"]);
    desk.reload(&[(PATH, &edited), ("station.yaml", &SETTINGS.replace("New_York", "Chicago"))]);
    desk.wait("1h");
    assert_eq!(desk.doings(), ["node.gpo1.pin2=false", "node.gpo1.pin2=true"]);
    desk.wait("1h");
    assert_eq!(desk.doings(), ["node.gpo1.pin2=false", "one"]);
}

#[test]
fn an_unedited_snake_outlives_a_change_in_the_width_of_its_ports() {
    let rules = "rules: { s: { snake: { from: rack.gpi1, to: rack.gpo1 } } }";
    let narrow = "devices: { rack: { driver: osc, host: 192.0.2.9, port: 9, points: {
        gpi1: { address: /in, type: bool }, gpo1: { address: /out, type: bool } } } }";
    let mut desk = Desk::start(&[(PATH, rules), ("station.yaml", narrow)], &[]);
    desk.reload(&[(PATH, rules)]);
    desk.input("rack.gpi1.pin5", true);
    assert_eq!(desk.doings(), ["rack.gpo1.pin5=true"]);
}

#[test]
fn a_successor_that_was_made_for_another_station_still_takes_over_this_one() {
    let rules = "rules: { beat: { every: 9s, do: { log: beat } } }";
    let mut desk = Desk::start(&[(PATH, rules)], &[]);
    desk.wait("6s");
    let mut successor = Successor::new(station(&files(&[OTHER])), station(&files(&[OTHER, (PATH, rules)])));
    desk.bench.operate(|engine, _| engine.hand_over(&mut successor));
    desk.wait("3s");
    assert_eq!(desk.doings(), ["beat"]);
}
