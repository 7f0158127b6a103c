use std::ops::{Add, AddAssign};
use std::time::Duration;

/// A reading of the monotonic clock, real or virtual: the time since an arbitrary start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Moment {
    nanos: u64,
}

impl Moment {
    /// Where the clock starts.
    pub const START: Self = Self { nanos: 0 };

    /// How long after `earlier` this is; zero if it is not later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.nanos.saturating_sub(earlier.nanos))
    }
}

impl Add<Duration> for Moment {
    type Output = Self;

    /// Saturates, so that no duration from a file or a device can overflow.
    fn add(self, duration: Duration) -> Self {
        let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
        Self { nanos: self.nanos.saturating_add(nanos) }
    }
}

impl AddAssign<Duration> for Moment {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}

/// Brings a deadline forward to `at`, if it is later or there is none.
pub fn no_later_than(deadline: &mut Option<Moment>, at: Moment) {
    *deadline = Some(deadline.map_or(at, |old| old.min(at)));
}
