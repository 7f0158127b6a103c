//! The `mqtt` driver against Mosquitto.

use std::process::Command;

use super::mosquitto::Mosquitto;
use super::{host_and_port, logger, station};
use crate::support::namespace::run_tool;
use crate::support::{Folder, Process, Sim, device, eventually};

const POINTS: &str = "points: {
      button: { topic: button, type: bool, initial: false },
      door: { topic: door, field: open, type: bool, initial: false },
      cue: { topic: cue, type: text, messages: true },
      lamp: { topic: lamp, type: bool, payload_on: 'ON', payload_off: 'OFF' } }";

fn rules() -> String {
    let loggers = ["button", "door", "cue"].map(logger).join(", ");
    format!(
        "rules: {{ {loggers}, lamp: {{ keep: {{ peer.lamp: peer.door }} }},
  answer: {{ when: peer.button, do: {{ set: {{ peer.cue: ours }} }} }} }}"
    )
}

#[test]
#[ignore = "needs Mosquitto"]
fn retained_messages_are_no_edges_before_or_after_a_restart_of_the_broker() {
    let mut broker = Mosquitto::new();
    broker.start();
    broker.publish("door", r#"{"open":true}"#, true);
    broker.publish("cue", &"x".repeat(200_000), true);
    let heard = broker.overhear();
    let folder = station(&format!("driver: mqtt, {}, {POINTS}", host_and_port(broker.address)), &rules());
    let mut engine = folder.run(&[]);
    engine.wait_for_all(&["peer is online", "longer than 64 KiB"]);
    heard.wait_for_all(&["lamp ON"]);
    broker.publish("cue", "live", true);
    engine.wait_for("cue <live>");

    broker.stop();
    engine.wait_for("peer is offline");
    broker.start();
    engine.wait_for("peer is online");
    let heard = broker.overhear();
    broker.publish("button", "1", false);
    engine.wait_for("button <true>");
    heard.wait_for_all(&["cue ours"]);
    broker.publish("door", r#"{"open":false}"#, false);
    engine.wait_for("door <false>");
    heard.wait_for_all(&["lamp OFF"]);
    assert_eq!((engine.times("cue <"), engine.times("door <")), (1, 1));
}

#[test]
#[ignore = "needs Mosquitto"]
fn published_points_follow_the_station_and_the_will_follows_its_death() {
    let (mut broker, mut node) = (Mosquitto::new(), Sim::start("lwrp", ""));
    broker.start();
    let peer = format!(
        "  peer: {{ driver: mqtt, {}, timeout: 2s, publish: [node.gpi1.pin1, idle] }}\n",
        host_and_port(broker.address)
    );
    let folder = Folder::station(
        &[peer, device("node", "lwrp", node.port, "")],
        "signals: { idle: '!node.gpi1.pin1' }",
    );
    let mut heard = broker.overhear();
    let mut engine = folder.run(&[]);
    heard.wait_for_all(&[
        "airlogic/status online",
        "airlogic/points/node.gpi1.pin1 false",
        "airlogic/points/idle true",
    ]);
    folder.set_rules("signals: { idle: '7' }");
    heard.wait_for("airlogic/points/idle 7");

    broker.signal("STOP");
    engine.wait_for("peer is offline: no answer");
    node.operate("gpi1.pin1 on");
    broker.signal("CONT");
    heard.wait_for("airlogic/points/node.gpi1.pin1 true");
    drop(node);
    heard.wait_for("airlogic/points/node.gpi1.pin1 None");
    eventually("it is said to be online", || broker.overhear().times("airlogic/status online") > 0);
    engine.kill();
    broker.overhear().wait_for_all(&["airlogic/status offline", "airlogic/points/idle 7"]);
}

#[test]
#[ignore = "needs Mosquitto and openssl"]
fn tls_and_a_login_let_only_the_right_settings_in() {
    let mut broker = Mosquitto::new();
    for (name, issuer) in [("ca", None), ("other", None), ("broker", Some("ca")), ("client", Some("ca"))] {
        broker.certify(name, issuer);
    }
    broker.configure("cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\nrequire_certificate true\n");
    broker.start();
    let folder = Folder::station(
        &[],
        "rules: { echo: { changed: peer.from, do: { set: { peer.to: '${event.value}' } } } }",
    );
    for file in ["ca.pem", "other.pem", "client.pem", "client.key"] {
        folder.write(file, std::fs::read(broker.folder.join(file)).unwrap());
    }
    folder.write("password", "sesame\n");
    let start = |tls: &str, password: &str| {
        folder.set_devices(&[format!(
            "  peer: {{ driver: mqtt, {}, user: air, password: {password}, tls: {tls},
    points: {{ from: {{ topic: from, messages: true }}, to: {{ topic: to, access: write }} }} }}\n",
            host_and_port(broker.guarded)
        )]);
        folder.run(&[])
    };
    let right = "{ ca: ca.pem, certificate: client.pem, key: client.key }";
    for (tls, password, complaint) in [
        ("true", "sesame", "UnknownIssuer"),
        ("{ ca: other.pem }", "sesame", "UnknownIssuer"),
        ("{ ca: missing.pem }", "sesame", "missing.pem: No such file"),
        ("{ ca: ca.pem, certificate: client.pem, key: client.pem }", "sesame", "has no private key"),
        ("{ ca: ca.pem }", "sesame", "peer is offline"),
        (right, "wrong", "refuses the login"),
    ] {
        let mut engine = start(tls, password);
        engine.wait_for(complaint);
        assert_eq!(engine.times("peer is online"), 0);
    }

    let heard = broker.overhear();
    let mut engine = start(right, "{ file: password }");
    engine.wait_for("peer is online");
    // Each is several TLS records, and several reads.
    for letter in ["a", "b", "c"] {
        broker.publish("from", &letter.repeat(60_000), false);
        heard.wait_for_all(&[&format!("to {}", letter.repeat(60_000))]);
    }
    broker.stop();
    engine.wait_for("peer is offline");
    broker.start();
    engine.wait_for("peer is online");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_dry_run_publishes_nothing_not_even_a_will() {
    let mut broker = Mosquitto::new();
    broker.start();
    let mut heard = broker.overhear();
    let settings = format!("driver: mqtt, {}, publish: peer.button, {POINTS}", host_and_port(broker.address));
    let folder = station(&settings, &rules());
    let mut engine = folder.run(&["--dry-run"]);
    engine.wait_for("peer is online");
    broker.publish("button", "on", false);
    engine.wait_for("answer sets peer.cue");
    engine.stop();
    broker.publish("the", "end", false);
    heard.wait_for("the end");
    assert_eq!(heard.output(), "subscribed yes\nbutton on\nthe end");
}

#[test]
#[ignore = "needs Mosquitto's clients"]
fn a_real_client_can_use_the_simulator() {
    let mut broker =
        Sim::start("mqtt", "points: { lamp: { topic: lamp, command_topic: lamp/set, type: bool } }");
    let options = format!("-h 127.0.0.1 -p {}", broker.port);
    run_tool(&format!("mosquitto_pub {options} -q 2 -t lamp/set -m on"));
    broker.wait_until("lamp", "true");
    let subscriber = format!("{options} -v -t +");
    Process::start(Command::new("mosquitto_sub").args(subscriber.split(' '))).wait_for("lamp true");
}
