use std::time::Duration;

use airlogic_core::Moment;

/// Counts the time for which something has been so, and can be paused while that is unknown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stopwatch {
    counted: Duration,
    running_since: Option<Moment>,
}

impl Stopwatch {
    pub fn paused_at(counted: Duration) -> Self {
        Self { counted, running_since: None }
    }

    pub fn run_if(&mut self, now: Moment, running: bool) {
        self.counted = self.elapsed(now);
        self.running_since = running.then_some(now);
    }

    pub fn reset(&mut self) {
        *self = Self::default();
    }

    pub fn has_started(&self) -> bool {
        self.running_since.is_some() || !self.counted.is_zero()
    }

    pub fn elapsed(&self, now: Moment) -> Duration {
        self.counted + self.running_since.map_or(Duration::ZERO, |since| now.since(since))
    }

    /// When it will reach `total`, if it is running and has not yet.
    pub fn reaches(&self, total: Duration, now: Moment) -> Option<Moment> {
        let left = total.saturating_sub(self.elapsed(now));
        (self.running_since.is_some() && !left.is_zero()).then(|| now + left)
    }
}
