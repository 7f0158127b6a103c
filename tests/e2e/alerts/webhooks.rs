use std::time::{Duration, Instant};

use serde_json::json;

use super::Site;
use crate::support::hook::Hook;
use crate::support::{Folder, Process, airlogic, eventually, finish};

const NOTIFY: &str = "      - { notify: ops, text: the door is open }\n";
const FAILOVER: &str = "rules:
  air:
    failover:
      switch: node.dst1.source
      after: 10ms
      return_after: 10ms
      sources: [{ name: studio, value: 101, fails_when: node.gpi2.pin1 }, { name: backup, value: 102 }]
";

fn ops(hook: &Hook) -> String {
    format!("alerts: {{ ops: {{ webhook: '{}/hook' }} }}\nalarms: {{ notify: ops }}", hook.url)
}

#[test]
fn a_notice_is_posted_as_json_and_holds_up_no_rule() {
    let hook = Hook::start();
    let mut site =
        Site::new(&ops(&hook), &format!("{NOTIFY}      - wait: 1ms\n      - set: {{ node.gpo1.pin1: on }}"));
    let mut engine = site.run_and_cue(&[]);
    let call = hook.next();
    site.node.wait_until("gpo1.pin1", "true");
    let mut body = call.json();
    body["time"].take().as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    assert_eq!(
        body,
        json!({ "text": "the door is open", "time": null, "rule": "cue", "severity": "notice",
                "alarm": null, "lasted": null, "count": 1 })
    );
    assert_eq!(call.answer("204 No Content").line, "POST /hook");
    engine.wait_for("alert ops was delivered");
}

#[test]
fn a_failover_is_told_once_and_cleared_across_a_restart() {
    let hook = Hook::start();
    let mut site = Site::new(&ops(&hook), NOTIFY);
    site.folder.write("rules/air.yaml", FAILOVER);
    site.node.operate("dst1.source 101");
    site.node.operate("gpi2.pin1 on");
    let mut engine = site.folder.run(&[]);
    assert_eq!(hook.accept().text(), "Alarm: air is on backup, not on studio");
    engine.wait_for("alert ops was delivered");
    let saved = || rusqlite::Connection::open(site.folder.join("state/alerts.db")).unwrap();
    let waiting = "SELECT count(*) FROM state WHERE key = 'waiting/ops'";
    eventually("the delivery is stored", || saved().query_row(waiting, [], |row| row.get(0)) == Ok(0));
    engine.stop();

    let mut engine = site.folder.run(&[]);
    engine.wait_for("alarm: air is on backup");
    site.node.operate("gpi2.pin1 off");
    let cleared = hook.accept().json();
    assert_eq!(
        (&cleared["severity"], &cleared["alarm"], &cleared["rule"]),
        (&json!("cleared"), &json!("failover"), &json!("air"))
    );
    assert!(cleared["lasted"].is_u64() && cleared["text"].as_str().unwrap().starts_with("Cleared after "));
}

#[test]
fn an_alert_outlives_a_kill_and_waits_as_long_as_it_is_asked() {
    let hook = Hook::start();
    let mut site = Site::new(&ops(&hook), NOTIFY);
    let engine = site.run_and_cue(&[]);
    let _unanswered = hook.next();
    drop(engine);

    let _engine = site.folder.run(&[]);
    let (call, refused) = (hook.next(), Instant::now());
    call.answer("429 Too Many Requests\r\nRetry-After: 3");
    assert!(hook.accept().text().starts_with("the door is open"));
    assert!(refused.elapsed() >= Duration::from_secs(3));
}

