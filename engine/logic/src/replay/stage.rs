//! An engine on the bench, with devices that do what history says they did.
//!
//! A write that was also made then is answered as it was then: late, rounded, or not at all. Any
//! other write takes at once. The echo of a write that is no longer made is left out.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Flow, Key, Report};
use airlogic_core::{Moment, Value};

use super::Sending;
use super::compare::{Comparison, Fate};
use super::coverage::Coverage;
use crate::engine::{Happening, Lifecycle, Now, Record, Request, Snapshot, Trust};
use crate::ids::DeviceId;
use crate::pretence::Pretence;
use crate::station::Station;
use crate::testing::Bench;

/// The two clocks are not read at quite the same instant. Any more than this is a step.
const CLOCK_SLACK: Duration = Duration::from_millis(250);
/// A step may be noticed by a timer that was set for the old time, and that must not then fire.
const STEP_NOTICED_WITHIN: Duration = Duration::from_millis(20);

pub(super) struct Stage {
    station: Arc<Station>,
    /// It is never started as a bench, so its own devices stay silent.
    bench: Bench<'static>,
    /// What history's clock showed when the bench's began.
    start: Moment,
    /// The engine's records that have not been looked at.
    records: Rc<RefCell<Vec<Record>>>,
    /// By device.
    pretences: Vec<Pretence>,
    /// Only for looking up the points that are written, which history need not know of.
    places: Coverage,
    pub last_turn: Option<Lifecycle>,
}

impl Stage {
    pub fn new(station: Arc<Station>, now: Now, snapshot: Snapshot, coverage: &mut Coverage) -> Self {
        let records = Rc::<RefCell<Vec<Record>>>::default();
        let sink = Rc::clone(&records);
        let mut bench =
            Bench::new(Arc::clone(&station), now.wall, move |record| sink.borrow_mut().push(record));
        let mut pretences: Vec<Pretence> = station.units().map(|_| Pretence::default()).collect();
        for (name, value) in snapshot.values() {
            if let Some((device, key)) = coverage.see(name) {
                pretences[device].share(key, value);
            }
        }
        let was_running = snapshot.is_running;
        bench.operate(|engine, now| engine.resume(now, snapshot));
        if was_running {
            // Scripts' top levels run again now, but what they did was done long ago.
            let is_of_a_rule = |sending: Sending| station.rule_ids.contains_key(&sending.origin);
            records.borrow_mut().retain(|record| Sending::of(now.mono, record).is_some_and(is_of_a_rule));
        }
        Self {
            places: Coverage::new(&station),
            station,
            bench,
            start: now.mono,
            records,
            pretences,
            last_turn: None,
        }
    }

    fn now(&self) -> Moment {
        self.start + self.bench.now().mono.since(Moment::START)
    }

    /// Lets the time pass until a record.
    pub fn advance(&mut self, to: Now, comparison: &mut Comparison) {
        self.answer(comparison, false);
        let left = to.mono.since(self.now());
        let step = to.wall.duration_since(self.bench.now().wall.checked_add(left).unwrap_or(to.wall));
        if step.unsigned_abs() > CLOCK_SLACK {
            self.wait_until(self.now() + left.saturating_sub(STEP_NOTICED_WITHIN), comparison);
            self.bench.step_clock(step, to.mono.since(self.now()));
            self.answer(comparison, true);
        }
        self.wait_until(to.mono, comparison);
    }

    fn wait_until(&mut self, end: Moment, comparison: &mut Comparison) {
        while self.now() < end {
            let left = end.since(self.now());
            let next = self.bench.engine().deadline().map(|deadline| deadline.since(self.bench.now().mono));
            self.bench.wait(next.map_or(left, |next| next.min(left)));
            self.answer(comparison, true);
        }
    }

    /// Plays a record, or the changes of one message.
    pub fn play(&mut self, message: Vec<Record>, comparison: &mut Comparison, coverage: &mut Coverage) {
        match message.first().map(|record| &record.what) {
            Some(Happening::Changed { .. }) => self.play_changes(message, comparison, coverage),
            Some(what) => self.play_news(what),
            None => {}
        }
        self.answer(comparison, false);
    }

