//! The thread that notices changed files, and builds and checks a whole new engine from them.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use airlogic_core::files::Severity;
use airlogic_logic::{Engine, Files};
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
    Accepted(Box<Engine>, Arc<Settings>),
    /// With the first fault, in one line.
    Refused(String),
}

enum Message {
    Hint,
    /// Freeing a large station takes longer than a rule should wait.
    Dispose(#[expect(dead_code, reason = "it is sent only to be dropped")] Box<Engine>),
}

pub struct Reloader {
    messages: SyncSender<Message>,
    is_insisted: Arc<AtomicBool>,
}

impl Reloader {
    /// `running` is what the present engine was built from.
    pub fn start(folder: PathBuf, running: Files) -> Result<(Self, mpsc::Receiver<Verdict>)> {
        let (messages, inbox) = sync_channel(MAX_MESSAGES);
        let (verdicts, received) = mpsc::channel(1);
        let reloader = Self { messages: messages.clone(), is_insisted: Arc::default() };
        let worker = Worker {
            folder,
            hints: messages,
            inbox,
            is_insisted: Arc::clone(&reloader.is_insisted),
            verdicts,
            judged: Ok(running),
        };
        std::thread::Builder::new()
            .name("reload".into())
            .stack_size(crate::STACK_BYTES)
            .spawn(|| worker.run())?;
        Ok((reloader, received))
    }

    /// Reloads even if nothing has changed.
    pub fn insist(&self) {
        self.is_insisted.store(true, Ordering::Relaxed);
        self.messages.try_send(Message::Hint).ok();
    }

    pub fn dispose_of(&self, engine: Engine) {
        self.messages.try_send(Message::Dispose(Box::new(engine))).ok();
    }
}

/// The files, or why they cannot be read.
type Snapshot = Result<Files, String>;

struct Worker {
    folder: PathBuf,
    hints: SyncSender<Message>,
    inbox: Receiver<Message>,
    is_insisted: Arc<AtomicBool>,
    verdicts: mpsc::Sender<Verdict>,
    /// What the last verdict was about.
    judged: Snapshot,
}

impl Worker {
    fn run(mut self) {
        while !self.verdicts.is_closed() {
            // Watching starts before reading, so nothing falls between; and afresh, since folders come and go.
            let hints = self.hints.clone();
            let _watcher = watch(&self.folder, move || drop(hints.try_send(Message::Hint)));
            let listing = self.list().ok();
            let is_insisted = self.is_insisted.swap(false, Ordering::Relaxed);
            let snapshot = self.read();
            if is_insisted || snapshot != self.judged {
                let snapshot = self.wait_for_quiet(snapshot);
                if is_insisted || snapshot != self.judged {
                    self.verdicts.blocking_send(judge(&snapshot)).ok();
                    self.judged = snapshot;
                }
            }
            self.wait_for_change(listing.as_ref());
        }
    }

    fn wait_for_change(&self, listing: Option<&Listing>) {
        while !self.verdicts.is_closed() && !self.is_insisted.load(Ordering::Relaxed) {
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

    fn wait_for_quiet(&self, mut snapshot: Snapshot) -> Snapshot {
        let mut since = Instant::now();
        while since.elapsed() < if self.is_cut_short(&snapshot) { QUIET_IF_CUT_SHORT } else { QUIET } {
            std::thread::sleep(QUIET);
            let again = self.read();
            if again != snapshot {
                (snapshot, since) = (again, Instant::now());
            }
        }
        snapshot
    }

    fn is_cut_short(&self, snapshot: &Snapshot) -> bool {
        let (Ok(before), Ok(after)) = (&self.judged, snapshot) else { return snapshot.is_err() };
        before.iter().any(|(path, old)| {
            after
                .get(path)
                .is_none_or(|new| new.len() < old.len() && (old.starts_with(new) || !new.ends_with(b"\n")))
        })
    }

    fn list(&self) -> Result<Listing> {
        Listing::of(&self.folder, &LIVE_FOLDERS)
    }

    fn read(&self) -> Snapshot {
        self.list().and_then(|listing| listing.read()).map_err(|error| format!("{error:#}"))
    }
}

fn judge(snapshot: &Snapshot) -> Verdict {
    let (loaded, faults) = match snapshot {
        Ok(files) => load(files),
        Err(why) => return Verdict::Refused(why.clone()),
    };
    if let Some(loaded) = loaded {
        if !faults.is_empty() {
            tracing::warn!("the station has warnings\n{faults}");
        }
        return Verdict::Accepted(Box::new(Engine::new(loaded.station)), loaded.settings);
    }
    tracing::error!("the station has errors\n{faults}");
    let first = faults.sorted().into_iter().find(|fault| fault.severity == Severity::Error);
    Verdict::Refused(first.map(|fault| fault.in_one_line()).unwrap_or_default())
}
