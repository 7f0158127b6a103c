//! The real clocks, in the engine's terms.

use std::sync::LazyLock;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_logic::Now;
use jiff::{SignedDuration, Timestamp};
use tokio::time::Instant;

/// An [`airlogic_logic::Uptime`].
pub fn uptime() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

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

    pub fn instant(&self, moment: Moment) -> Instant {
        self.start + moment.since(Moment::START)
    }
}
