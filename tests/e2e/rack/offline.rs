//! What needs no peer: `check`, rule tests and `--simulate`.

use super::{logger, station};
use crate::support::{Sim, eventually};

#[test]
fn check_points_at_a_published_name_that_is_wrong() {
    let settings = "driver: mqtt, host: 192.0.2.1, points: { cue: { topic: c, messages: true } },
    publish: [vars.shwo, peer.cue, peer.online]";
    let check = station(settings, "vars: { show: Night }").airlogic(&["check"]);
    assert_eq!(check.status, 1);
    for words in ["station.yaml:5:15", "did you mean `vars.show`?", "carries messages", "2 errors"] {
        assert!(check.stderr.contains(words), "{}", check.stderr);
    }
}

#[test]
fn a_rule_test_starts_from_the_initial_value() {
    let folder = station(
        "driver: osc, host: 192.0.2.1, port: 9000, points: {
      button: { address: /button, type: bool, initial: false }, go: { address: /go, messages: true } }",
        "rules: { start: { when: peer.button, do: { set: { peer.go: 1 } } } }",
    );
    folder.write(
        "tests/press.yaml",
        "tests: { press: { steps: [{ input: { peer.button: true } }, { expect_writes: { peer.go: [1] } }] } }",
    );
    let test = folder.airlogic(&["test"]);
    assert_eq!(test.status, 0, "{}{}", test.stdout, test.stderr);
}

#[test]
fn simulate_stands_in_for_every_transport() {
    for settings in [
        "driver: mqtt, host: 192.0.2.1, tls: { ca: missing.pem }, points: { line: { topic: t, messages: true } }",
        "driver: osc, host: 192.0.2.1, port: 9000, points: { line: { address: /t, messages: true } }",
        "driver: text, host: 192.0.2.1, port: 9000, protocol: udp",
        "driver: text, host: 192.0.2.1, port: 9000",
        "driver: text, listen: '192.0.2.1:9000', allow: 192.0.2.2",
    ] {
        let answer = "answer: { changed: peer.line, cooldown: 1ms, do: { set: { peer.line: pong } } }";
        let folder = station(settings, &format!("rules: {{ {}, {answer} }}", logger("line")));
        let mut engine = folder.run(&["--simulate"]);
        engine.wait_for("peer is online");
        eventually(settings, || {
            engine.type_line("peer.line ping");
            engine.times("line <ping>") > 0
        });
        eventually(settings, || {
            engine.type_line("peer.line");
            engine.wait_for("line = ").ends_with("\"pong\"")
        });
        engine.stop();
        assert_eq!(engine.times("<pong>"), 0);
    }
}

#[test]
fn each_has_a_simulator_that_needs_no_settings() {
    assert!(["mqtt", "osc", "text"].into_iter().all(|driver| Sim::start(driver, "").port != 0));
}
