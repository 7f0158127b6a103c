//! `state.db` and `alerts.db`: one table of keys and JSON values, in SQLite.

use std::collections::BTreeSet;
use std::path::PathBuf;

use airlogic_logic::{Changes, Saved};
use anyhow::{Context, Result, bail};
use rusqlite::Connection;

use super::claim::Claim;
use super::{Durability, Opened};
use crate::sqlite::{Schema, Unusable, set_aside};

const SCHEMA: Schema = Schema {
    format: 1,
    tables: "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;",
};

pub struct Database {
    claim: Option<Claim>,
    path: PathBuf,
    connection: Option<Connection>,
    /// All of the state, so that a new file can be filled if this one is damaged.
    state: Saved,
    unwritten: BTreeSet<String>,
    /// The file is not the one that `state` came from, so is to be filled afresh.
    is_foreign: bool,
    /// The file has state that we never saw, so it is not ours to write over.
    is_unread: bool,
}

impl Database {
    pub fn open(path: PathBuf) -> Result<(Self, Opened)> {
        let mut database = Self {
            claim: Claim::take(&path)?,
            path,
            connection: None,
            state: Saved::new(),
            unwritten: BTreeSet::new(),
            is_foreign: false,
            is_unread: false,
        };
        let shown = database.path.display().to_string();
        let loss = match SCHEMA.read(&database.path, read) {
            Ok(state) => {
                database.state = state;
                None
            }
            Err(newer @ Unusable::Newer { .. }) => bail!("cannot use {shown}: {newer}"),
            Err(why) => {
                database.is_unread = true;
                Some(format!(
                    "started without the stored state: {shown} is set aside as {}.damaged-…, because {why}",
                    database.path.file_name().unwrap_or_default().display()
                ))
            }
        };
        // A folder that cannot be reached yet, as before its disk is mounted, may prove to hold state.
        database.is_unread |= database.claim.is_none() && !database.path.exists();
        let saved = database.state.clone();
        Ok((database, Opened { saved, loss }))
    }

    /// Stores the entries, and any that earlier calls could not.
    pub fn write(&mut self, entries: Vec<(String, Option<String>)>, durability: Durability) -> Result<()> {
        let changes = Changes { entries, ticket: 0 };
        changes.apply_to(&mut self.state);
        self.unwritten.extend(changes.entries.into_iter().map(|(key, _)| key));
        self.follow_folder()?;
        if self.is_unread {
            // Until the folder can be reached, there is no telling what is in it.
            let folder = self.path.parent().unwrap_or(&self.path);
            std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
            set_aside(&self.path)?;
            (self.is_unread, self.is_foreign) = (false, true);
        }
        let outcome = self.commit(durability);
        if let Err(Unusable::Damaged(_)) = outcome {
            (self.connection, self.is_unread) = (None, true);
        }
        outcome.with_context(|| self.path.display().to_string())
    }

    /// An open file stays writable when it is deleted or left behind, but the next start would not find it.
    fn follow_folder(&mut self) -> Result<()> {
        if !self.claim.as_ref().is_some_and(|claim| claim.covers(&self.path)) {
            (self.connection, self.claim, self.is_foreign) = (None, None, true);
            self.claim = Claim::take(&self.path)?;
        } else if !self.path.exists() {
            (self.connection, self.is_foreign) = (None, true);
        }
        Ok(())
    }

    fn commit(&mut self, durability: Durability) -> Result<(), Unusable> {
        let connection = match &mut self.connection {
            Some(connection) => connection,
            none => none.insert(SCHEMA.connect(&self.path)?),
        };
        connection.pragma_update(
            None,
            "synchronous",
            if durability == Durability::Synced { "FULL" } else { "NORMAL" },
        )?;
        let transaction = connection.transaction()?;
        if self.is_foreign {
            transaction.execute("DELETE FROM state", [])?;
            self.unwritten = self.state.keys().cloned().collect();
        } else if self.unwritten.is_empty() {
            // SQLite syncs only if something is written, and earlier batches may not be synced yet.
            transaction.pragma_update(None, "user_version", SCHEMA.format)?;
        }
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
        self.is_foreign = false;
        Ok(())
    }
}

fn read(connection: &Connection) -> Result<Saved, Unusable> {
    let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Unusable::Damaged(verdict.replace('\n', " ")));
    }
    let mut select = connection.prepare("SELECT key, value FROM state")?;
    Ok(select.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect::<Result<_, _>>()?)
}
