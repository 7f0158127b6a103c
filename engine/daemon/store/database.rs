//! `state.db`: one table of keys and JSON values, in SQLite.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use airlogic_logic::Saved;
use anyhow::{Context, Result, bail, ensure};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode};

use super::{Durability, Opened};

/// Kept in SQLite's `user_version`. A change of format adds one, and a migration from the last.
const FORMAT: u32 = 1;
/// Someone may be taking a backup, but a timed rule may be waiting too.
const BUSY_TIMEOUT: Duration = Duration::from_millis(200);

pub(super) struct Database {
    path: PathBuf,
    connection: Option<Connection>,
    /// All of the state, so that a new file can be filled if this one is damaged.
    state: Saved,
    unwritten: BTreeSet<String>,
    /// The file has state that we never saw, so it is not ours to write over.
    is_unread: bool,
}

#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error(
        "it has format {0}, and this airlogic reads up to format {FORMAT}; run the newer airlogic that wrote it"
    )]
    Newer(u32),
    #[error("{0}")]
    Other(String),
}

impl From<rusqlite::Error> for Unusable {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            // No code, or the generic one, means that the table is not as we made it.
            None | Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) => {
                Self::Damaged(error.to_string())
            }
            Some(_) => Self::Other(error.to_string()),
        }
    }
}

impl Database {
    pub fn open(path: PathBuf) -> Result<(Self, Opened)> {
        let mut database = Self {
            path,
            connection: None,
            state: Saved::new(),
            unwritten: BTreeSet::new(),
            is_unread: false,
        };
        let shown = database.path.display().to_string();
        let loss = match read(&database.path) {
            Ok(state) => {
                database.state = state;
                None
            }
            Err(newer @ Unusable::Newer(_)) => bail!("cannot use {shown}: {newer}"),
            Err(why) => {
                database.is_unread = true;
                Some(format!(
                    "started without the stored state: {shown} is set aside as state.db.damaged-…, because {why}"
                ))
            }
        };
        let saved = database.state.clone();
        Ok((database, Opened { saved, loss }))
    }

    /// Stores the entries, and any that earlier calls could not.
    pub fn write(&mut self, entries: Vec<(String, Option<String>)>, durability: Durability) -> Result<()> {
        for (key, value) in entries {
            match value {
                Some(value) => self.state.insert(key.clone(), value),
                None => self.state.remove(&key),
            };
            self.unwritten.insert(key);
        }
        if self.is_unread {
            set_aside(&self.path)?;
            self.is_unread = false;
            self.unwritten = self.state.keys().cloned().collect();
        }
        let outcome = self.commit(durability);
        if let Err(Unusable::Damaged(_)) = outcome {
            (self.connection, self.is_unread) = (None, true);
        }
        outcome.with_context(|| self.path.display().to_string())
    }

    fn commit(&mut self, durability: Durability) -> Result<(), Unusable> {
        let connection = match &mut self.connection {
            Some(connection) => connection,
            none => none.insert(connect(&self.path)?),
        };
        connection.pragma_update(
            None,
            "synchronous",
            if durability == Durability::Synced { "FULL" } else { "NORMAL" },
        )?;
        let transaction = connection.transaction()?;
        for key in &self.unwritten {
            match self.state.get(key) {
                Some(value) => transaction
                    .prepare_cached("INSERT OR REPLACE INTO state (key, value) VALUES (?1, ?2)")?
                    .execute((key, value))?,
                None => transaction.prepare_cached("DELETE FROM state WHERE key = ?1")?.execute([key])?,
            };
        }
        transaction.commit()?;
        self.unwritten.clear();
        Ok(())
    }
}

fn connect(path: &Path) -> Result<Connection, Unusable> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder).map_err(|error| Unusable::Other(error.to_string()))?;
    }
    let connection = Connection::open(path)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    let format = format_of(&connection)?;
    connection.pragma_update(None, "journal_mode", "WAL")?;
    if format == 0 {
        connection.execute_batch(&format!(
            "BEGIN;
             CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
             PRAGMA user_version = {FORMAT};
             COMMIT;"
        ))?;
    }
    Ok(connection)
}

fn format_of(connection: &Connection) -> Result<u32, Unusable> {
    match connection.pragma_query_value(None, "user_version", |row| row.get(0))? {
        format if format > FORMAT => Err(Unusable::Newer(format)),
        format => Ok(format),
    }
}

fn read(path: &Path) -> Result<Saved, Unusable> {
    if !path.exists() {
        return Ok(Saved::new());
    }
    // A full disk has no room for SQLite's shared-memory file, which only a lock of our own does without.
    read_locking(path, "NORMAL").or_else(|why| {
        if matches!(why, Unusable::Other(_)) { read_locking(path, "EXCLUSIVE") } else { Err(why) }
    })
}

fn read_locking(path: &Path, mode: &str) -> Result<Saved, Unusable> {
    let connection = Connection::open(path)?;
    // Closing must not write to a file that may be damaged, or of a newer format.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.pragma_update(None, "locking_mode", mode)?;
    if format_of(&connection)? == 0 {
        return Ok(Saved::new());
    }
    let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Unusable::Damaged(verdict.replace('\n', " ")));
    }
    let mut select = connection.prepare("SELECT key, value FROM state")?;
    Ok(select.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect::<Result<_, _>>()?)
}

/// Renames a database and its log to a name that is not taken.
fn set_aside(path: &Path) -> Result<()> {
    let with = |ending: &str| PathBuf::from(format!("{}{ending}", path.display()));
    let stamp = format!(".damaged-{}", jiff::Timestamp::now().strftime("%Y%m%dT%H%M%S%.6fZ"));
    ensure!(!with(&stamp).exists(), "{} exists already", with(&stamp).display());
    for part in ["-wal", "-shm", ""].into_iter().filter(|part| with(part).exists()) {
        std::fs::rename(with(part), with(&format!("{stamp}{part}")))
            .with_context(|| format!("cannot set {} aside", path.display()))?;
    }
    Ok(())
}
