//! The server's troubles are never the rules'.

use std::io::Read;
use std::net::{TcpListener, TcpStream};

use serde_json::json;

use super::{DEVICES, RULES, Station};
use crate::support::{Folder, Process, airlogic, eventually};

const TICK: (&str, &str) = ("rules/main.yaml", "rules: { tick: { every: 50ms, do: { log: tock } } }\n");

/// Runs a station on the address that its file gives.
fn run_as_written(folder: &Folder) -> Process {
    Process::start(airlogic(&["run"]).env_remove("AIRLOGIC_LISTEN").current_dir(folder.path()))
}

#[test]
fn with_its_port_taken_the_rules_run_and_it_listens_when_it_can() {
    let squatter = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = squatter.local_addr().unwrap();
    let folder = Folder::with(&[("station.yaml", &format!("http: {{ listen: '{address}' }}\n")), TICK]);
    let mut engine = run_as_written(&folder);
    engine.wait_for(&format!(
        "alarm: the API and the dashboard are down, and the rules go on: cannot listen on {address}"
    ));
    engine.wait_for("tock");
    drop(squatter);
    engine.wait_for("alarm cleared");
    // The command finds the address in the folder.
    assert!(folder.airlogic(&["status"]).stdout.contains("no alarms"));
}

#[test]
fn with_its_token_missing_it_stays_shut_until_that_is_there() {
    let folder =
        Folder::with(&[("station.yaml", "http: { listen: '127.0.0.1:0', token: { file: token } }\n"), TICK]);
    let mut engine = run_as_written(&folder);
    engine.wait_for("`http.token`: cannot read token");
    engine.wait_for("tock");
    assert!(!engine.output().contains("http://"));
    folder.write("token", "sesame\n");
    let station = Station { address: engine.next_address(), engine, folder };
    assert_eq!(station.command(&["status", "--token", "sesame"]).status, 0);
}

#[test]
fn a_reload_turns_it_on_and_off() {
    let folder = Folder::with(&[("station.yaml", "http: false\n"), TICK]);
    let mut engine = run_as_written(&folder);
    engine.wait_for("tock");
    assert!(folder.airlogic(&["status"]).stderr.contains("`http: false`"));
    assert!(!engine.output().contains("http://"));
    folder.write("station.yaml", "http: { listen: '127.0.0.1:0' }\n");
    let station = Station { address: engine.next_address(), engine, folder };
    station.put("/api/simulator/rules.tick.enabled", true).assert_error(409, "devices are real");
    let mut stream = station.open("GET /api/events", &[], "");
    stream.read_exact(&mut [0]).unwrap();
    station.folder.write("station.yaml", "http: false\n");
    stream.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn viewers_are_limited_and_those_that_read_nothing_hold_nothing_up() {
    let chatter = format!("rules: {{ chatter: {{ every: 10ms, do: {{ log: {} }} }} }}\n", "x".repeat(2000));
    let files = [("station.yaml", DEVICES), ("rules/main.yaml", RULES), ("rules/chatter.yaml", &chatter)];
    let station = Station::start_in(Folder::with(&files), &[]);
    let view = || {
        let (mut stream, mut status) = (station.open("GET /api/events", &[], ""), [0; 12]);
        stream.read_exact(&mut status).unwrap();
        status.ends_with(b"200").then_some(stream)
    };
    let stalled: Vec<TcpStream> = std::iter::from_fn(view).take(200).collect();
    assert!((64..200).contains(&stalled.len()), "{}", stalled.len());
    assert_eq!(station.put("/api/points/vars.armed", true).json["value"], json!(true));
    station.wait_until("node.gpo1.pin1", true);
    drop(stalled);
    eventually("a place is free", || view().is_some());
}
