//! Replays of what an engine did among imperfect devices.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::{Moment, Value, units};
use airlogic_logic::{
    Capture, Difference, Findings, Happening, Lifecycle, Now, Record, Replay, Scope, Snapshot, Station,
};
use jiff::{SignedDuration, Timestamp};

use super::world::World;
use super::{NODE, RACK, SCRIPT, seeds};
use crate::support::{duration, files, station};

enum Past {
    Record(Moment, Record),
    Snapshot(Now, u64, String),
    Gap(Timestamp),
}

/// A world, and its history.
struct Tape {
    world: World,
    past: Vec<Past>,
    last_id: u64,
}

fn with_rules(rules: &str) -> Arc<Station> {
    station(&files(&[("rules/a.yaml", rules), ("scripts/a.rhai", SCRIPT)]))
}

impl Tape {
    fn new(rules: &str, seed: u64) -> Self {
        let now = Now { wall: "2027-03-01T16:58:00.0005Z".parse().unwrap(), ..Now::default() };
        let mut world = World::new(with_rules(rules), now, seed);
        // No real device answers in no time.
        world.lag = world.lag.max(Duration::from_millis(1));
        for (port, pin) in (1..=3).flat_map(|port| (1..=5).map(move |pin| (port, pin))) {
            world.put(&format!("rack.gpi{port}.pin{pin}"), false);
            world.put(&format!("node.gpo{port}.pin{pin}"), false);
            world.put(&format!("rack.input{port}.silent"), false);
            world.put(&format!("node.dst{port}.source"), 100 + port);
        }
        let mut tape = Self { world, past: Vec::new(), last_id: 0 };
        tape.start();
        tape
    }

    /// With devices that answer quickly.
    fn calm(rules: &str) -> Self {
        let mut tape = Self::new(rules, 0);
        (tape.world.lag, tape.world.assumes_pins) = (Duration::from_millis(5), false);
        tape.wait("5s");
        tape
    }

    fn act(&mut self, act: impl FnOnce(&mut World)) {
        act(&mut self.world);
        for record in self.world.records.drain(..) {
            self.last_id = record.id;
            self.past.push(Past::Record(self.world.now.mono, record));
        }
    }

    fn put(&mut self, point: &str, value: impl Into<Value>) {
        self.act(|world| world.put(point, value));
    }

    fn wait(&mut self, text: &str) {
        let end = self.world.now.mono + duration(text);
        while self.world.now.mono < end {
            self.act(|world| world.advance(end));
        }
    }

    fn note(&mut self, stage: Lifecycle) {
        self.world.engine.note(self.world.now, Happening::Lifecycle { stage, text: String::new() });
    }

    fn keep(&mut self, snapshot: &Snapshot) {
        self.past.push(Past::Snapshot(
            self.world.now,
            self.last_id,
            serde_json::to_string(snapshot).unwrap(),
        ));
    }

    fn snapshot(&mut self) {
        let snapshot = self.world.engine.capture(self.world.now).develop();
        self.keep(&snapshot);
    }

    fn start(&mut self) {
        self.keep(
            &Capture::before_start(Arc::clone(self.world.engine.station()), self.world.saved.clone())
                .develop(),
        );
        self.world.engine.number_records_after(self.last_id);
        self.note(Lifecycle::Start);
        self.act(World::start);
        self.act(|world| [NODE, RACK].into_iter().for_each(|device| world.connect(device)));
    }

    fn stop(&mut self) {
        self.note(Lifecycle::Stop);
        self.act(|world| world.halt(true));
    }

    /// Loses all history but a new snapshot.
    fn prune(&mut self) {
        self.past.clear();
        self.snapshot();
    }

    fn replay(&self, rules: &str) -> Findings {
        let scope =
            Scope { since: Timestamp::MIN, until: Timestamp::MAX, tolerance: Duration::from_millis(100) };
        let mut replay = Replay::new(with_rules(rules), scope);
        for past in &self.past {
            match past {
                Past::Record(mono, record) => replay.record(*mono, record.clone()),
                Past::Snapshot(now, after, text) => {
                    replay.snapshot(*now, *after, serde_json::from_str(text).unwrap())
                }
                Past::Gap(time) => replay.gap(*time, "too many"),
            }
        }
        replay.finish()
    }

