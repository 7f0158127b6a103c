//! The holder's state on its way to etcd: one batch at a time, in as many transactions as it needs.

use std::collections::VecDeque;

use airlogic_logic::{Changes, Saved};
use tokio::runtime::Handle;

use super::election::LeaseId;
use super::etcd::{Entry, Etcd, Stamp, State, fitting, state_entry};
use super::gateway::Failure;
use super::job::{Job, pause_if_failed};

pub struct Sharing {
    /// What is left of the batch.
    entries: VecDeque<Entry>,
    ticket: u64,
    sequence: u64,
    /// It gives how many entries were stored: none if the key is no longer ours.
    job: Job<Result<usize, Failure>>,
    is_refused: bool,
}

pub enum Progress {
    Partial,
    Stored(u64),
    /// etcd is there, and will not store it. The batch is tried again.
    Refused(String),
    /// The key is no longer ours.
    Fenced,
}

impl Sharing {
    pub fn new(thread: &Handle) -> Self {
        Self { entries: VecDeque::new(), ticket: 0, sequence: 0, job: Job::new(thread), is_refused: false }
    }

    /// The first batch of a term: our stamp, after all of `own` if that is to replace what was found.
    pub fn begin(&mut self, name: &str, found: &State, own: Option<&Saved>) {
        self.abandon();
        if let Some(own) = own {
            let stale = found.saved.keys().filter(|key| !own.contains_key(*key));
            self.entries.extend(stale.map(|key| state_entry(key, None)));
            self.entries.extend(own.iter().map(|(key, value)| state_entry(key, Some(value.clone()))));
        }
        self.entries.push_back(Stamp::entry(name));
    }

    pub fn abandon(&mut self) {
        self.job.abandon();
        (self.entries, self.ticket, self.is_refused) = (VecDeque::new(), 0, false);
    }

    pub fn is_done(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn is_refused(&self) -> bool {
        self.is_refused
    }

    /// Takes the next batch, once the last is done.
    pub fn load(&mut self, changes: Changes) {
        self.entries = changes.entries.into_iter().map(|(key, value)| state_entry(&key, value)).collect();
        self.ticket = changes.ticket;
    }

    pub fn go_on(&mut self, etcd: &Etcd, lease: LeaseId) {
        if self.is_done() || !self.job.is_idle() {
            return;
        }
        self.sequence += 1;
        let (etcd, sequence, count) = (etcd.clone(), self.sequence, fitting(&self.entries));
        let entries = self.entries.iter().take(count).cloned().collect();
        self.job.start(async move {
            let is_ours = pause_if_failed(etcd.store(lease, sequence, entries).await).await?;
            Ok(if is_ours { count } else { 0 })
        });
    }

    /// Nothing, at once, if nothing is under way.
    pub async fn progress(&mut self) -> Option<Progress> {
        Some(match self.job.outcome().await? {
            Ok(0) => Progress::Fenced,
            Ok(count) => {
                self.entries.drain(..count);
                self.is_refused = false;
                if self.is_done() { Progress::Stored(self.ticket) } else { Progress::Partial }
            }
            Err(Failure::NoAnswer(_)) => Progress::Partial,
            Err(Failure::Refused(why)) => {
                self.is_refused = true;
                Progress::Refused(why)
            }
        })
    }
}
