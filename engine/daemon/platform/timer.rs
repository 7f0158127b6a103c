//! A timer that is finer than the runtime's, which rounds up to a millisecond and then oversleeps
//! by up to another.

use tokio::time::Instant;

/// Where the system has no such timer, or fails to give one, it is the runtime's.
pub struct FineTimer(Option<system::Timer>);

impl FineTimer {
    pub fn new() -> Self {
        Self(system::Timer::new().ok())
    }

    pub async fn sleep_until(&mut self, deadline: Instant) {
        let left = deadline.saturating_duration_since(Instant::now());
        if left.is_zero() {
            // Or rules that are always due would keep the sockets from being read.
            return tokio::task::yield_now().await;
        }
        if let Some(timer) = &mut self.0
            && timer.sleep(left).await.is_ok()
        {
            return;
        }
        tokio::time::sleep_until(deadline).await;
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::io;
    use std::time::Duration;

    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, timerfd_create, timerfd_settime,
    };
    use tokio::io::AsyncReadExt;
    use tokio::net::unix::pipe;

    /// A `timerfd`. It reads like a pipe, which is the runtime's safe way to wait on a descriptor.
    pub struct Timer(pipe::Receiver);

    impl Timer {
        pub fn new() -> io::Result<Self> {
            let timer =
                timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC)?;
            pipe::Receiver::from_owned_fd_unchecked(timer).map(Self)
        }

        /// Setting the timer forgets an earlier expiry. Zero would stop it.
        pub async fn sleep(&mut self, length: Duration) -> io::Result<()> {
            let it_value = length.try_into().map_err(io::Error::other)?;
            let once = Itimerspec { it_value, it_interval: Default::default() };
            timerfd_settime(&self.0, TimerfdTimerFlags::empty(), &once)?;
            self.0.read_u64().await.map(drop)
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::io;

    pub enum Timer {}

    impl Timer {
        pub fn new() -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub async fn sleep(&mut self, _: std::time::Duration) -> io::Result<()> {
            match *self {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn a_sleep_that_was_given_up_does_not_end_the_next_one_early() {
        let (mut timer, pause) = (FineTimer::new(), Duration::from_millis(20));
        assert_eq!(timer.0.is_some(), cfg!(target_os = "linux"));
        tokio::select! {
            biased;
            () = timer.sleep_until(Instant::now() + pause) => {}
            () = std::future::ready(()) => {}
        }
        tokio::time::sleep(pause * 2).await;
        let deadline = Instant::now() + pause;
        timer.sleep_until(deadline).await;
        assert!(Instant::now() >= deadline);
    }
}
