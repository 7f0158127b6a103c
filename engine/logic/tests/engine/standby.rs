//! An engine that stands by, takes over and stands down, with commits in the test's hands.

use airlogic_core::Value;
use airlogic_core::device::Report;
use airlogic_logic::{Engine, Happening, Now, Outputs, Saved, Successor, Trust, parse_time};

use crate::support::{NOTHING, duration, files, station};

const FAILOVER: &str = "
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 10s
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent }
        - { name: last, value: 103 }
";
const NOON: &str = "rules: { noon: { at: '12:00:10', do: { log: noon } } }";
const SPELL: &str =
    "rules: { spell: { when: node.gpi1.pin1, for: 10s, do: { log: long }, else: { log: over } } }";

/// An engine at 12:00 that follows `node`.
struct Peer {
    engine: Engine,
    now: Now,
}

impl Peer {
    fn new(rules: &str, given: &[(&str, Value)]) -> Self {
        let script = r#"on_event("node", |e| log(e.kind));"#;
        let script = if rules.contains("overheard") { script } else { "" };
        let station = station(&files(&[("rules/a.yaml", rules), ("scripts/a.rhai", script)]));
        let now = Now { wall: parse_time("2027-03-01 12:00", station.zone()).unwrap(), ..Now::default() };
        let mut peer = Self { engine: Engine::new(station), now };
        peer.engine.follow_holder(now, &Saved::new());
        peer.report(Report::Online);
        given.iter().for_each(|(point, value)| peer.input(point, value.clone()));
        peer
    }

    fn report(&mut self, report: Report) {
        let (node, _) = self.engine.station().units().next().unwrap();
        self.engine.report(self.now, node, Trust::Reported, [report]);
    }

    fn input(&mut self, point: &str, value: impl Into<Value>) {
        let key = self.engine.station().units().next().unwrap().1.device.catalogue().key(point).unwrap();
        self.report(Report::Value(key, value.into()));
    }

    fn take_over(&mut self, saved: &Saved) {
        self.engine.follow_holder(self.now, saved);
        self.engine.share_state(self.now, true);
        self.engine.start(self.now, saved.clone());
    }

    fn wait(&mut self, text: &str) {
        let step = duration("100ms");
        for _ in 0..duration(text).as_millis() / step.as_millis() {
            self.now = Now { mono: self.now.mono + step, wall: self.now.wall + step };
            self.engine.tick(self.now);
        }
    }

    fn reload(&mut self, more: &[(&str, &str)]) {
        let next = station(&files(more));
        self.engine.make_way_for(self.now, &next);
        self.engine.hand_over(&mut Successor::new(self.engine.station().clone(), next));
    }

    /// Gives what is then stored.
    fn commit(&mut self) -> Saved {
        let (ticket, saved) = (self.engine.take_changes().ticket, self.engine.saved().clone());
        self.engine.committed(self.now, ticket);
        saved
    }

    /// The writes, log lines and alarms since the last call.
    fn doings(&mut self) -> Vec<String> {
        let mut outputs = Outputs::default();
        self.engine.swap_outputs(&mut outputs);
        let short = |what| match what {
            Happening::Wrote { point, value, .. } => Some(format!("{point}={value}")),
            Happening::Log { text, .. } => Some(text),
            Happening::AlarmRaised(alarm) => Some(format!("alarm {}", alarm.key.kind)),
            Happening::AlarmCleared { alarm, .. } => Some(format!("cleared {}", alarm.key.kind)),
            _ => None,
        };
        outputs.records.into_iter().filter_map(|record| short(record.what)).collect()
    }
}

fn air_chain() -> Peer {
    Peer::new(
        FAILOVER,
        &[("dst1.source", 101.into()), ("input1.silent", false.into()), ("input2.silent", true.into())],
    )
}

/// What a holder of these rules has stored, some time before 12:00:10.
fn stored_by(mut holder: Peer) -> Saved {
    holder.take_over(&Saved::new());
    holder.commit()
}

#[test]
fn a_standby_does_nothing_refuses_writes_and_outlives_a_reload() {
    let mut peer = air_chain();
    peer.input("input1.silent", true);
    peer.reload(&[("rules/a.yaml", FAILOVER), ("rules/b.yaml", NOON)]);
    peer.wait("2m");
    assert!(peer.engine.write(peer.now, "node.dst1.source", 102.into()).is_err());
    peer.engine.stop(peer.now);
    assert_eq!(peer.doings(), NOTHING);
    assert!(!peer.engine.has_changes());
    assert_eq!(peer.engine.value("node.input1.silent"), Some(&true.into()));
}

#[test]
fn a_standby_shows_the_holders_vars() {
    let rules = "vars: { studio: 1 }";
    let (mut holder, mut standby) = (Peer::new(rules, &[]), Peer::new(rules, &[]));
    holder.take_over(&Saved::new());
    holder.engine.write(holder.now, "vars.studio", 2.into()).unwrap();
    standby.engine.follow_holder(standby.now, &holder.commit());
    assert_eq!(standby.engine.value("vars.studio"), Some(&2.into()));
    standby.engine.follow_holder(standby.now, &Saved::new());
    assert_eq!(standby.engine.value("vars.studio"), Some(&1.into()));
}

