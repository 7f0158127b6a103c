use std::io::Write;

use super::Site;
use crate::support::hook::Hook;
use crate::support::{Process, airlogic};

#[test]
fn a_server_gets_its_requests_in_order_and_a_slow_one_holds_up_nothing_else() {
    let (slow, quick, proxy) = (Hook::start(), Hook::start(), Hook::start());
    let actions = format!(
        "      - {{ http: '{0}/on', timeout: 5m }}
      - {{ http: '{0}/off', timeout: 5m, json: {{ pin: '${{node.gpi1.pin1}}' }} }}
      - {{ http: '{1}/say?it=${{\"a&b c\"}}', headers: {{ X-Key: {{ env: KEY }} }} }}
      - set: {{ node.gpo1.pin1: on }}",
        slow.url,
        quick.url.replace("://", "://me:pw@")
    );
    let mut site = Site::new("", &actions);
    let mut run = airlogic(&["run"]);
    run.current_dir(site.folder.path()).env("KEY", "k").env("http_proxy", &proxy.url);
    let _engine = site.cue(Process::start(run.env_remove("no_proxy").env_remove("NO_PROXY")));
    let (first, other) = (slow.next(), quick.accept());
    assert_eq!((&*other.line, &*other.headers["x-key"]), ("GET /say?it=a%26b%20c", "k"));
    assert_eq!(other.headers["authorization"], "Basic bWU6cHc=");
    site.node.wait_until("gpo1.pin1", "true");
    slow.assert_idle();
    assert_eq!(first.answer("200 OK").line, "GET /on");
    let second = slow.accept();
    assert_eq!((&*second.line, &*second.body), ("POST /off", r#"{"pin":true}"#));
}

#[test]
fn a_failure_is_logged_against_the_rule_and_never_tried_again() {
    let (hook, mute) = (Hook::start(), Hook::start());
    let mut actions: Vec<_> = ["error?key=s3cret", "hangup", "endless", "last"]
        .map(|path| format!("      - {{ http: '{}/{path}', timeout: 5m }}", hook.url))
        .into();
    actions.push(format!("      - {{ http: '{}/mute', timeout: 100ms }}", mute.url));
    let mut site = Site::new("", &actions.join("\n"));
    let mut engine = site.run_and_cue(&[]);
    assert!(engine.wait_for(&format!("cue: GET {}/mute failed", mute.url)).contains("within 100ms"));
    hook.next().answer("500 Internal Server Error");
    engine.wait_for(&format!("cue: GET {}/error failed: the answer was 500", hook.url));
    assert_eq!(hook.next().line, "GET /hangup");
    engine.wait_for("/hangup failed");
    let mut endless = hook.next();
    endless.stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
    assert!((0..1024).any(|_| endless.stream.write_all(&[0; 65536]).is_err()), "64 MiB were read");
    assert_eq!(hook.accept().line, "GET /last");
    assert!(!engine.output().contains("s3cret") && !engine.output().contains("endless failed"));
}

#[test]
fn only_so_many_wait_for_one_server() {
    let hook = Hook::start();
    let actions: String =
        (1..=65).map(|n| format!("      - {{ http: '{}/{n}', timeout: 5m }}\n", hook.url)).collect();
    let mut site = Site::new("", &actions);
    site.run_and_cue(&[]).wait_for("/65 failed: too many requests are waiting");
}
