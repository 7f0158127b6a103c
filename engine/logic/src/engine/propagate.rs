//! From a changed point to the rules that read it.

use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::Flow;

use super::runaway::{Actor, Cause};
use super::state::{Mover, Reader};
use super::{Engine, Happening, Record};
use crate::expr::Change;
use crate::ids::{PointId, RuleId, ScriptId, SensorId, SignalId};
use crate::station::Role;

/// Loops are stopped long before this; it only bounds memory if one event fans out beyond reason.
const MAX_JOBS: usize = 500_000;

/// A meter that triggers nothing is recorded only this often, and only if it has moved this far.
const SAMPLE_INTERVAL: Duration = Duration::from_secs(1);
const SAMPLE_DECIBELS: f64 = 3.0;

/// A point whose value has been replaced.
pub(super) struct Move {
    pub point: PointId,
    pub previous: Option<Value>,
    pub mover: Mover,
    pub cause: Cause,
}

pub(super) enum Job {
    /// A `when` has this value now.
    Edge(RuleId, Option<bool>),
    Changed(RuleId, Box<Change>),
    /// A `keep` or `snake` has a new value for a target. It is an edge if the last was known too.
    Want {
        rule: RuleId,
        target: u32,
        value: Option<Value>,
        is_edge: bool,
    },
    Look(RuleId),
    /// Someone chose a failover's source.
    Take(RuleId, usize),
    Tend(PointId),
    Handler(ScriptId, u32, rhai::Map),
}

impl Engine {
    pub(super) fn queue(&mut self, job: Job) {
        match self.jobs.len() {
            // A late echo, or a script's handler, must not set a stopped engine going.
            _ if !self.acting => {}
            ..MAX_JOBS => self.jobs.push_back((job, self.cause.clone())),
            _ => self.warn(
                &"engine".into(),
                format!("one event caused more than {MAX_JOBS} reactions; the rest are dropped"),
            ),
        }
    }

    pub(super) fn drain(&mut self) {
        while let Some((job, cause)) = self.jobs.pop_front() {
            self.cause = cause;
            let actor = match job {
                Job::Edge(rule, _)
                | Job::Changed(rule, _)
                | Job::Want { rule, .. }
                | Job::Look(rule)
                | Job::Take(rule, _) => {
                    self.rules[rule].last_input = self.cause.record;
                    Some(Actor::Rule(rule))
                }
                Job::Handler(script, ..) => Some(Actor::Script(script)),
                Job::Tend(_) => None,
            };
            if actor.is_some_and(|actor| !self.admit(actor)) {
                continue;
            }
            match job {
                Job::Edge(rule, truth) => self.take_edge(rule, truth),
                Job::Changed(rule, change) => self.take_change(rule, *change),
                Job::Want { rule, target, value, is_edge } => self.take_want(rule, target, value, is_edge),
                Job::Look(rule) => self.look(rule),
                Job::Take(rule, source) => self.take_source(rule, source),
                Job::Tend(point) => self.tend(point),
                Job::Handler(script, handler, event) => self.call_handler(script, handler, event),
            }
        }
    }

    /// Changes one of the station's own points.
    pub(super) fn publish(&mut self, point: PointId, value: Option<Value>, mover: Mover) {
        if self.points[point].value != value {
            self.stage(point, value, mover);
            self.sense();
        }
    }

    /// Replaces a value. Rules learn of it, with all else that is staged, at [`Engine::sense`].
    pub(super) fn stage(&mut self, point: PointId, value: Option<Value>, mover: Mover) {
        let previous = std::mem::replace(&mut self.points[point].value, value);
        self.slots[point].is_moving = true;
        self.moves.push(Move { point, previous, mover, cause: self.cause.clone() });
    }

    /// Brings signals up to date with the staged changes, and queues a job for each reader that is affected.
    pub(super) fn sense(&mut self) {
        let mut moves = std::mem::take(&mut self.moves);
        moves.retain(|moved| {
            self.slots[moved.point].is_moving = false;
            let point = &self.points[moved.point];
            point.value != moved.previous || (point.flow == Flow::Messages && point.value.is_some())
        });
        let (outer_cause, jobs_before, first_record) =
            (self.cause.clone(), self.jobs.len(), self.outputs.records.len());
        for (place, moved) in (0..).zip(&mut moves) {
            self.register_move(moved, place);
        }
        // In dependency order, so that each is worked out once, from values that are final.
        while let Some((signal, cause)) = self.stale_signals.pop_first() {
            if let Some(previous) = self.recompute(signal) {
                let mut moved =
                    Move { point: self.station.signals[signal].point, previous, mover: Mover::Holder, cause };
                self.register_move(&mut moved, moves.len() as u32);
                moves.push(moved);
            }
        }
        if self.acting {
            moves.iter().for_each(|moved| self.notify_readers(moved));
        } else if let Some(vigil) = &mut self.vigil {
            vigil.note(&moves, self.now.mono);
        }
        let has_only_changes = self.outputs.records.len() == first_record + moves.len();
        let has_meters = || moves.iter().any(|moved| self.points[moved.point].flow == Flow::Meter);
        if self.jobs.len() == jobs_before && has_only_changes && has_meters() {
            self.thin_meter_records(&moves, first_record);
        }
        moves.clear();
        (self.moves, self.cause) = (moves, outer_cause);
    }

