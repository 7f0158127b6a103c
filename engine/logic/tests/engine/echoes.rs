//! Devices that answer late, not at all, or with a refusal, which the bench's never do.

use airlogic_core::Value;
use airlogic_core::device::{Command, Order, Report};
use airlogic_logic::{DeviceId, Engine, Now, Outputs, Saved, Trust};

use crate::support::{NOTHING, duration, files, station};

/// An engine whose one device, `node`, is played by the test.
struct Wire {
    engine: Engine,
    node: DeviceId,
    now: Now,
}

impl Wire {
    fn start(rules: &str, values: &[(&str, Value)]) -> Self {
        let station = station(&files(&[("rules/a.yaml", rules)]));
        let node = station.units().next().unwrap().0;
        let now = Now { wall: "2027-03-01T17:00:00Z".parse().unwrap(), ..Now::default() };
        let mut wire = Self { engine: Engine::new(station), node, now };
        wire.engine.start(now, Saved::new());
        wire.connect(values);
        wire
    }

    fn connect(&mut self, values: &[(&str, Value)]) {
        self.engine.report(self.now, self.node, Trust::Reported, [Report::Online]);
        values.iter().for_each(|(point, value)| self.say(point, value.clone()));
    }

    fn say(&mut self, point: &str, value: impl Into<Value>) {
        self.tell(Trust::Reported, point, value);
    }

    fn tell(&mut self, trust: Trust, point: &str, value: impl Into<Value>) {
        let key = self.engine.station().unit(self.node).device.catalogue().key(point).unwrap();
        self.engine.report(self.now, self.node, trust, [Report::Value(key, value.into())]);
    }

    fn wait(&mut self, text: &str) {
        let end = self.now.mono + duration(text);
        while self.now.mono < end {
            let next = self.engine.deadline().map_or(end, |deadline| deadline.min(end));
            self.now = Now { mono: next, wall: self.now.wall + next.since(self.now.mono) };
            self.engine.tick(self.now);
        }
    }

    fn commands(&mut self) -> Vec<Command> {
        let mut outputs = Outputs::default();
        self.engine.swap_outputs(&mut outputs);
        outputs.commands.into_iter().map(|(_, command)| command).collect()
    }

    fn written(&mut self) -> Vec<String> {
        let value = |command: Command| match command.order {
            Order::Write(_, value) => value.to_string(),
            Order::Send(text) => text.to_string(),
        };
        self.commands().into_iter().map(value).collect()
    }

    fn alarms(&self) -> Vec<&str> {
        self.engine.alarms().map(|alarm| alarm.key.kind).collect()
    }
}

const AIR: &str = "rules: { air: { failover: { switch: node.dst1.source, sources: [
    { name: studio, value: 101, fails_when: node.input1.silent }, { name: backup, value: 102 }, { name: third, value: 103 }] } } }";

fn failing() -> Wire {
    let mut wire = Wire::start(AIR, &[("dst1.source", 101.into()), ("input1.silent", true.into())]);
    wire.wait("10s");
    wire
}

#[test]
fn an_unconfirmed_switch_is_repeated_with_an_alarm_and_its_late_echo_is_not_the_operators() {
    let mut wire = failing();
    wire.say("dst1.source", 101);
    wire.wait("5s");
    assert_eq!(wire.written(), ["102"; 3]);
    assert_eq!(wire.alarms(), ["failover", "unconfirmed"]);
    wire.say("dst1.source", 102);
    wire.say("input1.silent", false);
    assert_eq!(wire.alarms(), ["failover"]);
    wire.wait("30s");
    assert_eq!(wire.written(), ["101"]);
}

#[test]
fn an_echo_that_comes_after_the_return_is_undone() {
    let mut wire = failing();
    wire.say("input1.silent", false);
    wire.wait("40s");
    wire.written();
    wire.say("dst1.source", 102);
    assert_eq!(wire.written(), ["101"]);
    assert_eq!(wire.engine.value("rules.air.state"), Some(&"normal".into()));
}

