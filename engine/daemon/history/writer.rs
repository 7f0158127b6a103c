//! The thread that writes history, and what passes between it and the engine's thread.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use airlogic_core::Moment;
use airlogic_logic::{Capture, Now, Record};
use jiff::Timestamp;
use tokio::sync::oneshot;

use super::Limits;
use super::database::Database;

const RETRY: Duration = Duration::from_secs(1);
/// How often old records are looked for. The size is checked after every batch.
const PRUNE_INTERVAL: Duration = Duration::from_secs(2);

pub enum Message {
    Batch(Batch),
    Limits(Limits),
    Flush(oneshot::Sender<()>),
}

#[derive(Default)]
pub struct Batch {
    pub records: Vec<(Moment, Record)>,
    pub gap: Option<Gap>,
    pub snapshot: Option<Box<Taken>>,
    /// The memory that it takes.
    pub bytes: usize,
}

/// Records that were shed. It has the id and the time of the first.
#[derive(Clone, Copy)]
pub struct Gap {
    pub id: u64,
    pub time: Timestamp,
    pub from: Moment,
    pub to: Moment,
    pub count: u64,
}

pub struct Taken {
    /// The id of the last record before it.
    pub after: u64,
    pub now: Now,
    /// It is not of a start, a reload or the end of a gap.
    pub is_routine: bool,
    pub state: Capture,
}

/// The texts of history's alarms.
#[derive(Clone, Default, PartialEq)]
pub struct News {
    pub trouble: Option<String>,
    /// Why the file was set aside.
    pub loss: Option<String>,
}

#[derive(Default)]
pub struct Status {
    queued: AtomicUsize,
    wants_snapshot: AtomicBool,
    /// The news, and whether it is unread.
    news: Mutex<(News, bool)>,
}

impl Status {
    /// The bytes that are handed over and not yet written.
    pub fn queued(&self) -> usize {
        self.queued.load(Ordering::Relaxed)
    }

    /// Counts bytes as handed over, unless there are more than `most` already.
    pub fn try_queue(&self, bytes: usize, most: usize) -> bool {
        let has_room = self.queued() <= most;
        self.queued.fetch_add(if has_room { bytes } else { 0 }, Ordering::Relaxed);
        has_room
    }

    pub fn take_wish_for_snapshot(&self) -> bool {
        self.wants_snapshot.swap(false, Ordering::Relaxed)
    }

    /// Never waits: what is missed now is still there the next time.
    pub fn take_news(&self) -> Option<News> {
        let (news, is_unread) = &mut *self.news.try_lock().ok()?;
        std::mem::take(is_unread).then(|| News { trouble: news.trouble.clone(), loss: news.loss.take() })
    }

    pub fn report(&self, change: impl FnOnce(&mut News)) {
        let Ok(mut guard) = self.news.lock() else { return };
        let before = guard.0.clone();
        change(&mut guard.0);
        guard.1 |= guard.0 != before;
    }
}

pub struct Writer {
    database: Database,
    status: Arc<Status>,
}

impl Writer {
    pub fn new(database: Database, status: Arc<Status>) -> Self {
        Self { database, status }
    }

    pub fn run(mut self, inbox: &Receiver<Message>) {
        crate::platform::give_way_to_other_threads();
        let mut next_prune = Instant::now();
        loop {
            match inbox.recv_timeout(next_prune.saturating_duration_since(Instant::now())) {
                Ok(Message::Batch(batch)) => self.write(batch),
                Ok(Message::Limits(limits)) => self.database.set_limits(limits),
                Ok(Message::Flush(done)) => {
                    self.status.queued.fetch_sub(size_of::<Message>(), Ordering::Relaxed);
                    done.send(()).ok();
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if Instant::now() >= next_prune {
                let outcome = self.database.prune();
                let has_more = self.take_outcome(outcome) == Some(true);
                next_prune = Instant::now() + if has_more { Duration::ZERO } else { PRUNE_INTERVAL };
            }
        }
    }

    /// Tries until it works. Meanwhile the queue fills, and the recorder sheds what matters least.
    fn write(&mut self, batch: Batch) {
        loop {
            let outcome = self.database.write(&batch);
            if self.take_outcome(outcome).is_some() {
                break;
            }
            std::thread::sleep(RETRY);
        }
        self.status.report(|news| news.trouble = None);
        self.status.queued.fetch_sub(batch.bytes, Ordering::Relaxed);
    }

    fn take_outcome<T>(&mut self, outcome: anyhow::Result<T>) -> Option<T> {
        if let Some(loss) = self.database.take_loss() {
            self.status.wants_snapshot.store(true, Ordering::Relaxed);
            self.status.report(|news| news.loss = Some(loss));
        }
        let report = |error| {
            self.status.report(|news| news.trouble = Some(format!("history cannot be stored: {error:#}")));
        };
        outcome.map_err(report).ok()
    }
}
