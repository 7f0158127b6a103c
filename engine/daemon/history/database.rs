//! Writing and pruning the file.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use airlogic_core::{Moment, units};
use airlogic_logic::Now;
use anyhow::{Context, Result, bail};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OptionalExtension, Statement};

use super::entry::Kind;
use super::row::{Columns, SCHEMA};
use super::writer::{Batch, Taken};
use super::{FILE_NAME, Limits};
use crate::sqlite::{Unusable, set_aside};

/// The time between two runs ages records by no more than this, so that a clock which is wrong at
/// boot cannot wipe them out.
const LONGEST_DOWNTIME: Duration = Duration::from_secs(86_400);
/// Records that are deleted in one go: few enough to keep the log small and the queue moving.
const PRUNE_STEP: i64 = 500;
const PAGE_BYTES: u64 = 4096;
/// SQLite's log is folded into the file when it has an eighth of `max_size`, or this.
const LONGEST_LOG: u64 = 4 << 20;
/// Only the two ends of the file are ever touched, so a small cache does.
const CACHE_KIB: i64 = 512;

pub struct Database {
    path: PathBuf,
    limits: Limits,
    connection: Option<Connection>,
    /// What the `steady` column would be at [`Moment::START`].
    steady_start: i64,
    /// One instant, by the engine's clock and by ours.
    opened: (Moment, Instant),
    /// The file cannot be used, and is to be set aside.
    is_condemned: bool,
    loss: Option<String>,
}

pub struct Found {
    pub last_id: u64,
    pub loss: Option<String>,
}

impl Database {
    pub fn open(path: PathBuf, limits: Limits, now: Now) -> Result<(Self, Found)> {
        let read_last = |connection: &Connection| {
            let last = "SELECT id, time, steady FROM records ORDER BY id DESC LIMIT 1";
            Ok(connection.query_row(last, [], |row| <(i64, i64, i64)>::try_from(row)).optional()?)
        };
        let (last, loss) = match SCHEMA.read(&path, read_last) {
            Ok(last) => (last, None),
            Err(newer @ Unusable::Newer { .. }) => bail!("cannot use {}: {newer}", path.display()),
            Err(why) => (None, Some(lost(&why))),
        };
        let steady = last.map_or(0, |(_, time, steady)| {
            steady.saturating_add(
                now.wall.as_microsecond().saturating_sub(time).clamp(0, micros(LONGEST_DOWNTIME)),
            )
        });
        let database = Self {
            path,
            limits,
            connection: None,
            steady_start: steady - micros(now.mono.since(Moment::START)),
            opened: (now.mono, Instant::now()),
            is_condemned: loss.is_some(),
            loss: None,
        };
        Ok((database, Found { last_id: last.map_or(0, |(id, ..)| id.max(0) as u64), loss }))
    }

    pub fn set_limits(&mut self, limits: Limits) {
        (self.limits, self.connection) = (limits, None);
    }

    /// Why a new file was begun, if one was since the last call.
    pub fn take_loss(&mut self) -> Option<String> {
        self.loss.take()
    }

    pub fn write(&mut self, batch: &Batch) -> Result<()> {
        let (start, limits) = (self.steady_start, self.limits);
        self.with_connection(|connection| {
            let transaction = connection.transaction()?;
            insert(&transaction, batch, |moment| start.saturating_add(micros(moment.since(Moment::START))))?;
            // Twice what was added, so that the file shrinks even while a flood goes on.
            for _ in 0..=2 * batch.records.len() as i64 / PRUNE_STEP {
                if !is_full(&transaction, limits)? || !delete_oldest(&transaction, i64::MAX)? {
                    break;
                }
            }
            transaction.commit()
        })
    }

    /// Deletes some of what is beyond the limits. True if there may be more.
    pub fn prune(&mut self) -> Result<bool> {
        if self.connection.is_some() && !self.path.exists() {
            (self.connection, self.is_condemned) = (None, true);
            self.loss = Some(format!("history begins afresh: {FILE_NAME} was removed"));
        }
        let uptime = self.opened.0.since(Moment::START) + self.opened.1.elapsed();
        let (oldest, limits) =
            (self.steady_start.saturating_add(micros(uptime) - micros(self.limits.keep)), self.limits);
        self.with_connection(|connection| {
            let has_deleted =
                delete_oldest(connection, if is_full(connection, limits)? { i64::MAX } else { oldest })?;
            // Free pages are soon used again, so they are given back only when there are too many.
            let is_too_large = pages(connection, "page_count")? * PAGE_BYTES > room(limits)
                && pages(connection, "freelist_count")? > 0;
            if is_too_large {
                connection
                    .prepare_cached("PRAGMA incremental_vacuum(64)")?
                    .query_map([], |_| Ok(()))?
                    .try_for_each(|step| step)?;
            }
            Ok(has_deleted || is_too_large)
        })
    }

