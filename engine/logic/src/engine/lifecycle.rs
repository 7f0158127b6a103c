//! Building, starting and stopping an engine.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::agenda::Agenda;
use super::review::Review;
use super::runaway::Cause;
use super::saved::{Ledger, Saved};
use super::scripts::ScriptState;
use super::state::{Holder, Link, Reader, RuleState};
use super::switcher::Switcher;
use super::{Engine, Now, Outputs};
use crate::ids::{PointId, RuleId, SensorId, SignalId};
use crate::station::{Body, React, Rule, Station, Trigger};

impl Engine {
    /// An engine that only follows its devices until it is started.
    pub fn new(station: Arc<Station>) -> Self {
        let mut engine = Self {
            now: Now::default(),
            acting: false,
            disrupted: false,
            is_state_shared: false,
            vigil: None,
            points: station.points.clone(),
            slots: Vec::new(),
            sampled: vec![None; station.sensors.len()],
            rules: station.rules.iter().map(|rule| RuleState::new(rule).into()).collect(),
            scripts: station.scripts.iter().map(ScriptState::new).collect(),
            links: station.units().map(|_| Link::default()).collect(),
            wild_readers: Default::default(),
            moves: Vec::new(),
            stale_signals: BTreeMap::new(),
            jobs: VecDeque::new(),
            cause: Cause::default(),
            nesting: 0,
            agenda: Agenda::new(),
            wall_agenda: Agenda::new(),
            alarms: BTreeMap::new(),
            ledger: Ledger::default(),
            last_record: 0,
            outputs: Outputs::default(),
            station,
        };
        engine.build_index();
        engine
    }

    fn build_index(&mut self) {
        let station = Arc::clone(&self.station);
        self.adopt_new_points();
        PointId::all(self.points.len()).for_each(|point| self.watch(point));
        station.wildcards.iter().for_each(|(device, selector)| self.want(*device, *selector));
        station.overheard.iter().for_each(|device| self.links[*device].interest.events = true);
        for (id, signal) in SignalId::all(station.signals.len()).zip(&station.signals) {
            signal.expr.reads.iter().for_each(|point| self.slots[*point].add_reader(Reader::Signal(id)));
        }
        for (id, sensor) in SensorId::all(station.sensors.len()).zip(&station.sensors) {
            sensor.expr.reads.iter().for_each(|point| self.slots[*point].add_reader(Reader::Sensor(id)));
        }
        for (id, rule) in RuleId::all(station.rules.len()).zip(&station.rules) {
            // First, so that the rule knows that it is disabled before it hears of anything else.
            self.slots[rule.enabled].readers.insert(0, Reader::Rule(id));
            for (target, point) in (0..).zip(rule.held_points()) {
                self.slots[*point].holders.push(Holder { rule: id, target });
            }
            match &rule.body {
                Body::React(React { trigger: Trigger::Changed(patterns), .. }) => {
                    patterns.iter().for_each(|pattern| self.subscribe(*pattern, Reader::Changed(id)));
                }
                Body::React(React { trigger: Trigger::Timed { devices, .. }, .. }) => {
                    devices.iter().for_each(|device| {
                        self.slots[station.points.units[*device].online].add_reader(Reader::Rule(id))
                    });
                }
                _ => {}
            }
        }
        self.index_mirrors();
        let priority = |holder: &Holder| station.rules[holder.rule].hold.as_ref().map(|hold| hold.priority);
        self.slots
            .iter_mut()
            .for_each(|slot| slot.holders.sort_by_key(|holder| std::cmp::Reverse(priority(holder))));
        self.outputs.rewatch.clear();
    }

    /// Starts to act, from what an earlier run stored.
    pub fn start(&mut self, now: Now, saved: Saved) {
        self.enter(now);
        self.ledger.resume_from(saved);
        self.restore();
        self.release_stray_pulses();
        self.disrupted = true;
        self.activate(&Review::everything(&self.station));
        self.disrupted = false;
    }

    /// Releases pulses and stops acting. Held outputs and routes stay as they are.
    pub fn stop(&mut self, now: Now) {
        self.enter(now);
        if !std::mem::take(&mut self.acting) {
            return;
        }
        // Each release is stored as a debt too, so the next start sees to any that does not land.
        PointId::all(self.slots.len()).for_each(|point| self.release(point));
        self.jobs.clear();
        (self.agenda, self.wall_agenda) = (Agenda::new(), Agenda::new());
        self.ledger.mark_running(false);
    }
}

impl RuleState {
    fn new(rule: &Rule) -> Self {
        match &rule.body {
            Body::Keep(targets) => Self { wants: vec![None; targets.len()], ..Self::default() },
            Body::Failover(spec) => {
                Self { switcher: Some(Box::new(Switcher::new(spec.sources.len()))), ..Self::default() }
            }
            Body::React(_) | Body::Schedule(_) => Self::default(),
        }
    }
}
