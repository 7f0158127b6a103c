//! The moment after which nothing may be sent. Devices cannot check a token, so we check a clock.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Poll;

use airlogic_core::Moment;

use crate::clock::Clock;

const NO_DEADLINE: u64 = u64::MAX;

#[derive(Clone)]
pub struct Fence {
    clock: Clock,
    /// In nanoseconds on that clock.
    until: Arc<AtomicU64>,
}

impl Fence {
    pub fn new(clock: Clock) -> Self {
        Self { clock, until: Arc::new(NO_DEADLINE.into()) }
    }

    pub fn set(&self, deadline: Option<Moment>) {
        let nanos = deadline.map(|deadline| deadline.since(Moment::START).as_nanos().try_into().unwrap_or(0));
        self.until.store(nanos.unwrap_or(NO_DEADLINE), Ordering::Relaxed);
    }

    pub fn close(&self) {
        self.set(Some(Moment::START));
    }

    /// It reads the clock afresh, since the process may have been paused at any point.
    pub fn is_open(&self) -> bool {
        let until = self.until.load(Ordering::Relaxed);
        until == NO_DEADLINE || self.clock.mono().since(Moment::START).as_nanos() < until.into()
    }

    /// Runs `work` for as long as the fence is open at each of its steps.
    pub async fn guard<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = std::pin::pin!(work);
        poll_fn(
            |context| if self.is_open() { work.as_mut().poll(context).map(Some) } else { Poll::Ready(None) },
        )
        .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn work_takes_no_step_once_the_fence_has_closed() {
        let fence = Fence::new(Clock::system());
        assert_eq!(fence.guard(async { 1 }).await, Some(1));
        let overtaken = async {
            fence.close();
            tokio::task::yield_now().await;
        };
        assert_eq!(fence.guard(overtaken).await, None);
    }
}
