//! Plays one test.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::files::{Fault, Span};
use jiff::Timestamp;

use super::read::{Assignment, Step, Test, Until};
use super::{Bench, Failure};
use crate::calendar::show_time;
use crate::engine::{Happening, Record};
use crate::points::Points;
use crate::station::Station;

/// How much of what happened a failure shows.
const TRACE_LENGTH: usize = 30;
/// What is kept for one `expect_…` step to check, which a year of a fast rule would outgrow.
const MAX_KEPT: usize = 100_000;

/// What has happened so far.
#[derive(Default)]
struct Seen {
    trace: VecDeque<Record>,
    acted: BTreeSet<Arc<str>>,
    writes: HashMap<Arc<str>, Vec<Value>>,
    sent: HashMap<String, Vec<String>>,
    alerts: HashMap<String, Vec<String>>,
    requests: Vec<String>,
    log: Vec<String>,
}

impl Seen {
    fn add(&mut self, record: Record) {
        fn keep<T>(list: &mut Vec<T>, item: T) {
            list.extend((list.len() < MAX_KEPT).then_some(item));
        }
        match &record.what {
            Happening::Fired { rule, .. } => drop(self.acted.insert(rule.clone())),
            Happening::Wrote { origin, point, value, .. } => {
                self.acted.insert(origin.clone());
                keep(self.writes.entry(point.clone()).or_default(), value.clone());
            }
            Happening::Sent { device, text, .. } => {
                keep(self.sent.entry(device.to_string()).or_default(), text.to_string())
            }
            Happening::Notify { alert, text, .. } => {
                keep(self.alerts.entry(alert.to_string()).or_default(), text.clone())
            }
            Happening::Http { request, .. } => keep(&mut self.requests, request.in_full()),
            Happening::Log { .. } | Happening::Warning { .. } => keep(&mut self.log, record.what.to_string()),
            // The link's own record says as much.
            Happening::Changed { point, .. } if point.ends_with(".online") => return,
            _ => {}
        }
        if self.trace.len() == TRACE_LENGTH {
            self.trace.pop_front();
        }
        self.trace.push_back(record);
    }
}

/// Plays a test, adding the rules that acted to `acted`.
pub(super) fn play(
    station: &Arc<Station>,
    test: &Test,
    acted: &mut BTreeSet<Arc<str>>,
) -> Result<(), Failure> {
    let seen = RefCell::new(Seen::default());
    let bench = Bench::new(Arc::clone(station), test.start, |record| seen.borrow_mut().add(record));
    let mut player = Player { bench, seen: &seen, points: station.points.clone() };
    let outcome = player.play(test);
    acted.append(&mut seen.borrow_mut().acted);
    outcome.map_err(|mut fault| {
        fault.message += &format!(" (at {})", show_time(player.bench.now().wall, &station.zone));
        let line = |record: &Record| {
            format!(
                "{}  {}",
                record.time.to_zoned_datetime(station.zone.clone()).strftime("%a %H:%M:%S%.3f"),
                record.what
            )
        };
        Failure { fault, trace: seen.borrow().trace.iter().map(line).collect() }
    })
}

struct Player<'a> {
    bench: Bench<'a>,
    seen: &'a RefCell<Seen>,
    points: Points,
}

