//! Reading the group's state: now and then for a standby's copy, and afresh for a takeover.

use std::time::Duration;

use airlogic_core::Moment;
use tokio::runtime::Handle;

use super::etcd::{Etcd, State};
use super::gateway::Failure;
use super::job::{Job, pause_if_failed};

/// A copy reads all of the state, so it is made no more often than this…
const LEAST_REST: Duration = Duration::from_millis(500);
/// …and a large one rests this many times as long as it took.
const REST_PER_WORK: u32 = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Of the state at this revision, or later.
    Copy(i64),
    /// The key is ours, so nobody else can change what is read.
    Takeover,
}

pub struct Mirror {
    job: Job<Result<State, Failure>>,
    /// What is under way, since when.
    reading: Option<(Purpose, Moment)>,
    copied: Option<i64>,
    rest_until: Moment,
}

impl Mirror {
    pub fn new(thread: &Handle) -> Self {
        Self { job: Job::new(thread), reading: None, copied: None, rest_until: Moment::START }
    }

    /// Starts the reading that is wanted, and abandons one that no longer is.
    pub fn go_on(&mut self, now: Moment, etcd: &Etcd, wanted: Option<Purpose>) {
        match (self.reading, wanted) {
            (_, None) => self.abandon(),
            (Some((Purpose::Copy(_), _)), Some(Purpose::Copy(_)))
            | (Some((Purpose::Takeover, _)), Some(Purpose::Takeover)) => {}
            (None, Some(Purpose::Copy(revision)))
                if self.copied == Some(revision) || now < self.rest_until => {}
            (_, Some(purpose)) => {
                let etcd = etcd.clone();
                self.job.start(async move { pause_if_failed(etcd.fetch().await).await });
                self.reading = Some((purpose, now));
            }
        }
    }

    pub fn abandon(&mut self) {
        if self.reading.take().is_some() {
            self.job.abandon();
        }
        self.copied = None;
    }

    /// Nothing, at once, if nothing is under way.
    pub async fn outcome(&mut self) -> Option<Result<State, Failure>> {
        self.job.outcome().await
    }

    /// Says what the reading that has just ended was for.
    pub fn finish(&mut self, now: Moment, has_succeeded: bool) -> Option<Purpose> {
        let (purpose, began) = self.reading.take()?;
        if let (Purpose::Copy(revision), true) = (purpose, has_succeeded) {
            self.copied = Some(revision);
            self.rest_until = now + LEAST_REST.max(now.since(began) * REST_PER_WORK);
        }
        Some(purpose)
    }
}