#[test]
fn an_alert_that_keeps_failing_is_an_alarm_for_the_others_and_shows_no_secret() {
    let (broken, working) = (Hook::start(), Hook::start());
    let settings = |url: &str| {
        format!(
            "alerts:\n  ops: {{ webhook: '{url}/s3cret-path', headers: {{ X-Key: {{ file: key }} }} }}\n  \
             chief: {{ webhook: '{}' }}\nalarms: {{ notify: [ops, chief] }}",
            working.url
        )
    };
    let mut site = Site::new(&settings(&broken.url), NOTIFY);
    site.folder.write("key", "s3cret-key\n");
    let mut engine = site.run_and_cue(&["--log-level", "trace"]);
    assert_eq!(broken.next().headers["x-key"], "s3cret-key");
    broken.next().answer(&format!("302 Found\r\nLocation: {}", working.url));
    broken.next().answer("401 Unauthorized");
    broken.next().answer("503 Service Unavailable");
    let why = "the alert ops cannot be delivered: the answer was 503 Service Unavailable";
    assert_eq!(working.accept().text(), format!("Alarm: {why}"));

    let mended = Hook::start();
    site.configure(&settings(&mended.url));
    assert!(mended.accept().text().starts_with("the door is open"));
    assert!(working.accept().text().contains(why));
    engine.wait_for("alarm cleared");
    mended.assert_idle();
    assert!(!engine.output().contains("s3cret"));
    for file in std::fs::read_dir(site.folder.join("state")).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap_or_default();
        assert!(!String::from_utf8_lossy(&bytes).contains("s3cret"));
    }
}

#[test]
fn a_storm_comes_as_summaries_that_count_all_of_it() {
    let hook = Hook::start();
    let mut site = Site::new(&ops(&hook), "      - { script: storm }\n");
    site.folder
        .write("scripts/a.rhai", "fn storm() { for n in 0..60 { notify(\"ops\", `door ${n % 3}`); } }");
    let _engine = site.run_and_cue(&[]);
    let mut calls = Vec::new();
    while calls.iter().map(|call: &serde_json::Value| call["count"].as_u64().unwrap()).sum::<u64>() < 60 {
        calls.push(hook.accept().json());
    }
    assert!(
        calls.len() <= 5 && calls.iter().any(|call| call["text"].as_str().unwrap().starts_with("Summary of"))
    );
}

#[test]
fn a_missing_secret_is_an_alarm_before_it_is_needed() {
    let site = Site::new("alerts: { ops: { webhook: { file: url } } }", NOTIFY);
    let mut engine = site.folder.run(&[]);
    engine.wait_for("alarm: the alert ops cannot be delivered: cannot read url");
    site.folder.write("url", Hook::start().url);
    engine.wait_for("alarm cleared");
}

#[test]
fn a_damaged_outbox_is_set_aside_and_a_newer_one_refused() {
    let hook = Hook::start();
    let site = Site::new(&ops(&hook), NOTIFY);
    site.folder.write("state/alerts.db", "this is not a database, whatever its name may say");
    let mut engine = site.folder.run(&[]);
    assert!(hook.accept().text().contains("set aside as alerts.db.damaged-"));
    engine.stop();
    let file = rusqlite::Connection::open(site.folder.join("state/alerts.db")).unwrap();
    assert_eq!(file.execute("UPDATE state SET value = '2' WHERE key = 'format'", []), Ok(1));
    let run = site.folder.airlogic(&["run"]);
    assert!(run.status == 1 && run.stderr.contains("alerts.db: it has format 2"), "{run:#?}");
}

#[test]
fn a_rehearsal_logs_and_sends_nothing() {
    let hook = Hook::start();
    for flag in ["--simulate", "--dry-run"] {
        let site = Site::new(&ops(&hook), NOTIFY);
        let actions = format!("[{{ http: '{}/go' }}, {{ notify: ops, text: tick }}]", hook.url);
        site.folder.write("rules/tick.yaml", format!("rules: {{ tick: {{ every: 200ms, do: {actions} }} }}"));
        let mut engine = site.folder.run(&[flag]);
        for _ in 0..2 {
            engine.wait_for("tick requests GET");
            engine.wait_for("alert ops would be sent");
        }
        engine.stop();
        hook.assert_idle();
        assert!(!site.folder.join("state/alerts.db").exists());
    }
}

