//! How other threads reach the engine: they send a closure, which runs between two events.

use std::time::Duration;

use airlogic_logic::{Engine, Now};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::{Hub, Runtime};

/// Callers beyond these wait their turn, so that they cannot crowd out the devices.
const MAX_CALLS: usize = 16;
/// The engine never waits for anything, so one that takes this long is stuck.
const ANSWER_WITHIN: Duration = Duration::from_secs(5);

pub(super) type Call = Box<dyn FnOnce(&mut Runtime) + Send>;

#[derive(Debug, thiserror::Error)]
#[error("the engine does not answer")]
pub struct NoAnswer;

#[derive(Clone)]
pub struct Remote {
    calls: mpsc::Sender<Call>,
}

impl Remote {
    pub(super) fn new() -> (Self, mpsc::Receiver<Call>) {
        let (calls, received) = mpsc::channel(MAX_CALLS);
        (Self { calls }, received)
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
