//! The stored form of a record. Every later release must read it.

use std::borrow::Cow;

use airlogic_core::Value;
use airlogic_logic::inspect::Reading;
use airlogic_logic::{Happening, Lifecycle, Record, Request, read_stored_value, store_value};
use jiff::Timestamp;
use rusqlite::types::Type;
use serde_json::json;

use super::entry::{Entry, Kind};
use crate::sqlite::Schema;

/// `time` is the wall clock. `steady` is a clock that is never stepped and goes on from run to run,
/// for ageing and replaying. Both count microseconds. A snapshot follows the record `after`.
pub const SCHEMA: Schema = Schema {
    format: 1,
    tables: "
        CREATE TABLE records (
            id INTEGER PRIMARY KEY, cause INTEGER, time INTEGER NOT NULL, steady INTEGER NOT NULL,
            kind TEXT NOT NULL, point TEXT, rule TEXT, value TEXT, detail TEXT, text TEXT NOT NULL);
        CREATE INDEX records_by_time ON records (time);
        CREATE TABLE snapshots (
            after INTEGER PRIMARY KEY, time INTEGER NOT NULL, steady INTEGER NOT NULL,
            is_routine INTEGER NOT NULL, state TEXT NOT NULL);",
};

/// What a record tells, in columns.
pub struct Columns<'a> {
    pub kind: Kind,
    pub point: Option<Cow<'a, str>>,
    pub rule: Option<&'a str>,
    pub value: Option<String>,
    /// Whatever else a replay needs.
    pub detail: Option<Cow<'a, str>>,
}

impl<'a> Columns<'a> {
    pub fn of(what: &'a Happening) -> Self {
        match what {
            Happening::Changed { point, value, place } => Self {
                value: value.as_ref().map(store_value),
                detail: (*place > 0).then(|| place.to_string().into()),
                ..Self::new(Kind::Change).point(point)
            },
            Happening::Heard { device, kind, fields } => {
                Self::new(Kind::Event).point(device).value(fields).detail(kind)
            }
            Happening::Link { device, outage } => Self {
                point: Some(format!("{device}.online").into()),
                detail: outage.as_deref().map(Cow::from),
                ..Self::new(Kind::Link).value(&outage.is_none().into())
            },
            Happening::Fired { rule, .. } => Self::new(Kind::Fired).rule(rule),
            Happening::Skipped { rule, .. } => Self::new(Kind::Skipped).rule(rule),
            Happening::Wrote { origin, point, value, is_passing } => Self {
                detail: is_passing.then_some("passing".into()),
                ..Self::new(Kind::Write).rule(origin).point(point).value(value)
            },
            Happening::Sent { origin, device, text } => {
                Self::new(Kind::Send).rule(origin).point(device).value(&Value::Text(text.clone()))
            }
            Happening::Log { origin, .. } => Self::new(Kind::Log).rule(origin),
            Happening::Warning { origin, .. } => Self::new(Kind::Warning).rule(origin),
            Happening::Notify { origin, alert, text } => {
                Self::new(Kind::Notify).rule(origin).value(&text.as_str().into()).detail(alert)
            }
            Happening::Http { origin, request } => {
                Self::new(Kind::Http).rule(origin).value(&request.to_string().into())
            }
            Happening::Operator { request } => match request {
                Request::Set(point, value) => {
                    Self::new(Kind::Operator).point(point).value(value).detail("set")
                }
                Request::Fire(rule) => Self::new(Kind::Operator).rule(rule).detail("fire"),
                Request::Reset(rule) => Self::new(Kind::Operator).rule(rule).detail("reset"),
            },
            Happening::AlarmRaised(alarm) | Happening::AlarmCleared { alarm, .. } => {
                let is_raised = matches!(what, Happening::AlarmRaised(_));
                let columns = Self::new(Kind::Alarm).value(&is_raised.into()).detail(alarm.key.kind);
                match alarm.key.kind {
                    "unconfirmed" => columns.point(&alarm.key.subject),
                    _ => columns.rule(&alarm.key.subject),
                }
            }
            Happening::Lifecycle { stage, .. } => Self::new(match stage {
                Lifecycle::Start => Kind::Start,
                Lifecycle::Reload => Kind::Reload,
                Lifecycle::Stop => Kind::Stop,
            }),
        }
    }

    pub fn new(kind: Kind) -> Self {
        Self { kind, point: None, rule: None, value: None, detail: None }
    }

    fn point(self, point: &'a str) -> Self {
        Self { point: Some(point.into()), ..self }
    }

    fn rule(self, rule: &'a str) -> Self {
        Self { rule: Some(rule), ..self }
    }

    pub fn value(self, value: &Value) -> Self {
        Self { value: Some(store_value(value)), ..self }
    }

    fn detail(self, detail: &'a str) -> Self {
        Self { detail: Some(detail.into()), ..self }
    }
}

/// As it will read once it is stored.
impl From<&Record> for Entry {
    fn from(record: &Record) -> Self {
        let columns = Columns::of(&record.what);
        Self {
            id: record.id,
            cause: Some(record.cause).filter(|cause| *cause != 0),
            time: record.time,
            kind: columns.kind,
            point: columns.point.map(String::from),
            rule: columns.rule.map(String::from),
            value: json!(Reading(columns.value.as_deref().and_then(read_stored_value))),
            text: record.what.to_string(),
        }
    }
}

/// What [`read_entry`] needs selected.
pub const ENTRY_COLUMNS: &str = "id, cause, time, kind, point, rule, value, text";

pub fn read_entry(row: &rusqlite::Row<'_>) -> rusqlite::Result<Entry> {
    Ok(Entry {
        id: row.get::<_, i64>(0)? as u64,
        cause: row.get::<_, Option<i64>>(1)?.map(|cause| cause as u64),
        time: read_time(row, 2)?,
        kind: read_kind(row, 3)?,
        point: row.get(4)?,
        rule: row.get(5)?,
        value: json!(Reading(read_value(row, 6)?)),
        text: row.get(7)?,
    })
}

pub fn read_time(row: &rusqlite::Row<'_>, column: usize) -> rusqlite::Result<Timestamp> {
    Timestamp::from_microsecond(row.get(column)?).map_err(|why| unreadable(column, why.to_string()))
}

pub fn read_kind(row: &rusqlite::Row<'_>, column: usize) -> rusqlite::Result<Kind> {
    row.get_ref(column)?.as_str()?.parse().map_err(|why| unreadable(column, why))
}

pub fn read_value(row: &rusqlite::Row<'_>, column: usize) -> rusqlite::Result<Option<Value>> {
    Ok(row.get_ref(column)?.as_str_or_null()?.and_then(read_stored_value))
}

pub fn unreadable(column: usize, why: String) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, Type::Text, why.into())
}