    fn differences(&self, rules: &str) -> Vec<String> {
        let short = |difference: Difference| match difference {
            Difference::Added(sending) => format!("+ {}", sending.text),
            Difference::Dropped(sending) => format!("- {}", sending.text),
            Difference::Moved(was, sending) => {
                let seconds = sending.time.duration_since(was).as_secs_f64().round();
                format!("{seconds:+} {}", sending.text)
            }
        };
        self.replay(rules).differences.into_iter().map(short).collect()
    }

    fn disturb(&mut self, random: &mut fastrand::Rng) {
        let (device, number) = (random.usize(..2), random.u32(1..=3));
        let mut flip = |point: String| self.put(&point, *self.world.get(&point) == false.into());
        match random.u32(..100) {
            0..20 => flip(format!("rack.gpi1.pin{number}")),
            20..30 => flip("rack.gpi2.pin1".into()),
            30..48 => flip(format!("rack.input{number}.silent")),
            48..53 => flip("rack.gpi3.pin1".into()),
            53..56 => flip("node.gpo3.pin1".into()),
            56..60 => self.put("node.dst1.source", 100 + number),
            60..63 => drop(self.world.engine.write(self.world.now, "rules.air.source", "c".into())),
            63..65 => drop(self.world.engine.reset(self.world.now, "air")),
            65..67 => drop(self.world.engine.fire_rule(self.world.now, "press")),
            67..70 => self.act(|world| world.disconnect(device)),
            70..73 => self.act(|world| world.mute(device)),
            73..90 => self.act(|world| world.connect(device)),
            90..92 => self.snapshot(),
            92..94 => {
                self.act(|world| world.reload(Arc::clone(world.engine.station())));
                self.note(Lifecycle::Reload);
            }
            94..98 => {
                if number == 1 {
                    self.stop()
                } else {
                    self.act(|world| world.halt(false))
                }
                self.wait(&format!("{}ms", random.u32(1..40_000)));
                self.start();
            }
            _ => self.world.now.wall += SignedDuration::from_secs([-2, 3 * 3600, -90][number as usize - 1]),
        }
        self.act(|world| world.advance(world.now.mono));
    }
}

const AIR: &str = "
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 10s
      return_after: 20s
      sources: [{ name: a, value: 101, fails_when: rack.input1.silent }, { name: b, value: 102 }]
";

#[test]
fn unchanged_rules_show_no_difference_whatever_happened() {
    // A firing that catches up waits for the disk, and so races a device's first values.
    let rules = &include_str!("station.yaml").replace("catch_up: 30s, ", "");
    // In the first, the clock is stepped to just after a full minute.
    for seed in seeds(&[732], 30) {
        let (mut tape, mut random) = (Tape::new(rules, seed), fastrand::Rng::with_seed(!seed));
        for _ in 0..150 {
            let longest = [2, 200, 3000, 30_000][random.usize(..4)];
            // With a fraction, so that no input comes at the very instant of a timer.
            tape.wait(&format!("{}.{:06}ms", random.u32(..longest), random.u32(1..1_000_000)));
            tape.disturb(&mut random);
        }
        let findings = tape.replay(rules);
        if let Some(first) = findings.differences.first() {
            let time = first.sending().time;
            for past in &tape.past {
                if let Past::Record(_, record) = past
                    && (-15..5).contains(&record.time.duration_since(time).as_secs())
                {
                    eprintln!("{} {} ({}) {}", record.time, record.id, record.cause, record.what);
                }
            }
            panic!("SEED={seed} (lag {}): {first:?}", units::show_duration(tape.world.lag));
        }
        assert!(findings.unchanged > 10, "SEED={seed}");
    }
}

#[test]
fn an_edited_failover_moves_or_drops_its_switches() {
    let mut tape = Tape::calm(AIR);
    for (is_silent, lasting) in [(true, "15s"), (false, "60s"), (true, "7s"), (false, "4h")] {
        tape.put("rack.input1.silent", is_silent);
        tape.wait(lasting);
    }
    tape.stop();
    let (to_backup, back) = ("air sets node.dst1.source to 102", "air sets node.dst1.source to 101");
    assert_eq!(tape.differences(&AIR.replace("10s", "12s")), [format!("+2 {to_backup}")]);
    // The recorded switch was our own, so it is not taken for an operator's.
    assert_eq!(tape.differences(&AIR.replace("10s", "30s")), [format!("- {to_backup}"), format!("- {back}")]);
    assert_eq!(
        tape.differences(&AIR.replace("10s", "5s")),
        [format!("-5 {to_backup}"), format!("+ {to_backup}"), format!("+ {back}")]
    );
}

