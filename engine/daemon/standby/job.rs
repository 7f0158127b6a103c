//! A call to etcd that is under way on etcd's own thread.

use std::time::Duration;

use tokio::runtime::Handle;
use tokio::task::JoinSet;

use crate::threads::on_own_thread;

/// At most one call. Starting another, or dropping this, abandons it.
pub struct Job<T> {
    thread: Handle,
    running: JoinSet<T>,
}

impl<T: Send + 'static> Job<T> {
    pub fn new(thread: &Handle) -> Self {
        Self { thread: thread.clone(), running: JoinSet::new() }
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub fn start(&mut self, work: impl Future<Output = T> + Send + 'static) {
        self.abandon();
        self.running.spawn_on(work, &self.thread);
    }

    pub fn abandon(&mut self) {
        self.running = JoinSet::new();
    }

    /// Nothing, at once, if it is idle.
    pub async fn outcome(&mut self) -> Option<T> {
        self.running.join_next().await?.ok()
    }
}

/// Starts the thread, which lasts as long as the process.
#[expect(clippy::expect_used, reason = "an engine that can neither act nor say so is better restarted")]
pub fn start_thread() -> Handle {
    on_own_thread("etcd", std::future::pending()).expect("cannot start a thread for etcd")
}

/// A call that fails at once is not repeated at once.
pub async fn pause_if_failed<T, E>(outcome: Result<T, E>) -> Result<T, E> {
    const PAUSE: Duration = Duration::from_millis(200);
    if outcome.is_err() {
        tokio::time::sleep(PAUSE).await;
    }
    outcome
}
