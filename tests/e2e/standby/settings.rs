//! `standby:`, as far as it can be tried without etcd.

use std::net::TcpListener;

use crate::support::Folder;

#[test]
fn check_explains_what_is_wrong() {
    let etcd = "etcd: 'http://192.0.2.5:2379'";
    for (settings, words) in [
        (etcd.to_owned(), "`group:` is missing"),
        ("group: a".into(), "`etcd:` is missing"),
        ("group: a, etcd: []".into(), "list etcd's members"),
        ("group: a, etcd: '192.0.2.5:2379'".into(), "starts with http://"),
        ("group: a, etcd: 'http://air:pw@192.0.2.5:2379'".into(), "a login goes in"),
        (format!("{etcd}, group: a/b"), "letters, digits"),
        (format!("{etcd}, group: a, lease: 1s"), "from 2s to 300s"),
        (format!("{etcd}, group: a, lease: 2.5s"), "whole number of seconds"),
        (format!("{etcd}, group: a, user: air"), "go together"),
        (format!("{etcd}, group: a, tls: {{ ca: ca.pem }}"), "must start with https://"),
        (format!("{etcd}, group: a, without_quorum: yes"), "not a choice"),
        (format!("{etcd}, group: a, leas: 3s"), "unknown key `leas`"),
    ] {
        let checked =
            Folder::with(&[("station.yaml", &format!("standby: {{ {settings} }}\n"))]).airlogic(&["check"]);
        assert!(checked.status == 1 && checked.stderr.contains(words), "{settings}: {checked:?}");
    }
}

#[test]
fn without_etcd_an_engine_waits_but_a_rehearsal_needs_none() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let settings =
        format!("standby: {{ etcd: 'http://{}', group: main, name: a }}\n", mute.local_addr().unwrap());
    let rules = "rules: { beat: { every: 50ms, do: { log: acting } } }\n";
    let folder = Folder::with(&[("station.yaml", &settings), ("rules/main.yaml", rules)]);
    for rehearsal in ["--simulate", "--dry-run"] {
        folder.run(&[rehearsal]).wait_for("beat: acting");
    }
    let mut engine = folder.run(&[]);
    engine.wait_for("alarm: a has no quorum of etcd for main, and may not act without one: no answer");
    engine.stop();
    assert!(!engine.output().contains("beat"));
}
