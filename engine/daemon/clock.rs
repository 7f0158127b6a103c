//! The real clocks, in the engine's terms.

use std::time::Duration;

use airlogic_core::Moment;
use airlogic_logic::Now;
use jiff::{SignedDuration, Timestamp};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep_until};

#[derive(Clone, Copy)]
pub struct Clock {
    start: Instant,
    wall_offset: SignedDuration,
}

impl Clock {
    pub fn system() -> Self {
        Self { start: Instant::now(), wall_offset: SignedDuration::ZERO }
    }

    /// A clock that shows `wall` now, and runs on from there.
    pub fn showing(wall: Timestamp) -> Self {
        Self { wall_offset: wall.duration_since(Timestamp::now()), ..Self::system() }
    }

    pub fn now(&self) -> Now {
        let wall = Timestamp::now();
        Now { mono: self.mono(), wall: wall.checked_add(self.wall_offset).unwrap_or(wall) }
    }

    pub fn mono(&self) -> Moment {
        Moment::START + self.start.elapsed()
    }

    /// Closer to the moment than the runtime's own timers, which can be two milliseconds late.
    pub async fn sleep_until(&self, moment: Moment) {
        const LAST_STRETCH: Duration = Duration::from_millis(3);
        let deadline = self.instant(moment);
        if deadline > Instant::now() + LAST_STRETCH {
            sleep_until(deadline - LAST_STRETCH).await;
        }
        if deadline <= Instant::now() {
            // Timers that are always due must still leave the sockets a turn.
            return tokio::task::yield_now().await;
        }
        // On another thread, so that events go on. Look-ups of names can take all such threads, hence the race.
        let nap =
            spawn_blocking(move || std::thread::sleep(deadline.saturating_duration_since(Instant::now())));
        tokio::select! {
            _ = nap => {}
            () = sleep_until(deadline) => {}
        }
    }

    pub fn instant(&self, moment: Moment) -> Instant {
        self.start + moment.since(Moment::START)
    }
}
