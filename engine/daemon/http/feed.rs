//! Records on their way from the engine to the viewers.
//!
//! The engine only adds to a list of bounded length, and only while someone watches. It wakes nobody.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use airlogic_logic::Record;
use tokio::sync::{Notify, broadcast};

use crate::history::Entry;

const GATHER: Duration = Duration::from_millis(25);
/// In one gathering. It caps what viewers can cost the engine, at 80,000 copies a second.
const MAX_GATHERED: usize = 2048;
/// A viewer that is this many gatherings behind misses some, and is told so.
const MAX_BEHIND: usize = 32;

pub struct Feed {
    is_watched: AtomicBool,
    gathered: Mutex<Gathered>,
    batches: broadcast::Sender<Arc<Batch>>,
    viewer_came: Notify,
}

#[derive(Default)]
struct Gathered {
    records: Vec<Record>,
    has_overflowed: bool,
}

pub struct Batch {
    pub entries: Vec<Entry>,
    /// Records were lost after these.
    pub has_overflowed: bool,
}

impl Feed {
    pub fn new() -> Self {
        Self {
            is_watched: AtomicBool::new(false),
            gathered: Mutex::default(),
            batches: broadcast::Sender::new(MAX_BEHIND),
            viewer_came: Notify::new(),
        }
    }

    /// Called on the engine's thread.
    pub fn offer(&self, records: &[Record]) {
        if records.is_empty() || !self.is_watched.load(Ordering::Relaxed) {
            return;
        }
        let mut gathered = self.gathered();
        let room = MAX_GATHERED - gathered.records.len();
        gathered.has_overflowed |= records.len() > room;
        gathered.records.extend(records.iter().take(room).cloned());
    }

    /// It gets every record that is made after the next call to the engine.
    pub fn subscribe(&self) -> broadcast::Receiver<Arc<Batch>> {
        self.is_watched.store(true, Ordering::Relaxed);
        self.viewer_came.notify_one();
        self.batches.subscribe()
    }

    /// Must run on the thread that calls [`Feed::subscribe`].
    pub async fn distribute(self: Arc<Self>) {
        loop {
            self.viewer_came.notified().await;
            while self.batches.receiver_count() > 0 {
                tokio::time::sleep(GATHER).await;
                let Gathered { records, has_overflowed } = std::mem::take(&mut *self.gathered());
                if !records.is_empty() {
                    let entries = records.iter().map(Entry::from).collect();
                    self.batches.send(Arc::new(Batch { entries, has_overflowed })).ok();
                }
            }
            self.is_watched.store(false, Ordering::Relaxed);
            *self.gathered() = Gathered::default();
        }
    }

    fn gathered(&self) -> MutexGuard<'_, Gathered> {
        self.gathered.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use airlogic_logic::Happening;

    use super::*;

    #[tokio::test]
    async fn a_flood_is_cut_off_and_says_so() {
        let what = Happening::Log { origin: "a".into(), text: "b".into() };
        let flood = vec![Record { id: 1, cause: 0, time: Default::default(), what }; MAX_GATHERED + 1];
        let feed = Arc::new(Feed::new());
        feed.offer(&flood);
        assert!(feed.gathered().records.is_empty(), "with no viewer, nothing is kept");

        let mut viewer = feed.subscribe();
        tokio::spawn(Arc::clone(&feed).distribute());
        feed.offer(&flood);
        let batch = viewer.recv().await.unwrap();
        assert_eq!((batch.entries.len(), batch.has_overflowed), (MAX_GATHERED, true));
    }
}
