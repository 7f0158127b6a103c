//! Reads test files.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::files::{Content, Fault, Faults, Node, Span};
use airlogic_core::{Kind, Value, units};
use jiff::{SignedDuration, Timestamp};

use crate::calendar::parse_time;
use crate::expr::untyped;
use crate::ids::PointId;
use crate::load::{Files, Part};
use crate::points::Points;
use crate::station::Station;

/// A Monday noon, so that a test which does not care about time gives the same result every day.
const DEFAULT_START: &str = "2027-01-04 12:00";

const STEPS: [&str; 18] = [
    "input",
    "event",
    "wait",
    "set",
    "fire",
    "reset",
    "disconnect",
    "reconnect",
    "restart",
    "crash",
    "step_clock",
    "expect",
    "expect_writes",
    "expect_sent",
    "expect_alerts",
    "expect_http",
    "expect_log",
    "expect_alarms",
];

pub(super) struct Test {
    pub name: String,
    pub span: Span,
    pub start: Timestamp,
    pub given: Vec<Assignment>,
    pub steps: Vec<(Span, Step)>,
}

/// A point, and its value or that it is unknown.
pub(super) struct Assignment {
    pub point: Arc<str>,
    pub value: Option<Value>,
    pub span: Span,
}

pub(super) enum Step {
    Input(Vec<Assignment>),
    Event {
        device: String,
        kind: String,
        fields: Value,
    },
    Wait(Until),
    Set(Vec<Assignment>),
    Fire(String),
    Reset(String),
    Plug(Vec<String>, bool),
    Restart {
        down: Until,
        is_clean: bool,
    },
    JumpClock(SignedDuration),
    Expect(Vec<Assignment>),
    ExpectWrites(Vec<(Span, Arc<str>, Vec<Value>)>),
    /// For each device or alert, a piece of each message.
    ExpectSent(Vec<(Span, String, Vec<String>)>),
    ExpectAlerts(Vec<(Span, String, Vec<String>)>),
    ExpectHttp(Span, Vec<String>),
    ExpectLog(Vec<String>),
    ExpectAlarms(Vec<String>),
}

#[derive(Clone, Copy)]
pub(super) enum Until {
    After(Duration),
    Time(Timestamp),
}

pub(super) fn read_tests(station: &Station, files: &Files) -> Result<Vec<Test>, Box<Faults>> {
    let mut faults = Faults::default();
    let documents = files.parse(Part::Tests, &mut faults);
    let mut reader = Reader { station, points: station.points.clone(), faults };
    let mut tests = Vec::new();
    for document in &documents {
        let Some(mut fields) = reader.faults.take(document.fields()) else { continue };
        let entries = fields.optional("tests", &mut reader.faults, Node::entries).unwrap_or_default();
        fields.finish(&mut reader.faults);
        tests.extend(entries.iter().filter_map(|(name, test)| reader.test(name, test)));
    }
    if reader.faults.errors() == 0 { Ok(tests) } else { Err(Box::new(reader.faults)) }
}

struct Reader<'a> {
    station: &'a Station,
    points: Points,
    faults: Faults,
}

