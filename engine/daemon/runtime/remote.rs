//! How other threads reach the engine: they send a closure, which runs between two events.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::files::Faults;
use airlogic_logic::{Engine, Now};
use jiff::Timestamp;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;

use super::{Hub, Runtime};

/// Callers beyond these wait their turn, so that they cannot crowd out the devices.
const MAX_CALLS: usize = 16;
/// The engine never waits for anything, so one that takes this long is stuck.
const ANSWER_WITHIN: Duration = Duration::from_secs(5);
/// A slow card takes a second or two to sync.
const STORE_WITHIN: Duration = Duration::from_secs(10);
const RELOAD_WITHIN: Duration = Duration::from_secs(30);

pub(super) type Call = Box<dyn FnOnce(&mut Runtime) + Send>;

#[derive(Debug, thiserror::Error)]
#[error("the engine does not answer")]
pub struct NoAnswer;

/// The outcome of a reload.
pub struct Reloaded {
    pub is_accepted: bool,
    pub time: Timestamp,
    /// What is now running, or the first reason why not.
    pub summary: String,
    pub faults: Faults,
    /// The last request for a reload that it answers.
    pub(super) answers: u64,
}

#[derive(Clone)]
pub struct Remote {
    calls: mpsc::Sender<Call>,
    /// The ticket of the last batch of state, and why it is not on disk.
    stored: watch::Sender<(u64, Option<String>)>,
    reloaded: watch::Sender<Option<Arc<Reloaded>>>,
}

impl Remote {
    pub(super) fn new() -> (Self, mpsc::Receiver<Call>) {
        let (calls, received) = mpsc::channel(MAX_CALLS);
        (Self { calls, stored: watch::Sender::default(), reloaded: watch::Sender::default() }, received)
    }

    /// Ticket 0 is that of a mere copy.
    pub fn tell_of_storing(&self, ticket: u64, trouble: Option<String>) {
        if ticket > 0 {
            self.stored.send_replace((ticket, trouble));
        }
    }

    pub(super) fn tell_of_reload(&self, reloaded: Reloaded) {
        self.reloaded.send_replace(Some(Arc::new(reloaded)));
    }

    /// Runs `act`, which must be quick, on the engine's thread. If the caller gives up first, it is never run.
    pub async fn call<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Hub) -> T + Send + 'static,
    ) -> Result<T, NoAnswer> {
        self.on_runtime(|runtime| act(&mut runtime.hub.borrow_mut())).await
    }

    /// Calls the engine in the same way, and carries out what follows.
    pub async fn operate<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Engine, Now) -> T + Send + 'static,
    ) -> Result<T, NoAnswer> {
        self.call(|hub| hub.operate(act)).await
    }

    /// Returns once the state as it is now would survive a loss of power, or says why it would not.
    pub async fn store(&self) -> Result<(), String> {
        let ticket =
            self.operate(|engine, _| engine.hurry_changes()).await.map_err(|error| error.to_string())?;
        let mut stored = self.stored.subscribe();
        match timeout(STORE_WITHIN, stored.wait_for(|(last, _)| *last >= ticket)).await {
            Ok(Ok(receipt)) => receipt.1.clone().map_or(Ok(()), Err),
            _ => Err("the disk, or a group's etcd, does not answer".into()),
        }
    }

    /// Has the files read afresh, and gives the outcome once it is in force.
    pub async fn reload(&self) -> Result<Arc<Reloaded>, NoAnswer> {
        let request = self.on_runtime(|runtime| runtime.reloader.insist()).await?;
        let mut reloaded = self.reloaded.subscribe();
        let answer = reloaded.wait_for(|last| last.as_ref().is_some_and(|last| last.answers >= request));
        timeout(RELOAD_WITHIN, answer).await.ok().and_then(|answer| answer.ok()?.clone()).ok_or(NoAnswer)
    }

    pub fn last_reload(&self) -> Option<Arc<Reloaded>> {
        self.reloaded.borrow().clone()
    }

    async fn on_runtime<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Runtime) -> T + Send + 'static,
    ) -> Result<T, NoAnswer> {
        let (answer, answered) = oneshot::channel();
        let call: Call = Box::new(|runtime| {
            // A write that was reported as failed must not go on air later.
            if !answer.is_closed() {
                answer.send(act(runtime)).ok();
            }
        });
        let exchange = async {
            self.calls.send(call).await.ok()?;
            answered.await.ok()
        };
        timeout(ANSWER_WITHIN, exchange).await.ok().flatten().ok_or(NoAnswer)
    }
}