#[test]
fn an_operator_who_steps_in_during_a_switch_wins() {
    let mut wire = failing();
    wire.say("dst1.source", 555);
    wire.wait("1m");
    assert_eq!(wire.written(), ["102"]);
    assert_eq!(wire.engine.value("rules.air.state"), Some(&"manual".into()));
}

#[test]
fn a_refused_switch_is_tried_again_at_a_pace() {
    let mut wire = failing();
    for _ in 0..3 {
        let [command] = wire.commands().try_into().unwrap();
        wire.engine.report(wire.now, wire.node, Trust::Reported, [Report::Refused(command, "busy".into())]);
        assert_eq!(wire.alarms(), ["failover", "unconfirmed"]);
        wire.wait("2s");
    }
}

#[test]
fn late_echoes_cause_no_extra_edge() {
    let mut wire = Wire::start(
        "rules: { s: { snake: { from: node.gpi1.pin1, to: node.gpo1.pin1 } } }",
        &[("gpi1.pin1", false.into()), ("gpo1.pin1", false.into())],
    );
    let edges = [true, false, true, false];
    edges.iter().for_each(|edge| wire.say("gpi1.pin1", *edge));
    wire.wait("1s");
    edges.iter().for_each(|edge| wire.say("gpo1.pin1", *edge));
    wire.wait("1m");
    assert_eq!(wire.written(), edges.map(|edge| edge.to_string()));
}

#[test]
fn a_holder_waits_for_first_values_so_a_restart_blinks_nothing() {
    let mut wire =
        Wire::start("rules: { k: { keep: { node.gpo1.pin1: node.gpi1.pin1 }, if_unknown: false } }", &[]);
    wire.wait("500ms");
    wire.say("gpi1.pin1", true);
    wire.wait("500ms");
    wire.say("gpo1.pin1", true);
    wire.wait("1m");
    assert_eq!(wire.written(), NOTHING);
}

#[test]
fn a_release_sent_into_a_dead_link_is_sent_again() {
    let mut wire = Wire::start(
        "rules: { r: { when: node.gpi1.pin1, do: { pulse: node.gpo1.pin1 } } }",
        &[("gpi1.pin1", false.into())],
    );
    wire.say("gpi1.pin1", true);
    wire.tell(Trust::Assumed, "gpo1.pin1", true);
    wire.wait("100ms");
    wire.tell(Trust::Assumed, "gpo1.pin1", false);
    wire.wait("10s");
    assert_eq!(wire.written(), ["true", "false"]);
    wire.engine.offline(wire.now, wire.node, "mute");
    wire.connect(&[("gpi1.pin1", true.into()), ("gpo1.pin1", true.into())]);
    assert_eq!(wire.written(), ["false"]);
}

#[test]
fn a_timed_rule_waits_to_be_stored_but_not_for_a_disk_that_is_stuck() {
    let mut wire =
        Wire::start("rules: { r: { at: ['12:01', '12:02'], do: { send: node, text: SAVE } } }", &[]);
    wire.wait("1m");
    assert_eq!(wire.written(), NOTHING);
    let changes = wire.engine.take_changes();
    assert!(changes.entries.iter().any(|(key, state)| key == "rule/r"
        && state.as_ref().unwrap().contains(r#""fired":"2027-03-01T17:01:00Z""#)));
    wire.engine.committed(wire.now, changes.ticket);
    assert_eq!(wire.written(), ["SAVE"]);
    wire.wait("61s");
    assert_eq!(wire.written(), ["SAVE"]);
}

#[test]
fn a_busy_snake_is_no_runaway() {
    let rules = "rules: { a: { snake: { from: node.gpi1, to: node.gpo1 } }, b: { snake: { from: node.gpo1, to: node.gpo2 } } }";
    let mut wire =
        Wire::start(rules, &["gpi1.pin1", "gpo1.pin1", "gpo2.pin1"].map(|pin| (pin, false.into())));
    for edge in (0..5000).map(|count| count % 2 == 0) {
        ["gpi1.pin1", "gpo1.pin1", "gpo2.pin1"].iter().for_each(|pin| wire.say(pin, edge));
    }
    assert_eq!((wire.written().len(), wire.alarms().len()), (10_000, 0));
}
