//! What an engineer does with a group.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Instant;

use super::cluster::Cluster;
use super::site::{A, B, Machine, Site};
use crate::support::{eventually, finish};

fn metrics(machine: &Machine) -> String {
    let (host, mut text) = (machine.address.trim_start_matches("http://"), String::new());
    let mut stream = TcpStream::connect(host).unwrap();
    write!(stream, "GET /metrics HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
    stream.read_to_string(&mut text).unwrap();
    text
}

#[test]
#[ignore = "needs etcd"]
fn a_handover_and_a_clean_stop_pass_the_lease_on() {
    let mut site = Site::running();
    let refusal = format!("b is a standby: the holder is a, at {}", site.machines[A].address);
    for order in [&["set", "vars.studio", "2"][..], &["fire", "door"], &["reset", "air"], &["handover"]] {
        let refused = site.machines[B].command(order);
        assert!(refused.status == 1 && refused.stderr.contains(&refusal), "{refused:?}");
    }
    site.machines[A].order(&["set", "rules.air.source", "backup"]);
    site.machines[A].wait_for_alert("air is on backup");

    assert_eq!(site.machines[A].order(&["handover"]), "b is the holder of main");
    site.wait_until_acting(B);
    site.wait_until_standing_by(A);
    site.machines[B].wait_until("amp.online", "true");
    site.machines[B].wait_for_alert("air is on backup");
    site.machines[B].order(&["fire", "door"]);

    let stopped = Instant::now();
    site.machines[B].process().signal("TERM");
    println!("takeover after a stop: {:?}", site.wait_until_acting(A) - stopped);
    assert_eq!(site.machines[B].process().exit_status(), Some(0));
    site.node.wait_until("gpo3.pin1", "false");
    // It is told anew, and was not told as cleared in between.
    assert!(!site.machines[A].wait_for_alert("air is on backup").contains("Cleared"));
    assert!(site.machines[A].command(&["handover"]).stderr.contains("no standby to hand over to"));
    site.assert_took_turns(&[A, B, A]);
    let beats = site.commands("beat");
    let gap = beats.windows(2).find(|pair| pair[0].0 != pair[1].0).map(|pair| pair[1].2 - pair[0].2);
    println!("between beats at a handover: {:?}", gap.unwrap());
}

#[test]
#[ignore = "needs etcd, Chromium, Node.js, and `npm ci` in tests/browser"]
fn status_metrics_and_the_dashboard_show_the_roles_and_rules_that_differ() {
    let mut site = Site::running();
    let status = site.machines[B].order(&["status"]);
    assert!(status.contains("b  standby") && status.contains("a  holder") && !status.contains("different"));
    let shown = metrics(&site.machines[B]);
    for line in
        [r#"role{engine="a",role="holder"} 1"#, r#"role{engine="b",role="holder"} 0"#, "rules_differ 0"]
    {
        assert!(shown.contains(&format!("airlogic_standby_{line}")), "{shown}");
    }

    site.machines[B].folder.write("rules/more.yaml", "vars: { more: 1 }\n");
    eventually("a warns", || site.machines[A].order(&["status"]).contains("a and b have different rules"));
    assert!(metrics(&site.machines[B]).contains("airlogic_standby_rules_differ 1"));
    let mut browser = Command::new("node");
    browser
        .args(["tests/browser/group.js", &site.machines[B].address])
        .current_dir(env!("CARGO_MANIFEST_DIR"));
    let page = finish(&mut browser);
    let holder = format!("holder {}", site.machines[A].address);
    for words in ["standby this engine", &holder, "b and a have different rules"] {
        assert!(page.stdout.contains(words), "{page:?}");
    }
    site.machines[A].folder.write("rules/more.yaml", "vars: { more: 1 }\r\n");
    eventually("they agree", || metrics(&site.machines[A]).contains("airlogic_standby_rules_differ 0"));
    site.machines[A].kill();
    site.wait_until_acting(B);
    site.assert_took_turns(&[A, B]);
}

#[test]
#[ignore = "needs etcd"]
fn state_comes_into_a_new_group_and_out_of_it_again() {
    let mut site = Site::on(Cluster::start());
    // More than one transaction takes, or one page.
    let vars: String = (1..=1100).map(|n| format!("  v{n}: 0\n")).collect();
    let fill: String = (1..=1100).map(|n| format!("vars.v{n}: {n}, ")).collect();
    for machine in &site.machines {
        machine.folder.write(
            "rules/many.yaml",
            format!("vars:\n{vars}rules: {{ fill: {{ do: {{ set: {{ {fill} }} }} }} }}\n"),
        );
    }
    site.machines[A].configure(None);
    site.machines[A].start();
    site.machines[A].order(&["fire", "fill"]);

    site.machines[A].configure(Some(""));
    site.machines[A].process().wait_for("a is the holder of main");
    site.machines[B].start();
    site.machines[B].wait_until("vars.v999", "999");
    site.machines[A].order(&["set", "vars.studio", "5"]);
    site.machines[B].wait_until("vars.studio", "5");

    // Each goes on by itself from its own disk: one after a restart, and one after a reload.
    (0..3).for_each(|member| site.etcd.kill(member));
    site.machines[B].process().stop();
    site.machines[A].configure(None);
    eventually("a acts by itself", || {
        let status = site.machines[A].status();
        status["acting"] == true && status["standby"].is_null()
    });
    site.wait_until_acting(A);
    site.machines[A].wait_until("vars.studio", "5");
    site.machines[A].kill();
    site.machines[B].configure(None);
    site.machines[B].start();
    assert_eq!(site.machines[B].order(&["get", "vars.v1", "vars.studio"]), "vars.v1 = 1\nvars.studio = 5");
}

#[test]
#[ignore = "needs etcd"]
fn state_of_a_newer_release_is_refused_and_groups_keep_apart() {
    let mut site = Site::on(Cluster::start());
    for (key, value) in [("main/stamp", r#"{"format":2}"#), ("main2/holder", "")] {
        assert_eq!(site.etcd.ctl(&["put", &format!("airlogic/{key}"), value]).status, 0);
    }
    site.machines[A].configure(Some("without_quorum: act"));
    site.machines[A].start();
    site.machines[A].wait_for_alert("a newer release of airlogic wrote");
    assert_eq!(site.commands(""), []);
    site.etcd.ctl(&["del", "airlogic/main/stamp"]);
    site.wait_until_acting(A);
}

#[test]
#[ignore = "needs etcd and trustme"]
fn tls_and_a_login_are_used_and_a_wrong_password_is_told() {
    let mut site = Site::on(Cluster::start_secure());
    for order in [
        "user add root:top",
        "user add air:sesame",
        "role add air",
        "role grant-permission air --prefix=true readwrite airlogic/main/",
        "user grant-role air air",
        "auth enable",
    ] {
        let done = site.etcd.ctl(&order.split(' ').collect::<Vec<_>>());
        assert_eq!(done.status, 0, "{done:?}");
    }
    let files = ["client.pem", "server.pem", "server.key"].map(|name| site.etcd.folder.join(name));
    let [ca, certificate, key] = files.each_ref().map(|path| path.display());
    let login = "user: air, password: { file: password }";
    for machine in &site.machines {
        machine.configure(Some(&format!(
            "tls: {{ ca: {ca}, certificate: {certificate}, key: {key} }}, {login}"
        )));
        machine.folder.write("password", "sesame");
    }
    site.machines[B].folder.write("password", "wrong");
    site.machines[A].start();
    site.wait_until_acting(A);
    site.machines[B].start();
    site.machines[B].wait_for_alert("authentication failed");
    site.machines[B].folder.write("password", "sesame");
    site.wait_until_standing_by(B);

    // This ends the tokens that it has.
    site.etcd.ctl(&["--user=root:top", "user", "delete", "air"]);
    for order in ["user add air:sesame", "user grant-role air air"] {
        site.etcd.ctl(&format!("--user=root:top {order}").split(' ').collect::<Vec<_>>());
    }
    // While it had no user, etcd refused the state, and a takeover could repeat a firing of that time.
    eventually("the state is stored again", || {
        site.machines[A].command(&["set", "vars.studio", "2"]).status == 0
    });
    site.machines[A].kill();
    site.wait_until_acting(B);

    site.machines[A].configure(Some(login));
    site.machines[A].start();
    site.machines[A].wait_for_alert("certificate");
    site.assert_took_turns(&[A, B]);
}