impl Reader<'_> {
    fn test(&mut self, name: &Node, node: &Node) -> Option<Test> {
        let mut fields = self.faults.take(node.fields())?;
        let zone = &self.station.zone;
        let start =
            fields.optional("start", &mut self.faults, |node| node.parse(|text| parse_time(text, zone)));
        let given = fields.get("given").map(|node| self.assignments(node)).unwrap_or_default();
        let items = fields.required("steps", &mut self.faults, Ok).map(Node::items);
        fields.finish(&mut self.faults);
        let mut steps = Vec::new();
        for item in items? {
            for (key, value) in self.faults.take(item.entries()).unwrap_or_default() {
                let step = self.step(key, value);
                steps.extend(self.faults.take(step).map(|step| (key.span.clone(), step)));
            }
        }
        if !items?
            .iter()
            .flat_map(|item| item.entries().unwrap_or_default())
            .any(|(key, _)| key.key().starts_with("exp"))
        {
            self.faults
                .add(name.error("this test expects nothing, so cannot fail").help("add an `expect:` step"));
        }
        let start = start.or(parse_time(DEFAULT_START, zone).ok())?;
        Some(Test { name: name.key().to_owned(), span: name.span.clone(), start, given, steps })
    }

    fn step(&mut self, key: &Node, node: &Node) -> Result<Step, Fault> {
        Ok(match key.key() {
            "input" => Step::Input(self.assignments(node)),
            "event" => self.event(node)?,
            "wait" => Step::Wait(self.until(node)?),
            "set" => Step::Set(self.assignments(node)),
            "fire" => Step::Fire(self.rule(node)?),
            "reset" => Step::Reset(self.rule(node)?),
            word @ ("disconnect" | "reconnect") => Step::Plug(
                node.items().iter().map(|item| self.device(item)).collect::<Result<_, _>>()?,
                word == "reconnect",
            ),
            word @ ("restart" | "crash") => {
                Step::Restart { down: self.until(node)?, is_clean: word == "restart" }
            }
            "step_clock" => Step::JumpClock(node.parse(signed_duration)?),
            "expect" => Step::Expect(self.assignments(non_empty(node)?)),
            "expect_writes" => Step::ExpectWrites(
                non_empty(node)?
                    .entries()?
                    .iter()
                    .map(|entry| self.writes(entry))
                    .collect::<Result<_, _>>()?,
            ),
            "expect_sent" => Step::ExpectSent(self.messages(node, Self::device)?),
            "expect_alerts" => Step::ExpectAlerts(self.messages(node, Self::alert)?),
            "expect_http" => Step::ExpectHttp(key.span.clone(), texts(node)?),
            "expect_log" => Step::ExpectLog(texts(node)?),
            "expect_alarms" => Step::ExpectAlarms(texts(node)?),
            other => return Err(key.error(format!("unknown step `{other}`")).suggest(other, STEPS)),
        })
    }

    fn assignments(&mut self, node: &Node) -> Vec<Assignment> {
        let mut assignments = Vec::new();
        for (key, value) in self.faults.take(node.entries()).unwrap_or_default() {
            let assignment = self.point(key).and_then(|point| {
                let is_unknown =
                    matches!(&value.content, Content::Scalar { text, quoted: false } if text == "unknown");
                let known =
                    (!is_unknown && value.content != Content::Empty).then(|| self.value(point, value));
                Ok(Assignment {
                    point: self.points[point].name.clone(),
                    value: known.transpose()?,
                    span: key.span.clone(),
                })
            });
            assignments.extend(self.faults.take(assignment));
        }
        assignments
    }

    fn writes(&mut self, (key, list): &(Node, Node)) -> Result<(Span, Arc<str>, Vec<Value>), Fault> {
        let point = self.point(key)?;
        let values = list.items().iter().map(|item| self.value(point, item)).collect::<Result<_, _>>()?;
        Ok((key.span.clone(), self.points[point].name.clone(), values))
    }

    fn messages(
        &self,
        node: &Node,
        name: fn(&Self, &Node) -> Result<String, Fault>,
    ) -> Result<Vec<(Span, String, Vec<String>)>, Fault> {
        non_empty(node)?
            .entries()?
            .iter()
            .map(|(key, list)| Ok((key.span.clone(), name(self, key)?, texts(list)?)))
            .collect()
    }

    fn point(&mut self, key: &Node) -> Result<PointId, Fault> {
        self.points.resolve(key.key()).map_err(|fault| fault.at(key.span.clone()))
    }

    fn value(&self, point: PointId, node: &Node) -> Result<Value, Fault> {
        let value = match self.points[point].kind {
            Kind::Any => untyped(node)?,
            // A signal's kind does not say whether it is a level.
            Kind::NUMBER => node.parse(units::decibels)?.into(),
            kind => node.parse(|text| kind.parse(text))?,
        };
        // So that an address and its channel number are the same here as they are on air.
        Ok(self.points.prepare(point, value.clone()).unwrap_or(value))
    }

    fn until(&self, node: &Node) -> Result<Until, Fault> {
        let is_time = node.text()?.contains(':') || node.key().matches('-').count() == 2;
        if is_time {
            node.parse(|text| parse_time(text, &self.station.zone)).map(Until::Time)
        } else {
            node.duration().map(Until::After)
        }
    }

    fn event(&self, node: &Node) -> Result<Step, Fault> {
        let mut entries: Vec<_> = node.entries()?.iter().collect();
        let mut take = |name: &str| {
            let place = entries
                .iter()
                .position(|(key, _)| key.key() == name)
                .ok_or_else(|| node.error(format!("`{name}:` is missing")))?;
            Ok::<_, Fault>(&entries.remove(place).1)
        };
        let (device, kind) = (self.device(take("device")?)?, take("kind")?.text()?);
        let fields = entries.iter().map(|(key, value)| Ok((key.key(), untyped(value)?)));
        Ok(Step::Event {
            device,
            kind: kind.to_owned(),
            fields: Value::map(fields.collect::<Result<Vec<_>, Fault>>()?),
        })
    }

    fn device(&self, node: &Node) -> Result<String, Fault> {
        self.points
            .device(node.text()?)
            .map_err(|fault| fault.at(node.span.clone()))
            .map(|_| node.key().to_owned())
    }

    fn rule(&self, node: &Node) -> Result<String, Fault> {
        one_of(node, "rule", self.station.rule_ids.keys())
    }

    fn alert(&self, node: &Node) -> Result<String, Fault> {
        one_of(node, "alert", self.station.alerts.iter())
    }
}

fn one_of<'a>(
    node: &Node,
    what: &str,
    names: impl Iterator<Item = &'a Arc<str>> + Clone,
) -> Result<String, Fault> {
    let typed = node.text()?;
    let found = names.clone().any(|name| **name == *typed).then(|| typed.to_owned());
    found.ok_or_else(|| node.error(format!("unknown {what} `{typed}`")).suggest(typed, names))
}

fn non_empty(map: &Node) -> Result<&Node, Fault> {
    if map.entries()?.is_empty() { Err(map.error("this expects nothing")) } else { Ok(map) }
}

fn texts(list: &Node) -> Result<Vec<String>, Fault> {
    list.items().iter().map(|item| Ok(item.text()?.to_owned())).collect()
}

fn signed_duration(text: &str) -> Result<SignedDuration, String> {
    let size = units::duration(text.trim_start_matches(['+', '-']))?;
    let size = SignedDuration::try_from(size).map_err(|error| error.to_string())?;
    Ok(if text.starts_with('-') { -size } else { size })
}
