//! The commands that talk to a running engine.

use std::net::TcpListener;

use serde_json::Value;

use super::Station;
use crate::support::{Folder, Process, airlogic, assert_has, finish};

#[test]
fn get_and_set_take_values_as_they_are_typed() {
    let station = Station::settled();
    assert_eq!(station.command(&["set", "node.src1.gain", "-6dB"]).stdout, "node.src1.gain = -6\n");
    assert_eq!(station.command(&["set", "vars.note", "010"]).status, 0);
    assert_eq!(station.command(&["set", "vars.armed", "on"]).status, 0);
    assert_eq!(station.command(&["get", "vars.note"]).stdout, "010\n");
    assert_eq!(station.command(&["get", "vars.note", "ready"]).stdout, "vars.note = \"010\"\nready = true\n");
    assert_eq!(station.command(&["get", "ready", "--json"]).stdout.parse::<Value>().unwrap()["value"], true);

    let refused = station.command(&["set", "node.gpo1.pin1", "off"]);
    assert_eq!(
        (refused.status, &*refused.stderr),
        (1, "error: cannot write node.gpo1.pin1: the rule lamp holds it\n")
    );
    assert_eq!(station.command(&["set", "vars.note"]).status, 2);
}

#[test]
fn the_demo_names_an_address_that_answers() {
    let mut demo = Process::start(&mut airlogic(&["demo"]));
    let url = demo.wait_for("The dashboard is at").rsplit(' ').next().unwrap().to_owned();
    assert_has(
        &finish(&mut airlogic(&["status", "--url", &url])).stdout,
        &["on simulated devices", "air_chain"],
    );
    demo.signal("INT");
    demo.exit_status();
}

#[test]
fn text_cannot_steer_the_terminal() {
    let station = Station::settled();
    station.put("/api/points/vars.note", "\u{1b}[2J\u{9b}\nALARM");
    for command in ["get", "why"] {
        let shown = station.command(&[command, "vars.note"]).stdout;
        assert!(shown.contains(r"\nALARM") && !shown.contains(['\u{1b}', '\u{9b}']), "{shown}");
    }
}

#[test]
fn why_says_what_blocked_a_rule_and_fire_runs_it_once_it_may() {
    let station = Station::settled();
    station.simulate("node.gpi1.pin1", true);
    station.wait_until("node.gpi1.pin1", true);
    assert_has(
        &station.command(&["why", "button"]).stdout,
        &[
            "button (rules/main.yaml:12): its condition is true already",
            "Blocked: its `if` is false",
            "if: ready  => false",
            "    vars.armed is false",
            "node.gpi1.pin1 is true\n",
            "button does not fire: its `if` is false",
        ],
    );
    assert_eq!(station.command(&["fire", "button"]).status, 1);
    station.command(&["set", "vars.armed", "yes"]);
    assert_eq!(station.command(&["fire", "button"]).stdout, "button has fired\n");
    assert_has(
        &station.command(&["why", "vars.count"]).stdout,
        &[
            "vars.count is 1, since",
            "an operator asks: fire button",
            "button sets vars.count to 1  (rules/main.yaml:12)",
        ],
    );
}

#[test]
fn status_shows_a_take_and_reset_undoes_it() {
    let station = Station::settled();
    assert_has(
        &station.command(&["status"]).stdout,
        &["no alarms", "air: normal", "> studio  fit, on air", "node   online"],
    );
    station.command(&["set", "rules.air.source", "backup"]);
    station.wait_until("node.dst1.source", 102);
    assert_has(&station.command(&["status"]).stdout, &["ALARM for", "> backup  fit, on air, chosen by hand"]);
    assert_eq!(station.command(&["reset", "air"]).status, 0);
    station.wait_until("node.dst1.source", 101);
}

#[test]
fn watch_follows_changes_and_fails_when_the_engine_is_gone() {
    let station = Station::settled();
    let mut watch = Process::start(&mut airlogic(&["watch", "node.gpi3.pin*", "--url", &station.address]));
    watch.wait_for("node.gpi3.pin5");
    station.simulate("node.gpi1.pin1", true);
    station.simulate("node.gpi3.pin2", true);
    watch.wait_for("node.gpi3.pin2 is true");
    assert!(!watch.output().contains("gpi1"));
    drop(station);
    watch.wait_for("the connection to the engine is lost");
    assert_eq!(watch.exit_status(), Some(1));
}

#[test]
fn reload_finds_the_engine_and_its_token_even_when_the_station_has_faults() {
    let station = Station::start("http: { token: sesame }");
    let settings = format!("http: {{ listen: '{}', token: sesame }}\ntimezon: UTC\n", station.address);
    station.folder.write("station.yaml", settings);
    let reload = station.folder.airlogic(&["reload"]);
    assert_eq!((reload.status, &*reload.stdout), (1, ""));
    assert_has(&reload.stderr, &["station.yaml:2:1", "did you mean `timezone`?", "the old rules go on"]);

    // A token in the folder is not sent to an address from elsewhere.
    assert_has(&station.command(&["status"]).stderr, &["a token is needed; give --token"]);
    let with_token = finish(airlogic(&["status", "--url", &station.address]).env("AIRLOGIC_TOKEN", "sesame"));
    assert_has(&with_token.stdout, &["a change to the files was refused"]);
}

#[test]
fn a_server_that_hangs_up_is_named() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || drop(listener.accept()));
    let status = Folder::with(&[]).airlogic(&["status", "--url", &address]);
    assert!(status.status == 1 && status.stderr.contains(&format!("http://{address}")), "{status:?}");
}
