//! The steps and the time that one call may take.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rhai::{EvalAltResult, Position};

use super::Answer;
use super::limits::MAX_STEPS;

const MAX_TIME: Duration = Duration::from_secs(1);
/// A usual handler is done in fewer, so never asks for the time.
const STEPS_PER_LAP: u64 = 128;
/// A lap counts for no more, so that one pause of the whole machine stops no script.
const LONGEST_LAP: Duration = Duration::from_millis(250);

/// Real time since any fixed moment. It serves only to stop a script that holds up the rules.
pub type Uptime = fn() -> Duration;

/// Rhai's own count leaves out the steps of callbacks, as in `map`, and takes a step that copies a
/// large table for no more than any other.
pub(super) struct Budget {
    uptime: Uptime,
    /// Rhai's callbacks must be `Sync`. Only one thread ever counts.
    steps: AtomicU64,
    timing: Mutex<Timing>,
}

#[derive(Default)]
struct Timing {
    lap_began: Duration,
    taken: Duration,
}

impl Budget {
    pub fn new(uptime: Uptime) -> Self {
        Self { uptime, steps: AtomicU64::new(0), timing: Mutex::default() }
    }

    pub fn renew(&self) {
        self.steps.store(0, Relaxed);
    }

    /// Says whether the call may go on. Once it may not, that stands, whatever catches the error.
    pub fn take_step(&self) -> bool {
        let mut steps = self.steps.load(Relaxed) + 1;
        if steps.is_multiple_of(STEPS_PER_LAP) && self.end_lap(steps == STEPS_PER_LAP) > MAX_TIME {
            steps = MAX_STEPS + 1;
        }
        self.steps.store(steps, Relaxed);
        steps <= MAX_STEPS
    }

    /// For after the call, which may have caught the error in its last step.
    pub fn check(&self) -> Answer<()> {
        match self.steps.load(Relaxed) {
            0..=MAX_STEPS => Ok(()),
            _ => Err(EvalAltResult::ErrorTooManyOperations(Position::NONE).into()),
        }
    }

    /// Gives the time taken since the first lap.
    fn end_lap(&self, is_first: bool) -> Duration {
        let (now, mut timing) = ((self.uptime)(), self.timing.lock().unwrap_or_else(PoisonError::into_inner));
        let lap = now.saturating_sub(timing.lap_began).min(LONGEST_LAP);
        *timing =
            Timing { lap_began: now, taken: if is_first { Duration::ZERO } else { timing.taken + lap } };
        timing.taken
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    thread_local!(static NOW: Cell<Duration> = Cell::default());

    /// How many steps a call is allowed, if each takes this long.
    fn allowed(budget: &Budget, length: impl Fn(u64) -> Duration) -> u64 {
        budget.renew();
        let is_refused = |step: &u64| {
            NOW.set(NOW.get() + length(*step));
            !budget.take_step()
        };
        (0..).find(is_refused).unwrap()
    }

    #[test]
    fn slow_steps_run_out_of_time_and_the_next_call_starts_afresh() {
        let budget = Budget::new(|| NOW.get());
        for _ in 0..2 {
            assert!((1000..1300).contains(&allowed(&budget, |_| Duration::from_millis(1))));
            assert!(!budget.take_step());
        }
    }

    #[test]
    fn a_pause_of_the_machine_costs_no_steps() {
        let pause = |step| Duration::from_secs(if step == 500 { 60 } else { 0 });
        assert_eq!(allowed(&Budget::new(|| NOW.get()), pause), MAX_STEPS);
    }
}