    /// What the present station refuses, such as a rule that is gone, shows as commands dropped.
    fn play_news(&mut self, what: &Happening) {
        match what {
            Happening::Heard { device, kind, fields } => drop(self.bench.event(device, kind, fields.clone())),
            Happening::Link { device, outage } => {
                let Ok(device) = self.station.points.device(device) else { return };
                self.bench.operate(|engine, now| match outage {
                    Some(why) => engine.offline(now, device, why),
                    None => engine.report(now, device, Trust::Reported, [Report::Online]),
                });
            }
            Happening::Operator { request } => drop(self.bench.operate(|engine, now| match request {
                Request::Set(point, value) => engine.write(now, point, value.clone()),
                Request::Fire(rule) => engine.fire_rule(now, rule),
                Request::Reset(rule) => engine.reset(now, rule),
            })),
            Happening::Lifecycle { stage, .. } => {
                self.last_turn = Some(*stage);
                match stage {
                    Lifecycle::Start => {}
                    Lifecycle::Reload => self.bench.reload(Arc::clone(&self.station)),
                    Lifecycle::Stop => self.bench.operate(|engine, now| engine.stop(now)),
                }
            }
            _ => {}
        }
    }

    fn play_changes(&mut self, message: Vec<Record>, comparison: &mut Comparison, coverage: &mut Coverage) {
        let (mut sender, mut trust) = (None, Trust::Reported);
        let (mut changes, mut withheld) = (Vec::new(), Vec::new());
        for Record { cause, what, .. } in message {
            let Happening::Changed { point, value, .. } = what else { continue };
            // With a cause, it became unknown because its device went offline, which is played as such.
            let Some((device, key)) = coverage.see(&point).filter(|_| value.is_some() || cause == 0) else {
                continue;
            };
            let echo = comparison.echo_of(cause);
            // Only a session that takes a write as done reports it in the same instant.
            if echo.is_some_and(|(sent, _)| sent == self.now()) {
                trust = Trust::Assumed;
            }
            if echo.is_some_and(|(_, fate)| fate != Fate::Shared) {
                let name = self.station.unit(device).device.catalogue().entry(key.entry).name_entry;
                withheld.extend(name.map(|name| key.with_entry(name)).into_iter().chain([key]));
            }
            sender = Some(device);
            changes.push((key, value, echo.is_some()));
        }
        let Some(device) = sender else { return };
        let (catalogue, pretence) =
            (self.station.unit(device).device.catalogue(), &mut self.pretences[device]);
        let mut reports = Vec::new();
        for (key, value, is_echo) in changes {
            self.bench.operate(|engine, _| engine.follow(device, key));
            match value {
                None => reports.push(Report::Unknown(key)),
                Some(value) if withheld.contains(&key) => pretence.withhold(key, value),
                Some(value) if is_echo => {
                    pretence.share(key, value.clone());
                    reports.push(Report::Value(key, value));
                }
                Some(value) => reports.push(Report::Value(key, pretence.hear(catalogue, key, value))),
            }
        }
        self.bench.operate(|engine, now| engine.report(now, device, trust, reports));
    }

    /// Compares the engine's commands and answers its writes, until there are no more.
    fn answer(&mut self, comparison: &mut Comparison, was_timed: bool) {
        while let records = self.records.take()
            && !records.is_empty()
        {
            for record in records {
                let is_answered = Sending::of(self.now(), &record)
                    .is_some_and(|sending| comparison.take(sending, was_timed));
                if let Happening::Wrote { point, value, .. } = record.what
                    && let Some((device, key)) = self.places.see(&point)
                {
                    let reports = self.answer_to(&point, (device, key), value, is_answered);
                    self.bench.operate(|engine, now| engine.report(now, device, Trust::Reported, reports));
                }
            }
        }
    }

    fn answer_to(
        &mut self,
        point: &str,
        (device, key): (DeviceId, Key),
        value: Value,
        is_answered: bool,
    ) -> Vec<Report> {
        let (catalogue, pretence) =
            (self.station.unit(device).device.catalogue(), &mut self.pretences[device]);
        let mut reports = Vec::new();
        if !is_answered || pretence.differs(key) {
            pretence.accept(catalogue, key, value, &mut reports);
        } else if catalogue.entry(key.entry).flow == Flow::State {
            // An answer that changed nothing was not recorded.
            reports
                .extend(self.bench.engine().value(point).map(|present| Report::Value(key, present.clone())));
        }
        reports
    }
}