#[test]
fn the_alert_command_sends_once_past_any_proxy_and_says_how_it_went() {
    let (hook, proxy) = (Hook::start(), Hook::start());
    let settings = "alerts:
  ops: { webhook: { env: HOOK }, method: put, headers: { Title: '${text}' }, json: { say: '${severity}: ${text}' } }";
    let folder = Folder::with(&[("station.yaml", settings)]);
    for (answer, status, words) in [("200 OK", 0, "alert ops was delivered"), ("404 Not Found", 1, "was 404")]
    {
        let mut command = airlogic(&["alert", "ops", "--text", "\"é\"\r\nX: y"]);
        command.current_dir(folder.path()).env("HOOK", &hook.url).env("http_proxy", &proxy.url);
        let mut command = Process::start(command.env_remove("no_proxy").env_remove("NO_PROXY"));
        let call = hook.next().answer(answer);
        assert_eq!((&*call.line, &*call.headers["title"]), ("PUT /", "\"é\"  X: y"));
        assert_eq!(call.json(), json!({ "say": "notice: \"é\"\r\nX: y" }));
        command.wait_for(words);
        assert_eq!(command.exit_status(), Some(status));
    }
    let slip = finish(airlogic(&["alert", "opz"]).arg(folder.path()));
    assert!(slip.status == 1 && slip.stderr.contains("did you mean `ops`?"), "{slip:#?}");
}

#[test]
fn the_recipes_in_the_manual_send_what_their_services_take() {
    let manual = include_str!("../../../docs/alerts.md");
    let recipes = manual.split_once("## Recipes").unwrap().1.split("```yaml\n").nth(1).unwrap();
    let folder = Folder::with(&[("station.yaml", recipes.split("```").next().unwrap())]);
    let hook = Hook::start();
    let send = |name| {
        let mut command = airlogic(&["alert", name, "--text", "a <b>"]);
        command.envs(["SLACK_URL", "DISCORD_URL", "NTFY_URL"].map(|name| (name, &hook.url)));
        let _command = Process::start(command.env("NTFY_AUTH", "Bearer tk_x").current_dir(folder.path()));
        hook.accept()
    };
    assert_eq!(send("slack").json()["blocks"][0]["text"], json!({ "type": "plain_text", "text": "a <b>" }));
    assert_eq!(send("discord").json(), json!({ "content": "a <b>", "allowed_mentions": { "parse": [] } }));
    let ntfy = send("ntfy");
    assert_eq!((&*ntfy.body, &*ntfy.headers["authorization"]), ("a <b>", "Bearer tk_x"));
}

#[test]
fn faults_in_the_settings_are_explained_without_their_secrets() {
    let mail = |smtp| format!("ops: {{ email: a@example.org, from: b@example.org, smtp: {{ {smtp} }} }}");
    for (alerts, expected) in [
        ("ops: https://example.org/s3cret".into(), "station.yaml:2:3: the alert `ops` needs either"),
        ("ops: { url: 'https://example.org/s3cret' }".into(), "needs either"),
        ("ops: { webhook: example.org/s3cret }".into(), "starts with http://"),
        ("ops:\n    webhook:\n      example.org/s3cret".into(), "starts with http://"),
        ("ops: { webhook: 'https://example.org/s3cret', body: '${txet}' }".into(), "did you mean `text`?"),
        ("ops: { webhook: 'https://example.org/s3cret', heders: {} }".into(), "did you mean `headers`?"),
        ("ops: { webhook: { env: A } }\nalarms: { notify: [opz] }".into(), "did you mean `ops`?"),
        ("ops: { email: chief, from: b@example.org, smtp: { host: a } }".into(), "not an email address"),
        ("ops: { email: a@example.org, smtp: { host: a } }".into(), "`from:` is missing"),
        (mail("host: a, password: s3cret"), "go together"),
        (mail("host: a, tls: none, user: u, password: s3cret"), "in the clear"),
    ] {
        let check = Folder::with(&[("station.yaml", &format!("alerts:\n  {alerts}\n"))]).airlogic(&["check"]);
        assert!(check.status == 1 && check.stderr.contains(expected), "{check:#?}");
        assert!(!check.stderr.contains("s3cret"), "{check:#?}");
    }
}