#[test]
fn a_silence_is_counted_from_before_the_takeover() {
    let mut peer = air_chain();
    peer.wait("1m");
    peer.input("input1.silent", true);
    peer.wait("7s");
    peer.take_over(&stored_by(air_chain()));
    peer.wait("2.9s");
    assert_eq!(peer.doings(), NOTHING);
    peer.wait("100ms");
    assert_eq!(peer.doings(), ["node.dst1.source=103", "alarm failover"]);
}

#[test]
fn a_source_that_the_last_holder_just_put_on_air_still_gets_its_time() {
    let (mut holder, mut standby) = (air_chain(), air_chain());
    holder.take_over(&Saved::new());
    standby.wait("1m");
    [&mut holder, &mut standby].into_iter().for_each(|peer| peer.input("dst1.source", 102));
    standby.wait("4s");
    standby.take_over(&holder.commit());
    standby.wait("5.9s");
    assert_eq!(standby.doings(), ["alarm failover"]);
    standby.wait("100ms");
    assert_eq!(standby.doings()[0], "node.dst1.source=101");
}

#[test]
fn a_timed_rule_waits_for_its_commit_however_long_and_is_not_repeated() {
    let (mut holder, mut standby) = (Peer::new(NOON, &[]), Peer::new(NOON, &[]));
    holder.take_over(&Saved::new());
    holder.wait("12s");
    assert_eq!(holder.doings(), NOTHING);
    let saved = holder.commit();
    assert_eq!(holder.doings(), ["noon"]);
    standby.wait("12s");
    standby.take_over(&saved);
    standby.commit();
    assert_eq!(standby.doings(), NOTHING);
}

#[test]
fn a_firing_that_waits_for_its_commit_outlives_a_reload() {
    for (rules, line) in [(NOON, "noon"), (SPELL, "long")] {
        let mut holder = Peer::new(rules, &[("gpi1.pin1", true.into())]);
        holder.take_over(&Saved::new());
        holder.wait("12s");
        holder.reload(&[("rules/a.yaml", "rules: { first: { do: { log: x } } }"), ("rules/b.yaml", rules)]);
        assert_eq!(holder.doings(), NOTHING);
        holder.commit();
        assert_eq!(holder.doings(), [line]);
    }
}

#[test]
fn a_firing_that_was_stored_and_not_made_passes_to_the_next_holder() {
    for (rules, line) in [(NOON, "noon"), (SPELL, "long")] {
        let given = [("gpi1.pin1", true.into())];
        let (mut holder, mut standby) = (Peer::new(rules, &given), Peer::new(rules, &given));
        holder.take_over(&Saved::new());
        holder.wait("10s");
        let ticket = holder.engine.take_changes().ticket;
        holder.engine.stand_down(holder.now);
        holder.engine.committed(holder.now, ticket);
        standby.wait("14s");
        standby.take_over(&holder.engine.stand_by(holder.now));
        standby.commit();
        assert_eq!((holder.doings(), standby.doings()), (vec![], vec![line.to_owned()]));
    }
}

#[test]
fn an_engine_that_cannot_know_what_has_fired_catches_up_with_nothing() {
    let mut peer = Peer::new(NOON, &[]);
    peer.wait("12s");
    peer.take_over(&stored_by(Peer::new(NOON, &[])));
    peer.engine.forgo_catching_up();
    peer.commit();
    peer.wait("1m");
    assert_eq!(peer.doings(), NOTHING);
}

#[test]
fn a_spell_is_stored_before_it_fires_and_one_that_ends_meanwhile_never_fired() {
    let given = [("gpi1.pin1", true.into())];
    let (mut holder, mut standby) = (Peer::new(SPELL, &given), Peer::new(SPELL, &given));
    holder.take_over(&Saved::new());
    holder.wait("12s");
    holder.input("gpi1.pin1", false);
    holder.commit();
    assert_eq!(holder.doings(), NOTHING);
    holder.input("gpi1.pin1", true);
    holder.wait("12s");
    standby.take_over(&holder.commit());
    assert_eq!(holder.doings(), ["long"]);
    standby.wait("1m");
    standby.commit();
    standby.input("gpi1.pin1", false);
    assert_eq!(standby.doings(), ["over"]);
}

#[test]
fn a_stopped_engine_runs_no_handler_and_forgets_its_rules_alarms_without_clearing_them() {
    let mut peer = Peer::new(&format!("{FAILOVER}# overheard"), &[("dst1.source", 900.into())]);
    peer.take_over(&Saved::new());
    peer.engine.set_alarm(peer.now, "reload", "engine", Some("refused".into()));
    assert_eq!(peer.doings(), ["alarm failover", "alarm reload"]);
    peer.engine.stand_down(peer.now);
    let (node, _) = peer.engine.station().units().next().unwrap();
    peer.engine.offline(peer.now, node, "it is unplugged");
    peer.engine.stand_by(peer.now);
    assert_eq!(peer.doings(), NOTHING);
    assert_eq!(peer.engine.alarms().map(|alarm| alarm.key.kind).collect::<Vec<_>>(), ["reload"]);
}
