//! What the node hears when an engine, or etcd, fails. With `--nocapture`, takeovers print their times.

use std::time::Instant;

use super::cluster::Cluster;
use super::site::{A, B, Site};
use crate::rack::mosquitto::Mosquitto;
use crate::support::eventually;

#[test]
#[ignore = "needs etcd"]
fn after_a_kill_the_standby_goes_on_from_the_holders_state() {
    let mut site = Site::running();
    site.machines[A].order(&["set", "vars.studio", "2"]);
    site.machines[A].order(&["fire", "door"]);
    site.node.wait_until("gpo3.pin1", "true");
    site.node.operate("input1.silent on");
    site.machines[B].wait_until("node.input1.silent", "true");
    assert_eq!(site.machines[B].to_amplifier.calls(), 0);

    let killed = Instant::now();
    site.machines[A].kill();
    println!("takeover after a kill: {:?}", site.wait_until_acting(B) - killed);
    site.node.wait_until("gpo3.pin1", "false");
    site.node.wait_until("dst1.source", "102");
    site.machines[B].wait_until("vars.studio", "2");
    site.machines[B].wait_until("amp.online", "true");
    site.machines[B].wait_for_alert("b took over main from a");

    site.node.operate("input1.silent off");
    site.machines[B].order(&["set", "rules.page.enabled", "off"]);
    site.machines[A].start();
    site.wait_until_standing_by(A);
    site.machines[B].kill();
    site.wait_until_acting(A);
    site.machines[A].wait_until("rules.air.state", "latched");
    site.machines[A].wait_until("rules.page.enabled", "false");
    assert_eq!(site.commands("DST").len(), 1);
    site.assert_took_turns(&[A, B, A]);
}

#[test]
#[ignore = "needs etcd"]
fn a_holder_that_was_paused_sends_nothing_when_it_wakes() {
    let mut site = Site::running();
    site.machines[A].order(&["fire", "door"]);
    site.machines[A].order(&["set", "rules.air.source", "backup"]);
    let paused = Instant::now();
    site.machines[A].process().signal("STOP");
    println!("takeover after a pause: {:?}", site.wait_until_acting(B) - paused);
    // An edge waits in its socket, and its pulse is over there but not here.
    site.node.operate("gpi1.pin1 on");
    site.machines[B].wait_for_alert("paged");
    site.machines[B].order(&["fire", "door"]);

    site.machines[A].process().signal("CONT");
    site.wait_until_standing_by(A);
    site.wait_until_acting(B);
    site.node.wait_until("gpo3.pin1", "true");
    assert!(!site.machines[A].process().output().contains("paged"));
    // The operator's choice stands, though the studio has been fit all along.
    assert_eq!(site.commands("DST").len(), 1);
    site.assert_took_turns(&[A, B]);
}

#[test]
#[ignore = "needs etcd and Mosquitto"]
fn the_new_holder_publishes_over_mqtt_and_undoes_the_late_will_of_the_old() {
    let (mut broker, mut site) = (Mosquitto::new(), Site::on(Cluster::start()));
    broker.start();
    let (host, port) = (broker.address.ip(), broker.address.port());
    for machine in &mut site.machines {
        machine.more_devices =
            format!("  broker: {{ driver: mqtt, host: {host}, port: {port}, publish: [vars.studio] }}");
        machine.configure(Some(""));
    }
    let mut heard = broker.overhear();
    site.start_both();
    site.machines[A].order(&["set", "vars.studio", "2"]);
    heard.wait_for("vars.studio 2");
    assert_eq!(heard.times("status online"), 1);

    site.machines[A].process().signal("STOP");
    site.wait_until_acting(B);
    heard.wait_for("status online");
    heard.wait_for("vars.studio 2");
    site.machines[A].kill();
    heard.wait_for("status offline");
    heard.wait_for("status online");
    site.machines[B].order(&["set", "vars.studio", "3"]);
    heard.wait_for("vars.studio 3");
    broker.overhear().wait_for_all(&["status online", "vars.studio 3"]);
    site.assert_took_turns(&[A, B]);
}

