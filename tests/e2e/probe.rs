//! First contact with a unit.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::Value;

use crate::support::namespace::in_namespace;
use crate::support::{Finished, Folder, Process, Sim, airlogic};

fn probe(port: u16, more: &[&str]) -> Finished {
    Folder::with(&[]).airlogic(&[&["probe", "127.0.0.1", "--port", &port.to_string()], more].concat())
}

#[test]
fn each_kind_of_unit_is_told_and_listed_and_its_lines_pass_check() {
    let kinds = [
        ("lwrp", "dst1.source"),
        ("lwcp", "Night Music"),
        ("xair", "\"Night\""),
        ("x32", "\"Night\""),
        ("dd8p", "output8.name"),
    ];
    std::thread::scope(|scope| {
        for (driver, listed) in kinds {
            scope.spawn(move || {
                let unit = Sim::start(driver, "");
                // Only its own driver: the same number may be another test's port in the other protocol.
                let found = probe(unit.port, &["--driver", driver]);
                assert!(
                    found.status == 0
                        && found.stdout.contains(&format!("answers as {driver}"))
                        && found.stdout.contains(listed),
                    "{found:#?}"
                );
                let settings = found.stdout.split_once("For station.yaml:").unwrap().1;
                assert!(settings.contains(&format!("port: {}", unit.port)));
                assert_eq!(Folder::with(&[("station.yaml", settings)]).airlogic(&["check"]).status, 0);
            });
        }
    });
}

#[test]
#[ignore = "needs a network namespace, for the protocols' own ports"]
fn with_no_driver_named_each_is_tried_at_its_own_port() {
    in_namespace("probe::with_no_driver_named_each_is_tried_at_its_own_port", || {
        let folder = Folder::with(&[]);
        let drivers = ["lwrp", "lwcp", "xair", "x32", "dd8p"];
        let nothing = folder.airlogic(&["probe", "127.0.0.1"]);
        let has_reason = |driver| nothing.stderr.contains(&format!("\n  {driver}: "));
        assert!(nothing.status == 1 && drivers.iter().all(has_reason), "{nothing:#?}");

        let mut units = Vec::new();
        for count in 1..=drivers.len() {
            let mut unit = Process::start(&mut airlogic(&["sim", drivers[count - 1]]));
            unit.wait_for("listening on");
            units.push(unit);
            let probed = folder.airlogic(&["probe", "127.0.0.1", "--json"]);
            let attempts: Vec<Value> = serde_json::from_str(&probed.stdout).unwrap();
            let found = attempts.iter().filter(|attempt| attempt["found"] == true);
            let found: Vec<_> = found.map(|attempt| attempt["driver"].as_str().unwrap()).collect();
            assert_eq!((probed.status, &found[..]), (0, &drivers[..count]), "{probed:#?}");
        }
        let all = folder.airlogic(&["probe", "127.0.0.1"]).stdout;
        let settings = all.split_once("For station.yaml:").unwrap().1;
        assert!(!settings.contains("port:"), "{settings}");
        let check = Folder::with(&[("station.yaml", settings)]).airlogic(&["check"]);
        assert!(check.stdout.starts_with("ok: 5 devices"), "{settings}\n{check:#?}");
    });
}

#[test]
fn a_unit_of_another_kind_is_not_mistaken() {
    let node = Sim::start("lwrp", "");
    for driver in ["lwcp", "dd8p"] {
        let tried = probe(node.port, &["--driver", driver]);
        assert!(
            tried.status == 1
                && tried.stderr.contains(&format!("no unit answers at 127.0.0.1\n  {driver}: ")),
            "{tried:#?}"
        );
    }
}

#[test]
fn a_node_is_only_asked() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let node = std::thread::spawn(move || {
        let (stream, _) = listener.accept().unwrap();
        let heard = BufReader::new(&stream).lines().map_while(Result::ok).inspect(|line| {
            if line == "VER" {
                (&stream).write_all(b"VER LWRP:1.2 DEVN:\"node\x1b[2J\" NSRC:1 NDST:1\r\n").ok();
            }
        });
        heard.collect::<Vec<_>>()
    });
    let found = probe(port, &["--driver", "lwrp"]);
    assert!(found.status == 0 && !found.stdout.contains('\x1b'), "{found:#?}");
    let heard = node.join().unwrap();
    let is_query =
        |line: &String| ["LOGIN", "VER", "SRC", "DST", "IP"].contains(&line.trim_end_matches([' ', '1']));
    assert!(heard.contains(&"DST".to_owned()) && heard.iter().all(is_query), "{heard:?}");
}
