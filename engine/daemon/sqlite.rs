//! What our SQLite files share: each has a format number, a newer one is refused, and a damaged one
//! is set aside.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode};

/// Someone may be taking a backup, but a timed rule may be waiting too.
const BUSY_TIMEOUT: Duration = Duration::from_millis(200);

pub struct Schema {
    /// Kept in SQLite's `user_version`. A change of format adds one, and a migration from the last.
    pub format: u32,
    /// The statements that make an empty file.
    pub tables: &'static str,
}

#[derive(Debug, thiserror::Error)]
pub enum Unusable {
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error(
        "it has format {found}, and this airlogic reads up to format {known}; run the newer airlogic that wrote it"
    )]
    Newer { found: u32, known: u32 },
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

impl Schema {
    /// Opens a file for writing, and makes it if it is not there.
    pub fn connect(&self, path: &Path) -> Result<Connection, Unusable> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|error| Unusable::Other(error.to_string()))?;
        }
        let connection = Connection::open(path)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        let is_new = !self.has_tables(&connection)?;
        if is_new {
            // So that it can shrink. This can only be chosen before anything is written.
            connection.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
        }
        connection.pragma_update(None, "journal_mode", "WAL")?;
        if is_new {
            let Self { format, tables } = self;
            connection.execute_batch(&format!("BEGIN; {tables} PRAGMA user_version = {format}; COMMIT;"))?;
        }
        Ok(connection)
    }

    /// Reads from a file without changing it. One that is missing or empty gives the default.
    pub fn read<T: Default>(
        &self,
        path: &Path,
        read: impl Fn(&Connection) -> Result<T, Unusable>,
    ) -> Result<T, Unusable> {
        if !path.exists() {
            return Ok(T::default());
        }
        let read_locking = |mode: &str| {
            let connection = Connection::open(path)?;
            // Closing must not write to a file that may be damaged, or of a newer format.
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            connection.pragma_update(None, "locking_mode", mode)?;
            if self.has_tables(&connection)? { read(&connection) } else { Ok(T::default()) }
        };
        // A full disk has no room for SQLite's shared-memory file, which only a lock of our own does without.
        read_locking("NORMAL").or_else(|why| {
            if matches!(why, Unusable::Other(_)) { read_locking("EXCLUSIVE") } else { Err(why) }
        })
    }

    /// False for a file that nothing has been written to.
    pub fn has_tables(&self, connection: &Connection) -> Result<bool, Unusable> {
        match connection.pragma_query_value(None, "user_version", |row| row.get(0))? {
            found if found > self.format => Err(Unusable::Newer { found, known: self.format }),
            found => Ok(found > 0),
        }
    }
}

/// Renames a database and its log to a name that is not taken.
pub fn set_aside(path: &Path) -> Result<()> {
    let with = |ending: &str| PathBuf::from(format!("{}{ending}", path.display()));
    let stamp = format!(".damaged-{}", jiff::Timestamp::now().strftime("%Y%m%dT%H%M%S%.6fZ"));
    ensure!(!with(&stamp).exists(), "{} exists already", with(&stamp).display());
    for part in ["-wal", "-shm", ""].into_iter().filter(|part| with(part).exists()) {
        std::fs::rename(with(part), with(&format!("{stamp}{part}")))
            .with_context(|| format!("cannot set {} aside", path.display()))?;
    }
    Ok(())
}