#[test]
#[ignore = "needs etcd"]
fn a_holder_that_is_cut_off_from_etcd_releases_its_pulse_and_stops_in_time() {
    let mut site = Site::running();
    site.machines[A].order(&["fire", "door"]);
    let cut = Instant::now();
    site.machines[A].cut_from_etcd(true);
    println!("takeover after a cut: {:?}", site.wait_until_acting(B) - cut);
    site.node.wait_until("gpo3.pin1", "false");
    let was_too_late = site.machines[A].process().output().contains("nothing more is sent");
    let senders: Vec<_> = site.commands("GPO 3").into_iter().map(|(machine, ..)| machine).collect();
    assert_eq!(senders, [A, if was_too_late { B } else { A }]);
    site.machines[A].wait_for_alert("a has no quorum of etcd for main, and may not act");

    site.machines[B].order(&["set", "vars.studio", "3"]);
    site.machines[A].cut_from_etcd(false);
    site.wait_until_standing_by(A);
    site.machines[A].wait_for_alert("Cleared");
    site.machines[A].wait_until("vars.studio", "3");
    site.assert_took_turns(&[A, B]);
}

#[test]
#[ignore = "needs etcd"]
fn one_member_of_etcd_may_be_lost_but_without_a_quorum_nobody_acts() {
    let mut site = Site::on(Cluster::start());
    // Long enough for an election that takes several ballots.
    site.machines.iter().for_each(|machine| machine.configure(Some("lease: 8s")));
    site.start_both();
    let leader = site.etcd.leader();
    site.etcd.kill(leader);
    let seconds = site.commands("second").len();
    eventually("more than a lease has passed", || site.commands("second").len() > seconds + 9);
    assert!(!site.machines[A].process().output().contains("standing down"));

    site.etcd.kill((leader + 1) % 3);
    site.machines.iter().for_each(|machine| drop(machine.wait_for_alert("no quorum")));
    eventually("nobody acts", || site.machines.iter().all(|machine| machine.status()["acting"] == false));
    assert!(site.machines[A].command(&["set", "vars.studio", "2"]).stderr.contains("without etcd"));
    let stopped = site.commands("beat").len();
    site.etcd.revive(leader);
    eventually("one acts again", || site.commands("beat").len() > stopped + 10);
    let holder = site.commands("beat").last().unwrap().0;
    site.wait_until_acting(holder);
    site.wait_until_standing_by(1 - holder);
    site.assert_took_turns(&[A, B][..=holder]);
}

#[test]
#[ignore = "needs etcd"]
fn the_chosen_engine_acts_without_a_quorum_and_brings_its_state_back() {
    let mut site = Site::running();
    site.machines[B].configure(Some("without_quorum: act"));
    eventually("the choice is known", || {
        site.machines[A].status()["standby"]["others"][0]["may_act_alone"] == true
    });
    site.wait_until_acting(A);
    (0..2).for_each(|member| site.etcd.kill(member));
    site.wait_until_acting(B);
    site.machines[B].wait_for_alert("acts without a lease");
    site.machines[B].order(&["set", "vars.studio", "4"]);

    (0..2).for_each(|member| site.etcd.revive(member));
    site.wait_until_standing_by(A);
    site.wait_until_acting(B);
    site.machines[A].wait_until("vars.studio", "4");
    site.assert_took_turns(&[A, B]);
}

#[test]
#[ignore = "needs etcd"]
fn a_full_etcd_raises_an_alarm_and_stops_no_rule() {
    let site = Site::running();
    let mut notes = (0..).map(|number| format!("{number}{}", "x".repeat(60_000)));
    eventually("etcd is full", || {
        site.machines[A]
            .command(&["set", "vars.note", &notes.next().unwrap()])
            .stderr
            .contains("space exceeded")
    });
    site.machines[A].wait_for_alert("etcd refuses the state");
    let seconds = site.commands("second").len();
    eventually("more than a lease has passed", || site.commands("second").len() > seconds + 4);
    site.assert_took_turns(&[A]);
}