impl Player<'_> {
    fn play(&mut self, test: &Test) -> Result<(), Fault> {
        self.input(&test.given).map_err(|fault| fault.at(test.span.clone()))?;
        self.bench.start();
        for (number, (span, step)) in (1..).zip(&test.steps) {
            self.step(step).map_err(|mut fault| {
                fault.message = format!("step {number}: {}", fault.message);
                fault.span.get_or_insert_with(|| span.clone());
                fault
            })?;
        }
        Ok(())
    }

    fn input(&mut self, values: &[Assignment]) -> Result<(), Fault> {
        self.bench.input(values.iter().map(|given| (&*given.point, given.value.clone())))
    }

    fn step(&mut self, step: &Step) -> Result<(), Fault> {
        match step {
            Step::Input(values) => self.input(values)?,
            Step::Event { device, kind, fields } => self.bench.event(device, kind, fields.clone())?,
            Step::Wait(until) => self.bench.wait(self.duration(*until)?),
            Step::Set(values) => {
                for Assignment { point, value, span } in values {
                    let value =
                        value.clone().ok_or_else(|| span.error("an unknown value cannot be written"))?;
                    self.bench.operate(|engine, now| engine.write(now, point, value))?;
                }
            }
            Step::Fire(rule) => {
                // A firing that is blocked may be just what the test is about.
                self.bench.operate(|engine, now| engine.fire_rule(now, rule)).ok();
            }
            Step::Reset(rule) => self.bench.operate(|engine, now| engine.reset(now, rule))?,
            Step::Plug(devices, is_plugged) => {
                devices.iter().try_for_each(|device| self.bench.plug(device, *is_plugged))?
            }
            Step::Restart { down, is_clean } => {
                let down = self.duration(*down)?;
                if *is_clean {
                    self.bench.stop()
                } else {
                    self.bench.crash()
                }
                self.bench.wait(down);
                self.bench.start();
            }
            Step::JumpClock(step) => self.bench.step_clock(*step, Duration::ZERO),
            Step::Expect(values) => values.iter().try_for_each(|expected| self.expect(expected))?,
            Step::ExpectWrites(points) => {
                points.iter().try_for_each(|(span, point, values)| self.expect_writes(span, point, values))?
            }
            Step::ExpectSent(lists) => expect_messages(lists, &mut self.seen.borrow_mut().sent)?,
            Step::ExpectAlerts(lists) => expect_messages(lists, &mut self.seen.borrow_mut().alerts)?,
            Step::ExpectHttp(span, pieces) => expect_each(
                span,
                "the network",
                pieces,
                &std::mem::take(&mut self.seen.borrow_mut().requests),
            )?,
            Step::ExpectLog(pieces) => {
                let log = std::mem::take(&mut self.seen.borrow_mut().log);
                let mut lines = log.iter();
                let all_found = pieces.iter().all(|piece| lines.any(|line| line.contains(piece)));
                if !all_found || (pieces.is_empty() && !log.is_empty()) {
                    return Err(Fault::general(format!(
                        "expected the log to have {pieces:?}, but it has {:?}",
                        last_few(&log)
                    )));
                }
            }
            Step::ExpectAlarms(pieces) => {
                let alarms: Vec<&str> =
                    self.bench.engine().alarms().map(|alarm| alarm.text.as_str()).collect();
                if alarms.len() != pieces.len()
                    || !pieces.iter().all(|piece| alarms.iter().any(|alarm| alarm.contains(piece)))
                {
                    return Err(Fault::general(format!(
                        "expected the alarms {pieces:?}, but there are {alarms:?}"
                    )));
                }
            }
        }
        Ok(())
    }

    fn duration(&self, until: Until) -> Result<Duration, Fault> {
        let left = |time: Timestamp| time.duration_since(self.bench.now().wall).try_into();
        match until {
            Until::After(duration) => Ok(duration),
            Until::Time(time) => left(time).map_err(|_| Fault::general("that time has already passed")),
        }
    }

    fn expect(&mut self, Assignment { point, value: expected, span }: &Assignment) -> Result<(), Fault> {
        let actual = self.bench.value(point)?;
        let agrees = match (expected, &actual) {
            (Some(expected), Some(actual)) => self.agree(point, expected, actual),
            (expected, actual) => expected.is_none() && actual.is_none(),
        };
        let show = |value: &Option<Value>| value.as_ref().map_or("unknown".to_owned(), Value::quoted);
        let fault =
            span.error(format!("expected {point} to be {}, but it is {}", show(expected), show(&actual)));
        match actual {
            _ if agrees => Ok(()),
            None => Err(fault.help("a point is unknown until it is given, input or written, and while its device is disconnected")),
            Some(_) => Err(fault),
        }
    }

    fn expect_writes(&mut self, span: &Span, point: &str, expected: &[Value]) -> Result<(), Fault> {
        let written = self.seen.borrow_mut().writes.remove(point).unwrap_or_default();
        if written.len() == expected.len()
            && expected.iter().zip(&written).all(|(expected, actual)| self.agree(point, expected, actual))
        {
            return Ok(());
        }
        let list = |values: &[Value]| Value::from_iter(last_few(values).iter().cloned());
        let count = written.len();
        Err(span.error(format!(
            "expected the writes {} to {point}, but there were {count}: {}",
            list(expected),
            list(&written)
        )))
    }

    /// Equal, as nearly as the device can tell.
    fn agree(&mut self, point: &str, expected: &Value, actual: &Value) -> bool {
        let same_number =
            expected.as_float().zip(actual.as_float()).is_some_and(|(a, b)| a == b || (a - b).abs() < 1e-9);
        same_number
            || self.points.resolve(point).is_ok_and(|point| self.points.confirms(point, expected, actual))
    }
}

fn expect_messages(
    lists: &[(Span, String, Vec<String>)],
    seen: &mut HashMap<String, Vec<String>>,
) -> Result<(), Fault> {
    lists.iter().try_for_each(|(span, receiver, pieces)| {
        expect_each(span, receiver, pieces, &seen.remove(receiver).unwrap_or_default())
    })
}

fn expect_each(span: &Span, receiver: &str, pieces: &[String], messages: &[String]) -> Result<(), Fault> {
    if messages.len() != pieces.len()
        || !messages.iter().zip(pieces).all(|(message, piece)| message.contains(piece))
    {
        return Err(
            span.error(format!("expected {receiver} to get {pieces:?}, but it got {:?}", last_few(messages)))
        );
    }
    Ok(())
}

fn last_few<T>(items: &[T]) -> &[T] {
    &items[items.len().saturating_sub(TRACE_LENGTH)..]
}
