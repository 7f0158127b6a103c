//! Searching history. Every call blocks on the disk, so none belongs on the engine's thread.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::{Connection, OpenFlags, OptionalExtension, named_params};
use serde::{Deserialize, Serialize};

use super::FILE_NAME;
use super::entry::{Entry, Kind};
use super::recorder::GATHER;
use super::row::{ENTRY_COLUMNS, SCHEMA, read_entry};
use crate::sqlite::Unusable;

const DEFAULT_LIMIT: usize = 100;
/// Entries in one page, and the text in them, which bound the memory that a search takes.
const MAX_LIMIT: usize = 1000;
const MAX_PAGE_TEXT_BYTES: usize = 1 << 20;
/// A rule that waits and then runs itself makes a chain with no end.
const MAX_CHAIN: usize = 100;

/// Reads the history in a state folder, whether or not an engine is writing it.
#[derive(Clone)]
pub struct Reader {
    path: PathBuf,
}

/// What to look for. An entry must meet all that is given.
#[derive(Clone, Debug, Default)]
pub struct Query {
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    /// A point, or all under a name such as `node.gpi1`. `*` stands for anything.
    pub point: Option<String>,
    /// `*` stands for anything.
    pub rule: Option<String>,
    /// Any of these; with none, any kind.
    pub kinds: Vec<Kind>,
    /// Part of the text, in either case.
    pub text: Option<String>,
    /// Only entries with a lower id.
    pub before: Option<u64>,
    pub limit: Option<usize>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Page {
    /// The newest first.
    pub entries: Vec<Entry>,
    /// If there are older ones: the `before` that gives them.
    pub next: Option<u64>,
}

impl Reader {
    pub fn new(state_folder: &Path) -> Self {
        Self { path: state_folder.join(FILE_NAME) }
    }

    pub fn has_begun(&self) -> bool {
        !matches!(self.path.try_exists(), Ok(false))
    }

    /// For a reader that cannot ask the engine to flush: gives it time to write what has just happened.
    pub fn wait_for_engine(&self) -> Result<()> {
        let newest = self.search(&Query { limit: Some(1), ..Query::default() })?.entries.pop();
        if newest.is_none_or(|newest| newest.kind != Kind::Stop) {
            std::thread::sleep(GATHER * 3 / 2);
        }
        Ok(())
    }

    /// The newest entries that match.
    pub fn search(&self, query: &Query) -> Result<Page> {
        self.read(|connection| search(connection, query))
    }

    /// An entry, its cause, the cause of that, and so on as far as they are kept.
    pub fn causes(&self, id: u64) -> Result<Vec<Entry>> {
        self.read(|connection| {
            let mut select =
                connection.prepare(&format!("SELECT {ENTRY_COLUMNS} FROM records WHERE id = ?"))?;
            let (mut chain, mut next) = (Vec::new(), Some(id));
            while let Some(id) = next.filter(|_| chain.len() < MAX_CHAIN)
                && let Some(entry) = select.query_row([id as i64], read_entry).optional()?
            {
                next = entry.cause;
                chain.push(entry);
            }
            Ok(chain)
        })
    }

    /// A history that has not begun gives the default.
    pub(super) fn read<T: Default>(
        &self,
        read: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        let open_and_read = || -> Result<T, Unusable> {
            let connection = Connection::open_with_flags(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
            // A scan has no use for a large cache, and the engine's process has little memory to spare.
            connection.pragma_update(None, "cache_size", -256)?;
            Ok(if SCHEMA.has_tables(&connection)? { read(&connection)? } else { T::default() })
        };
        let outcome = if self.has_begun() { open_and_read() } else { Ok(T::default()) };
        outcome.with_context(|| format!("cannot read {}", self.path.display()))
    }
}

fn search(connection: &Connection, query: &Query) -> rusqlite::Result<Page> {
    let since = query.since.map_or(i64::MIN, Timestamp::as_microsecond);
    let until = query.until.map_or(i64::MAX, Timestamp::as_microsecond);
    // The clock may have been stepped, so times only narrow the ids down, and ids give the order.
    let (first, last) = if query.since.is_some() || query.until.is_some() {
        let ids =
            "SELECT min(id), max(id) FROM records INDEXED BY records_by_time WHERE time BETWEEN ? AND ?";
        connection.query_row(ids, [since, until], |row| <(Option<i64>, Option<i64>)>::try_from(row))?
    } else {
        (Some(0), Some(i64::MAX))
    };
    let before = query.before.and_then(|before| i64::try_from(before).ok()).unwrap_or(i64::MAX);
    let kinds: String = query.kinds.iter().map(|kind| format!(" {} ", kind.name())).collect();
    let mut select = connection.prepare(&format!(
        "SELECT {ENTRY_COLUMNS} FROM records NOT INDEXED
         WHERE id BETWEEN :first AND :last AND time BETWEEN :since AND :until
           AND (:kinds = '' OR instr(:kinds, ' ' || kind || ' '))
           AND (:point IS NULL OR point GLOB :point OR point GLOB :point || '.*')
           AND (:rule IS NULL OR rule GLOB :rule)
           AND (:text IS NULL OR instr(lower(text), lower(:text)))
         ORDER BY id DESC"
    ))?;
    let found = select.query_map(
        named_params! {
            ":first": first, ":last": last.map(|last| last.min(before - 1)), ":since": since, ":until": until,
            ":kinds": kinds, ":point": query.point.as_deref().map(glob), ":rule": query.rule.as_deref().map(glob),
            ":text": query.text,
        },
        read_entry,
    )?;
    let limit = query.limit.unwrap_or(DEFAULT_LIMIT).clamp(1, MAX_LIMIT);
    let (mut page, mut bytes) = (Page::default(), 0);
    for entry in found {
        if page.entries.len() == limit || bytes > MAX_PAGE_TEXT_BYTES {
            page.next = page.entries.last().map(|entry| entry.id);
            break;
        }
        let entry = entry?;
        bytes += entry.text.len();
        page.entries.push(entry);
    }
    Ok(page)
}

/// A pattern for SQLite in which only `*` is special.
fn glob(pattern: &str) -> String {
    pattern.replace('[', "[[]").replace('?', "[?]")
}
