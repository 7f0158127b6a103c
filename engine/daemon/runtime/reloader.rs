//! The thread that notices changed files, and builds and checks a whole new engine from them.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use airlogic_core::files::{Faults, Severity};
use airlogic_logic::{Files, Station, Successor};
use anyhow::Result;
use tokio::sync::mpsc;

use super::watcher::watch;
use crate::folder::{LIVE_FOLDERS, Listing};
use crate::loading::load;
use crate::settings::Settings;

/// For changes that give no hint: on a network share, or behind a link further up.
const POLL: Duration = Duration::from_millis(500);
/// Files must stay the same for this long, so that a save or a checkout is taken whole.
const QUIET: Duration = Duration::from_millis(100);
/// A file that is gone, or is only the start of what it was, is most likely still being written.
const QUIET_IF_CUT_SHORT: Duration = Duration::from_millis(600);
/// Hints beyond these add nothing.
const MAX_MESSAGES: usize = 16;

pub enum Verdict {
    Accepted(Box<Successor>, Arc<Settings>),
    /// With the first fault, in one line.
    Refused(String),
}

pub struct Judgement {
    pub verdict: Verdict,
    pub faults: Faults,
    /// The files were read after the call of [`Reloader::insist`] that gave this number.
    pub answers: u64,
}

enum Message {
    Hint,
    /// Freeing a large station takes longer than a rule should wait.
    Dispose(#[expect(dead_code, reason = "it is sent only to be dropped")] Box<Successor>),
}

pub struct Reloader {
    messages: SyncSender<Message>,
    requests: Arc<AtomicU64>,
}

impl Reloader {
    /// The present engine runs `station`, which was loaded from `files`.
    pub fn start(
        folder: PathBuf,
        files: Files,
        station: Arc<Station>,
    ) -> Result<(Self, mpsc::Receiver<Judgement>)> {
        let (messages, inbox) = sync_channel(MAX_MESSAGES);
        let (verdicts, received) = mpsc::channel(1);
        let reloader = Self { messages: messages.clone(), requests: Arc::default() };
        let worker = Worker {
            folder,
            hints: messages,
            inbox,
            requests: Arc::clone(&reloader.requests),
            answered: 0,
            verdicts,
            judged: Ok(files),
            station,
        };
        std::thread::Builder::new()
            .name("reload".into())
            .stack_size(crate::STACK_BYTES)
            .spawn(|| worker.run())?;
        Ok((reloader, received))
    }

    /// Reloads even if nothing has changed. Gives the number of this request.
    pub fn insist(&self) -> u64 {
        let request = self.requests.fetch_add(1, Ordering::Relaxed) + 1;
        self.messages.try_send(Message::Hint).ok();
        request
    }

    pub fn dispose_of(&self, used: Box<Successor>) {
        self.messages.try_send(Message::Dispose(used)).ok();
    }
}

/// The files, or why they cannot be read.
type Reading = Result<Files, String>;

struct Worker {
    folder: PathBuf,
    hints: SyncSender<Message>,
    inbox: Receiver<Message>,
    requests: Arc<AtomicU64>,
    answered: u64,
    verdicts: mpsc::Sender<Judgement>,
    /// What the last verdict was about.
    judged: Reading,
    /// The last that was accepted.
    station: Arc<Station>,
}

impl Worker {
    fn run(mut self) {
        crate::platform::give_way_to_other_threads();
        while !self.verdicts.is_closed() {
            // Watching starts before reading, so nothing falls between; and afresh, since folders come and go.
            let hints = self.hints.clone();
            let _watcher = watch(&self.folder, move || drop(hints.try_send(Message::Hint)));
            let listing = self.list().ok();
            let answers = self.requests.load(Ordering::Relaxed);
            let is_insisted = std::mem::replace(&mut self.answered, answers) != answers;
            let reading = self.read();
            if is_insisted || reading != self.judged {
                let reading = self.wait_for_quiet(reading);
                if is_insisted || reading != self.judged {
                    let (verdict, faults) = self.judge(&reading);
                    self.verdicts.blocking_send(Judgement { verdict, faults, answers }).ok();
                    self.judged = reading;
                }
            }
            self.wait_for_change(listing.as_ref());
        }
    }

    fn wait_for_change(&self, listing: Option<&Listing>) {
        while !self.verdicts.is_closed() && self.requests.load(Ordering::Relaxed) == self.answered {
            match self.inbox.recv_timeout(POLL) {
                Ok(Message::Hint) | Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) if self.list().ok().as_ref() != listing => break,
                Ok(Message::Dispose(_)) | Err(RecvTimeoutError::Timeout) => {}
            }
        }
        // One save gives several hints.
        std::thread::sleep(QUIET / 5);
        self.inbox.try_iter().take(MAX_MESSAGES).for_each(drop);
    }

    fn wait_for_quiet(&self, mut reading: Reading) -> Reading {
        let mut since = Instant::now();
        while since.elapsed() < if self.is_cut_short(&reading) { QUIET_IF_CUT_SHORT } else { QUIET } {
            std::thread::sleep(QUIET);
            let again = self.read();
            if again != reading {
                (reading, since) = (again, Instant::now());
            }
        }
        reading
    }

    fn is_cut_short(&self, reading: &Reading) -> bool {
        let (Ok(before), Ok(after)) = (&self.judged, reading) else { return reading.is_err() };
        before.iter().any(|(path, old)| {
            after
                .get(path)
                .is_none_or(|new| new.len() < old.len() && (old.starts_with(new) || !new.ends_with(b"\n")))
        })
    }

    fn list(&self) -> Result<Listing> {
        Listing::of(&self.folder, &LIVE_FOLDERS)
    }

    fn read(&self) -> Reading {
        self.list().and_then(|listing| listing.read()).map_err(|error| format!("{error:#}"))
    }

    fn judge(&mut self, reading: &Reading) -> (Verdict, Faults) {
        let (loaded, faults) = match reading {
            Ok(files) => load(files),
            Err(why) => return (Verdict::Refused(why.clone()), Faults::default()),
        };
        if let Some(loaded) = loaded {
            if !faults.is_empty() {
                tracing::warn!("the station has warnings\n{faults}");
            }
            let present = std::mem::replace(&mut self.station, Arc::clone(&loaded.station));
            let successor = Box::new(Successor::new(present, loaded.station));
            return (Verdict::Accepted(successor, loaded.settings), faults);
        }
        tracing::error!("the station has errors\n{faults}");
        let first = faults.sorted().into_iter().find(|fault| fault.severity == Severity::Error);
        (Verdict::Refused(first.map(|fault| fault.in_one_line()).unwrap_or_default()), faults)
    }
}
