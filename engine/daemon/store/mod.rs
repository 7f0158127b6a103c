//! The engine's state on disk, written by a thread of its own.
//!
//! One batch is on its way at a time, while the engine goes on marking what changes. So a slow
//! disk makes batches larger, and never makes a queue longer.

mod claim;
mod database;

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_logic::{Changes, Engine, Saved};
use anyhow::Result;
use tokio::sync::{Notify, mpsc};

pub use self::database::Database;

/// Changes are gathered this long. With the time to write them, a kill loses less than 100 ms.
const GATHER: Duration = Duration::from_millis(25);
const RETRY: Duration = Duration::from_secs(1);

pub struct Store {
    batches: SyncSender<(Changes, Durability)>,
    is_writing: bool,
    due: Option<Moment>,
    /// What came while a batch was on its way, and could not be left with the engine.
    waiting: Entries,
    shared: Option<Shared>,
    last_ticket: u64,
}

/// Only the newest value of each key, so never more than the whole state.
type Entries = BTreeMap<String, Option<String>>;

/// Changes that are committed elsewhere. The disk only gets a copy, and so holds up nothing.
struct Shared {
    /// None once they are taken.
    untaken: Option<Entries>,
    taker: Rc<Notify>,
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
        let store = Self {
            batches,
            is_writing: false,
            due: None,
            waiting: Entries::new(),
            shared: None,
            last_ticket: 0,
        };
        Ok((store, opened, received))
    }

    /// When [`Store::save_when_due`] should next be called.
    pub fn deadline(&self) -> Option<Moment> {
        self.due.filter(|_| !self.is_writing || self.is_shared())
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

    /// For an engine that is about to forget its changes.
    pub fn save_regardless(&mut self, engine: &mut Engine) {
        self.take(engine, Durability::Synced);
    }

    fn save(&mut self, engine: &mut Engine, durability: Durability) {
        if !self.is_writing || self.is_shared() {
            self.take(engine, durability);
        }
    }

    fn take(&mut self, engine: &mut Engine, durability: Durability) {
        self.due = None;
        let Changes { entries, mut ticket } = engine.take_changes();
        self.last_ticket = ticket;
        if durability == Durability::Written && entries.is_empty() {
            return;
        }
        if let Some(shared) = &mut self.shared {
            shared.untaken.get_or_insert_default().extend(entries.iter().cloned());
            shared.taker.notify_one();
            ticket = 0;
        }
        self.waiting.extend(entries);
        self.write(ticket, durability);
    }

    /// Stores entries that are not this engine's doing.
    pub fn copy(&mut self, entries: Vec<(String, Option<String>)>) {
        self.waiting.extend(entries);
        if !self.waiting.is_empty() {
            self.write(0, Durability::Synced);
        }
    }

    fn write(&mut self, ticket: u64, durability: Durability) {
        if !self.is_writing {
            let entries = std::mem::take(&mut self.waiting).into_iter().collect();
            self.is_writing = self.batches.try_send((Changes { entries, ticket }, durability)).is_ok();
        }
    }

    pub fn take_receipt(&mut self, receipt: &Receipt) {
        self.is_writing &= receipt.is_retry;
        self.copy(Vec::new());
    }

    /// With a `taker`, no receipt commits anything: it is woken to [take](Store::take_shared) the changes.
    pub fn share(&mut self, taker: Option<Rc<Notify>>) {
        self.shared = taker.map(|taker| Shared { untaken: None, taker });
    }

    pub fn is_shared(&self) -> bool {
        self.shared.is_some()
    }

    pub fn take_shared(&mut self) -> Option<Changes> {
        let entries = self.shared.as_mut()?.untaken.take()?;
        Some(Changes { entries: entries.into_iter().collect(), ticket: self.last_ticket })
    }

    pub fn last_ticket(&self) -> u64 {
        self.last_ticket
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