    fn with_connection<T>(&mut self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        if self.is_condemned {
            set_aside(&self.path)?;
            self.is_condemned = false;
        }
        let outcome = self.connection.take().map_or_else(|| self.connect(), Ok).and_then(|mut connection| {
            let outcome = work(&mut connection)?;
            self.connection = Some(connection);
            Ok(outcome)
        });
        if let Err(why @ Unusable::Damaged(_)) = &outcome {
            (self.is_condemned, self.loss) = (true, Some(lost(why)));
        }
        outcome.with_context(|| self.path.display().to_string())
    }

    fn connect(&self) -> Result<Connection, Unusable> {
        let (connection, log) = (SCHEMA.connect(&self.path)?, log_bytes(self.limits));
        // With its log left in place, the file can be read by someone who may not write there.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.pragma_update(None, "synchronous", "NORMAL")?;
        connection.pragma_update(None, "cache_size", -CACHE_KIB)?;
        connection.pragma_update(None, "wal_autocheckpoint", (log / PAGE_BYTES) as i64)?;
        connection.pragma_update(None, "journal_size_limit", log as i64)?;
        Ok(connection)
    }
}

fn insert(connection: &Connection, batch: &Batch, steady: impl Fn(Moment) -> i64) -> rusqlite::Result<()> {
    let prepare = |on_conflict: &str| {
        connection.prepare_cached(&format!(
            "INSERT OR {on_conflict} INTO records (id, cause, time, steady, kind, point, rule, value, detail, text)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        ))
    };
    let add =
        |statement: &mut Statement<'_>, id: u64, cause: u64, now: Now, columns: Columns<'_>, text: String| {
            let Columns { kind, point, rule, value, detail } = columns;
            let (cause, time) = ((cause > 0).then_some(cause as i64), now.wall.as_microsecond());
            statement.execute((
                id as i64,
                cause,
                time,
                steady(now.mono),
                kind.name(),
                point,
                rule,
                value,
                detail,
                text,
            ))
        };
    // With `REPLACE`, SQLite copies pages for each row, in case that one has to be undone.
    let mut statement = prepare("IGNORE")?;
    for (mono, record) in &batch.records {
        let now = Now { mono: *mono, wall: record.time };
        add(
            &mut statement,
            record.id,
            record.cause,
            now,
            Columns::of(&record.what),
            record.what.to_string(),
        )?;
    }
    if let Some(gap) = batch.gap {
        let lasted = units::show_duration(gap.to.since(gap.from));
        let text = format!(
            "{} records in {lasted} were not kept: they came faster than they could be written",
            gap.count
        );
        let columns = Columns::new(Kind::Gap).value(&(gap.count as i64).into());
        add(&mut *prepare("REPLACE")?, gap.id, 0, Now { mono: gap.from, wall: gap.time }, columns, text)?;
    }
    if let Some(Taken { after, now, is_routine, state }) = batch.snapshot.as_deref() {
        let state = serde_json::to_string(&state.develop()).unwrap_or_default();
        connection.execute(
            "INSERT OR REPLACE INTO snapshots (after, time, steady, is_routine, state) VALUES (?, ?, ?, ?, ?)",
            (*after as i64, now.wall.as_microsecond(), steady(now.mono), is_routine, state),
        )?;
    }
    Ok(())
}

/// Deletes some of the first records, if they are from before `steady`, and the snapshots that
/// they follow. The last record always stays, since the next run goes on from it.
fn delete_oldest(connection: &Connection, steady: i64) -> rusqlite::Result<bool> {
    let mut select = connection.prepare_cached(
        "SELECT max(id) FROM (SELECT id, steady FROM records ORDER BY id LIMIT ?1)
         WHERE steady < ?2 AND id < (SELECT max(id) FROM records)",
    )?;
    let Some(last) = select.query_row((PRUNE_STEP, steady), |row| row.get::<_, Option<i64>>(0))? else {
        return Ok(false);
    };
    connection.prepare_cached("DELETE FROM snapshots WHERE after < ?")?.execute([last])?;
    connection.prepare_cached("DELETE FROM records WHERE id <= ?")?.execute([last])?;
    Ok(true)
}

fn is_full(connection: &Connection, limits: Limits) -> rusqlite::Result<bool> {
    let used = pages(connection, "page_count")?.saturating_sub(pages(connection, "freelist_count")?);
    // The margin is for the batch that is added before any is deleted.
    Ok(used * PAGE_BYTES > room(limits) - log_bytes(limits))
}

/// What the file may take, which leaves the rest of `max_size` to a log that has overshot.
fn room(limits: Limits) -> u64 {
    limits.max_size - 3 * log_bytes(limits)
}

fn log_bytes(limits: Limits) -> u64 {
    (limits.max_size / 8).min(LONGEST_LOG)
}

fn pages(connection: &Connection, count: &str) -> rusqlite::Result<u64> {
    connection.pragma_query_value(None, count, |row| row.get::<_, u32>(0)).map(u64::from)
}

fn lost(why: &Unusable) -> String {
    format!("history begins afresh: {FILE_NAME} is set aside as {FILE_NAME}.damaged-…, because {why}")
}

fn micros(duration: Duration) -> i64 {
    duration.as_micros().try_into().unwrap_or(i64::MAX)
}
