//! The outbox on disk: `alerts.db`, which is laid out like `state.db`.

use std::path::Path;

use airlogic_logic::Saved;
use anyhow::{Result, ensure};

use crate::store::{Database, Durability, Opened};

/// Of the keys and values that the outbox stores.
const FORMAT: u32 = 1;
const FORMAT_KEY: &str = "format";

pub struct Shelf {
    database: Database,
    /// What the database has, or will have once it can be written.
    stored: Saved,
    is_behind: bool,
}

impl Shelf {
    /// Fails only if a newer release wrote the file.
    pub fn open(state: &Path) -> Result<(Self, Opened)> {
        let path = state.join("alerts.db");
        let (database, opened) = Database::open(path.clone())?;
        let format = opened.saved.get(FORMAT_KEY).and_then(|format| format.parse().ok()).unwrap_or(FORMAT);
        ensure!(
            format <= FORMAT,
            "cannot use {}: it has format {format}, and this airlogic reads up to format {FORMAT}; \
             run the newer airlogic that wrote it",
            path.display()
        );
        Ok((Self { database, stored: opened.saved.clone(), is_behind: opened.loss.is_some() }, opened))
    }

    /// Writes what differs. A station that never has anything to send gets no file.
    pub fn store(&mut self, mut outbox: Saved) -> Result<()> {
        if !outbox.is_empty() || !self.stored.is_empty() {
            outbox.insert(FORMAT_KEY.into(), FORMAT.to_string());
        }
        let keys = outbox.keys().chain(self.stored.keys().filter(|key| !outbox.contains_key(*key)));
        let changes: Vec<_> = keys
            .filter(|key| outbox.get(*key) != self.stored.get(*key))
            .map(|key| (key.clone(), outbox.get(key).cloned()))
            .collect();
        self.stored = outbox;
        if self.is_behind || !changes.is_empty() {
            self.is_behind = true;
            self.database.write(changes, Durability::Synced)?;
            self.is_behind = false;
        }
        Ok(())
    }
}
