//! Reading history out to a replay.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::{Moment, Value};
use airlogic_logic::{Happening, Lifecycle, Now, Record, Replay, Request, Scope};
use anyhow::Result;
use rusqlite::{Connection, Row};

use super::Reader;
use super::entry::Kind;
use super::row::{read_kind, read_time, read_value, unreadable};

/// A routine snapshot knows nothing of the actions under way, so one is used that leaves this long
/// for them to end.
const RUN_UP: Duration = Duration::from_secs(3600);

impl Reader {
    /// Gives a replay all that it needs for its scope.
    pub fn play(&self, scope: Scope, replay: &mut Replay) -> Result<()> {
        self.read(|connection| {
            // One view of the file throughout, while an engine may be adding to it and pruning it.
            let transaction = connection.unchecked_transaction()?;
            let bounds = "SELECT (SELECT min(id) FROM records WHERE time >= ?), (SELECT max(id) FROM records WHERE time <= ?)";
            let times = [scope.since, scope.until].map(|time| time.as_microsecond());
            let (Some(first), Some(last)) = transaction.query_row(bounds, times, |row| row.try_into())? else { return Ok(()) };
            let start = "SELECT coalesce(max(after), (SELECT min(after) FROM snapshots)) FROM snapshots
                         WHERE after < ?1 AND time <= ?2 - is_routine * ?3";
            match transaction.query_row(start, [first, times[0], RUN_UP.as_micros() as i64], |row| row.get(0))? {
                Some(start) => play_from(&transaction, (start, last), scope, replay),
                None => Ok(()),
            }
        })
    }
}

/// From the snapshot after the record `start`, to a little beyond the record `last`.
fn play_from(
    connection: &Connection,
    (start, last): (i64, i64),
    scope: Scope,
    replay: &mut Replay,
) -> rusqlite::Result<()> {
    let mut select = connection.prepare(
        "SELECT id, time, steady, cause, kind, point, rule, value, detail, text, 0 FROM records WHERE id > ?1
         UNION ALL
         SELECT after, time, steady, NULL, NULL, NULL, NULL, NULL, NULL, state, 1 FROM snapshots WHERE after >= ?1
         ORDER BY 1, 11",
    )?;
    let mut rows = select.query([start])?;
    let end = scope.until.checked_add(scope.tolerance).unwrap_or(scope.until);
    while let Some(row) = rows.next()? {
        let (id, text): (i64, String) = (row.get(0)?, row.get(9)?);
        let steady = Duration::from_micros(row.get::<_, i64>(2)?.try_into().unwrap_or_default());
        let now = Now { mono: Moment::START + steady, wall: read_time(row, 1)? };
        if row.get(10)? {
            replay.snapshot(
                now,
                id as u64,
                serde_json::from_str(&text).map_err(|why| unreadable(9, why.to_string()))?,
            );
        } else if read_kind(row, 4)? == Kind::Gap {
            replay.gap(now.wall, &text);
        } else {
            let cause = row.get::<_, Option<i64>>(3)?.unwrap_or_default() as u64;
            let record = Record { id: id as u64, cause, time: now.wall, what: happening(row, text)? };
            if read_kind(row, 4)? == Kind::Http
                && let Some(Value::Text(address)) = read_value(row, 7)?
            {
                replay.request(now.mono, record, row.get::<_, String>(6)?.into(), address);
            } else {
                replay.record(now.mono, record);
            }
        }
        if id > last && now.wall > end {
            break;
        }
    }
    Ok(())
}

/// The inverse of `Columns::of`. What a replay needs only the time of comes back as a line of the log.
fn happening(row: &Row<'_>, text: String) -> rusqlite::Result<Happening> {
    let name = |column: usize| -> rusqlite::Result<Arc<str>> {
        Ok(row.get_ref(column)?.as_str_or_null()?.unwrap_or_default().into())
    };
    let (point, origin, detail) = (name(5)?, name(6)?, name(8)?);
    Ok(match (read_kind(row, 4)?, read_value(row, 7)?, &*detail) {
        (Kind::Change, value, place) => {
            Happening::Changed { point, value, place: place.parse().unwrap_or(0) }
        }
        (Kind::Event, Some(fields), _) => Happening::Heard { device: point, kind: detail, fields },
        (Kind::Link, Some(Value::Bool(is_online)), why) => Happening::Link {
            device: point.strip_suffix(".online").unwrap_or(&point).into(),
            outage: (!is_online).then(|| why.to_owned()),
        },
        (Kind::Write, Some(value), step) => {
            Happening::Wrote { origin, point, value, is_passing: step == "passing" }
        }
        (Kind::Send, Some(Value::Text(text)), _) => Happening::Sent { origin, device: point, text },
        (Kind::Notify, Some(Value::Text(text)), _) => {
            Happening::Notify { origin, alert: detail, text: text.to_string() }
        }
        (Kind::Operator, Some(value), "set") => Happening::Operator { request: Request::Set(point, value) },
        (Kind::Operator, _, "fire") => Happening::Operator { request: Request::Fire(origin) },
        (Kind::Operator, _, "reset") => Happening::Operator { request: Request::Reset(origin) },
        (Kind::Reload, ..) => Happening::Lifecycle { stage: Lifecycle::Reload, text },
        (Kind::Stop, ..) => Happening::Lifecycle { stage: Lifecycle::Stop, text },
        _ => Happening::Log { origin, text },
    })
}