    fn register_move(&mut self, moved: &mut Move, place: u32) {
        let (id, point) = (self.next_record_id(), &self.points[moved.point]);
        let what = Happening::Changed { point: point.name.clone(), value: point.value.clone(), place };
        self.outputs.records.push(Record { id, cause: moved.cause.record, time: self.now.wall, what });
        moved.cause.pass_through(id);
        let slot = &mut self.slots[moved.point];
        slot.last_change = Some((id, self.now.wall));
        for reader in &slot.readers {
            if let Reader::Signal(signal) = reader {
                self.stale_signals.entry(*signal).or_insert_with(|| moved.cause.clone());
            }
        }
    }

    /// Drops the records of meters that caused nothing, but for a sample now and then.
    fn thin_meter_records(&mut self, moves: &[Move], first_record: usize) {
        let mut kept = first_record;
        for (index, moved) in (first_record..).zip(moves) {
            let (point, sample) = (&self.points[moved.point], &mut self.slots[moved.point].last_sample);
            let level = point.value.as_ref().and_then(Value::as_float).filter(|_| point.flow == Flow::Meter);
            let is_near = |(at, last): (_, f64), level: f64| {
                self.now.mono.since(at) < SAMPLE_INTERVAL || (level - last).abs() < SAMPLE_DECIBELS
            };
            if sample.zip(level).is_none_or(|(sample, level)| !is_near(sample, level)) {
                *sample = level.map(|level| (self.now.mono, level));
                // A dashboard that is left on would otherwise fill the history.
                if !self.is_meter_for_viewers(moved.point) {
                    self.outputs.records.swap(kept, index);
                    kept += 1;
                }
            }
        }
        self.outputs.records.drain(kept..first_record + moves.len());
    }

    /// Works a signal out again. If that changed it, gives what it was.
    pub(super) fn recompute(&mut self, id: SignalId) -> Option<Option<Value>> {
        let signal = &self.station.signals[id];
        let (point, value) = (signal.point, signal.expr.evaluate(&self.points, None));
        let value =
            value.map_err(|cause| self.warn(&self.points[point].name.clone(), cause)).unwrap_or_default();
        let present = &mut self.points[point].value;
        (*present != value).then(|| std::mem::replace(present, value))
    }

    fn notify_readers(&mut self, moved: &Move) {
        self.cause = moved.cause.clone();
        self.notice_held_move(moved);
        for index in 0..self.slots[moved.point].readers.len() {
            let job = match self.slots[moved.point].readers[index] {
                Reader::Signal(_) => None,
                Reader::Sensor(sensor) => self.resample(sensor),
                Reader::Changed(rule) => self.change(moved).map(|change| Job::Changed(rule, change.into())),
                Reader::Rule(rule) => Some(Job::Look(rule)),
                Reader::Handler(script, handler) => self
                    .change(moved)
                    .map(|change| Job::Handler(script, handler, super::scripts::change_event(&change))),
                Reader::Named(point) => Some(Job::Tend(point)),
                Reader::Mirror(mirror) => {
                    self.refresh_mirror(mirror);
                    None
                }
            };
            if let Some(job) = job {
                self.queue(job);
            }
        }
    }

    /// A first value is no change, unless it is a message.
    fn change(&self, moved: &Move) -> Option<Change> {
        let point = &self.points[moved.point];
        let value =
            point.value.clone().filter(|_| moved.previous.is_some() || point.flow == Flow::Messages)?;
        Some(Change { point: point.name.clone(), value, previous: moved.previous.clone() })
    }

    fn resample(&mut self, id: SensorId) -> Option<Job> {
        let previous = self.sample(id);
        let (sensor, value) = (&self.station.sensors[id], &self.sampled[id]);
        (*value != previous).then(|| match sensor.role {
            Role::Trigger => Job::Edge(sensor.rule, value.as_ref().and_then(Value::as_bool)),
            Role::Target(target) => Job::Want {
                rule: sensor.rule,
                target,
                value: value.clone(),
                is_edge: previous.is_some() && value.is_some(),
            },
            Role::Condition => Job::Look(sensor.rule),
        })
    }

    /// Evaluates a sensor, and gives what it was.
    pub(super) fn sample(&mut self, id: SensorId) -> Option<Value> {
        let sensor = &self.station.sensors[id];
        let value = sensor
            .expr
            .evaluate(&self.points, None)
            .map_err(|cause| (self.station.rules[sensor.rule].name.clone(), cause));
        let value = value.map_err(|(rule, text)| self.warn(&rule, text)).unwrap_or_default();
        std::mem::replace(&mut self.sampled[id], value)
    }

    pub(super) fn truth(&self, sensor: SensorId) -> Option<bool> {
        self.sampled[sensor].as_ref()?.as_bool()
    }
}
