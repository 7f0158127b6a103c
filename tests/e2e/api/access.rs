//! Who is let in.

use std::io::Read;

use super::{DEVICES, Station};
use crate::support::{Folder, assert_has, eventually};

const TOKENS: &str = "http: { token: sesame-write, read_token: sesame-read }";
const WRITER: &str = "Authorization: Bearer sesame-write";
const READER: &str = "Authorization: Bearer sesame-read";
const ON: &str = r#"{"value": true}"#;

#[test]
fn every_route_needs_a_token_and_the_read_token_only_looks() {
    let station = Station::start(TOKENS);
    let description = station.get("/api/openapi.json");
    let mut guarded = 0;
    for (path, item) in description["paths"].as_object().unwrap() {
        for (method, _) in
            item.as_object().unwrap().iter().filter(|(_, operation)| operation["security"].is_null())
        {
            let line = format!(
                "{} {}",
                method.to_uppercase(),
                path.replace("{name}", "vars.armed").replace("{id}", "1")
            );
            station.ask(&line, &[], ON).assert_error(401, "a token is needed");
            station.ask(&line, &["Authorization: Bearer sesame"], ON).assert_error(401, "wrong");
            if method != "get" {
                station.ask(&line, &[READER], ON).assert_error(403, "only look");
            }
            guarded += 1;
        }
    }
    assert!(guarded > 10);
    assert_eq!(station.ask("GET /api/points/vars.armed", &[READER], "").json["value"], false);
    assert_eq!(station.ask("GET /api/status", &[READER], "").json["may_write"], false);
    assert_eq!(station.ask("PUT /api/points/vars.armed", &[WRITER, "Host: air.example.org"], ON).status, 200);
    assert_eq!(station.get("/healthz")["ok"], true);
    assert_has(&station.ask_unchecked("GET /", &[], "").head, &["200 OK", "frame-ancestors 'none'"]);
}

#[test]
fn another_sites_page_can_neither_write_nor_read() {
    let station = Station::start("");
    for headers in [
        &["Origin: https://example.org"][..],
        &["Origin: null"],
        &["Origin: http://127.0.0.1"],
        &["Sec-Fetch-Site: cross-site"],
        &["Sec-Fetch-Site: same-site"],
        &["Host: example.org", "Origin: http://example.org", "Sec-Fetch-Site: same-origin"],
        &["Host: localhost.example.org"],
    ] {
        assert_eq!(station.ask("PUT /api/points/vars.armed", headers, ON).status, 403, "{headers:?}");
        assert_eq!(station.ask("GET /api/status", headers, "").status, 403, "{headers:?}");
    }
    assert_eq!(station.get("/api/points/vars.armed")["value"], false);
    for host in [&*station.address, "localhost:8093", "[::1]:8093"] {
        let own = [&*format!("Host: {host}"), &*format!("Origin: http://{host}")];
        assert_eq!(station.ask("PUT /api/points/vars.armed", &own, ON).status, 200, "{host}");
    }
}

#[test]
fn check_refuses_settings_that_would_let_anyone_in() {
    for (http, words) in [
        ("{ listen: '192.0.2.1:8093' }", "needs a token"),
        ("{ listen: '192.0.2.1:8093', read_token: a }", "`read_token` needs a `token`"),
        ("{ token: '' }", "a token is one or more"),
        ("{ token: a, read_token: a }", "must differ"),
        ("{ listen: 8093 }", "an IP address and a port"),
        ("{ tokn: a }", "did you mean `token`"),
        ("8093", "expected `false` or settings"),
    ] {
        let check = Folder::with(&[("station.yaml", &format!("http: {http}\n"))]).airlogic(&["check"]);
        assert_eq!(check.status, 1, "{http}");
        assert_has(&check.stderr, &["station.yaml:1:", words]);
    }
}

#[test]
fn a_flag_cannot_open_it_beyond_loopback_without_a_token() {
    // No machine has this address, so nothing is opened even if the guard fails.
    let folder = Folder::with(&[("station.yaml", "")]);
    let mut engine = folder.run(&["--listen", "192.0.2.1:8093"]);
    let alarm = engine.wait_for("alarm: the API and the dashboard are down");
    assert_has(&alarm, &["listening on 192.0.2.1:8093 needs `http.token`"]);
    engine.stop();
    assert!(!engine.output().contains("the API are at"));
}

#[test]
fn a_new_token_applies_on_reload_and_ends_the_old_ones_streams() {
    let station = Station::start(TOKENS);
    let mut stream = station.open("GET /api/events", &[READER], "");
    stream.read_exact(&mut [0]).unwrap();
    station.folder.write("token", "fresh\n");
    station.folder.write("station.yaml", format!("{DEVICES}http: {{ token: {{ file: token }} }}\n"));
    stream.read_to_end(&mut Vec::new()).unwrap();
    eventually("the new token works", || {
        station.ask("GET /api/status", &["Authorization: Bearer fresh"], "").status == 200
    });
    station.ask("GET /api/status", &[WRITER], "").assert_error(401, "wrong");
}

#[test]
fn no_answer_or_log_shows_a_token() {
    let station = Station::start(TOKENS);
    station.folder.write("station.yaml", format!("{DEVICES}http: {{ listen: 1, token: sesame-write }}\n"));
    let reload = station.ask("POST /api/reload", &[WRITER], "");
    assert_has(&reload.text, &["listen: 1, token: ***"]);
    let answers = ["/api/status", "/api/history", "/metrics"]
        .map(|path| station.ask(&format!("GET {path}"), &[READER], "").text);
    for text in answers.into_iter().chain([reload.text, station.engine.output()]) {
        assert!(!text.contains("sesame"), "{text}");
    }
}
