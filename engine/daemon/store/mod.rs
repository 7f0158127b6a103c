//! The engine's state on disk, written by a thread of its own.
//!
//! One batch is on its way at a time, while the engine goes on marking what changes. So a slow
//! disk makes batches larger, and never makes a queue longer.

mod claim;
mod database;

use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_logic::{Changes, Engine, Saved};
use anyhow::Result;
use tokio::sync::mpsc;

pub use self::database::Database;

/// Changes are gathered this long. With the time to write them, a kill loses less than 100 ms.
const GATHER: Duration = Duration::from_millis(25);
const RETRY: Duration = Duration::from_secs(1);

pub struct Store {
    batches: SyncSender<(Changes, Durability)>,
    is_writing: bool,
    due: Option<Moment>,
}

/// What was found.
pub struct Opened {
    pub saved: Saved,
    /// The text of an alarm, if what had been stored could not be read.
    pub loss: Option<String>,
}

/// The answer to a batch, or news of a retry.
pub struct Receipt {
    pub ticket: u64,
    /// Why the state is not on disk.
    pub trouble: Option<String>,
    is_retry: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    /// It survives the death of the process.
    Written,
    /// It survives a loss of power.
    Synced,
}

impl Store {
    /// Fails only if another engine has the folder, or a newer release wrote it. Any other trouble
    /// comes as a receipt, since the rules must run without a disk.
    pub fn open(folder: &Path) -> Result<(Self, Opened, mpsc::Receiver<Receipt>)> {
        let (database, opened) = Database::open(folder.join("state.db"))?;
        let (batches, inbox) = sync_channel(1);
        let (receipts, received) = mpsc::channel(4);
        std::thread::Builder::new()
            .name("store".into())
            .spawn(move || write_batches(database, &inbox, &receipts))?;
        Ok((Self { batches, is_writing: false, due: None }, opened, received))
    }

    /// When [`Store::save_when_due`] should next be called.
    pub fn deadline(&self) -> Option<Moment> {
        self.due.filter(|_| !self.is_writing)
    }

    pub fn save_when_due(&mut self, engine: &mut Engine, now: Moment) {
        if engine.has_urgent_changes() {
            self.save(engine, Durability::Synced);
        } else if engine.has_changes() && *self.due.get_or_insert(now + GATHER) <= now {
            self.save(engine, Durability::Written);
        }
    }

    /// True if there was nothing left to store.
    pub fn save_now(&mut self, engine: &mut Engine) -> bool {
        if engine.has_changes() {
            self.save(engine, Durability::Synced);
        }
        !self.is_writing
    }

    fn save(&mut self, engine: &mut Engine, durability: Durability) {
        if self.is_writing {
            return;
        }
        self.due = None;
        let changes = engine.take_changes();
        if durability == Durability::Synced || !changes.entries.is_empty() {
            self.is_writing = self.batches.try_send((changes, durability)).is_ok();
        }
    }

    pub fn take_receipt(&mut self, receipt: &Receipt) {
        self.is_writing &= receipt.is_retry;
    }
}

fn write_batches(
    mut database: Database,
    batches: &Receiver<(Changes, Durability)>,
    receipts: &mpsc::Sender<Receipt>,
) {
    let (mut ticket, mut is_in_trouble) = (0, false);
    loop {
        let batch = if is_in_trouble {
            batches.recv_timeout(RETRY)
        } else {
            batches.recv().map_err(RecvTimeoutError::from)
        };
        let is_retry = batch.is_err();
        let (changes, durability) = match batch {
            Ok(batch) => batch,
            Err(RecvTimeoutError::Timeout) => (Changes { entries: Vec::new(), ticket }, Durability::Synced),
            Err(RecvTimeoutError::Disconnected) => return,
        };
        ticket = changes.ticket;
        let trouble = database
            .write(changes.entries, durability)
            .err()
            .map(|error| format!("the state cannot be stored: {error:#}"));
        is_in_trouble = trouble.is_some();
        if receipts.blocking_send(Receipt { ticket, trouble, is_retry }).is_err() {
            return;
        }
    }
}