#[test]
fn a_route_that_only_the_old_rules_made_is_not_found_after_an_outage() {
    let mut tape = Tape::calm(AIR);
    tape.put("rack.input1.silent", true);
    tape.wait("15s");
    tape.act(|world| world.disconnect(NODE));
    tape.act(|world| world.connect(NODE));
    tape.wait("30s");
    tape.stop();
    assert_eq!(tape.differences(&AIR.replace("10s", "30s")), ["+20 air sets node.dst1.source to 102"]);
}

#[test]
fn values_of_one_message_replay_together() {
    let rules = "rules: { both: { keep: { node.gpo1.pin1: rack.gpi1.pin1 && rack.gpi1.pin2 } } }";
    let one_alone = "rules: { both: { keep: { node.gpo1.pin1: rack.gpi1.pin1 != rack.gpi1.pin2 } } }";
    let play = |is_one_message: bool| {
        let mut tape = Tape::calm(rules);
        let (rack, unit) =
            tape.world.engine.station().units().nth(RACK).map(|(id, unit)| (id, unit.clone())).unwrap();
        let report = |name| {
            airlogic_core::device::Report::Value(unit.device.catalogue().key(name).unwrap(), true.into())
        };
        let between = (!is_one_message).then_some(airlogic_core::device::Report::EndOfMessage);
        let reports = [report("gpi1.pin1")].into_iter().chain(between).chain([report("gpi1.pin2")]);
        tape.world.engine.report(tape.world.now, rack, airlogic_logic::Trust::Reported, reports);
        tape.act(|world| world.advance(world.now.mono));
        tape.wait("1s");
        tape.stop();
        tape.differences(one_alone)
    };
    assert_eq!(play(true), ["- both sets node.gpo1.pin1 to true"]);
    assert_eq!(play(false)[0], "+ both sets node.gpo1.pin1 to false");
}

#[test]
fn a_replay_from_a_snapshot_has_the_state_and_the_counts_of_that_time() {
    let rules = format!(
        "vars: {{ presses: 0 }}{AIR}
  count: {{ when: rack.gpi1.pin1, do: {{ set: {{ vars.presses: vars.presses + 1, node.dst2.source: '${{vars.presses + 200}}' }} }} }}
  calm: {{ when: rack.gpi1.pin1, cooldown: 5m, do: {{ pulse: node.gpo1.pin1, for: 45s }} }}
  beat: {{ every: 70s, do: {{ pulse: node.gpo1.pin2 }} }}
  long: {{ when: rack.gpi1.pin3, for: 2m, do: {{ pulse: node.gpo1.pin3 }} }}"
    );
    let mut tape = Tape::calm(&rules);
    ["rack.gpi1.pin1", "rack.gpi1.pin3", "rack.input1.silent"]
        .into_iter()
        .for_each(|point| tape.put(point, true));
    tape.wait("30s");
    tape.prune();
    for (point, value) in [("rack.gpi1.pin1", false), ("rack.gpi1.pin1", true), ("rack.input1.silent", false)]
    {
        tape.wait("1m");
        tape.put(point, value);
    }
    tape.wait("1m");
    tape.stop();
    let findings = tape.replay(&rules);
    assert!(findings.differences.is_empty(), "{findings:#?}");
    // The route, the return, three beats and the long press; each pulse is two.
    assert_eq!(findings.unchanged, 10);
}

#[test]
fn a_gap_is_left_out_with_a_warning_and_the_rest_is_compared() {
    let mut tape = Tape::calm(AIR);
    let (kept, time) = (tape.past.len(), tape.world.now.wall);
    tape.put("rack.input1.silent", true);
    tape.wait("15s");
    tape.past.truncate(kept);
    tape.past.push(Past::Gap(time));
    tape.snapshot();
    tape.put("rack.input1.silent", false);
    tape.wait("1m");
    tape.stop();
    let findings = tape.replay(AIR);
    assert!(findings.differences.is_empty() && findings.unchanged == 1, "{findings:#?}");
    assert_eq!(findings.warnings, ["a gap at Mon 2027-03-01 11:58:05 EST is left out: too many"]);
}

#[test]
fn points_that_are_read_and_were_not_recorded_are_named() {
    let mut tape = Tape::calm(AIR);
    tape.stop();
    let more = "  new: { when: console.fader1.on, do: { set: { console.fader2.on: true } } }
  any: { changed: 'node.gpi*.pin1', do: { log: hello } }";
    assert_eq!(
        tape.replay(&format!("{AIR}{more}")).warnings,
        ["history has no value for console.fader1.on, node.gpi*.pin1, so the rules saw none"]
    );
}
