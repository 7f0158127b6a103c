//! How long one of a failover's sources has been fit or failing, and how often it has been left.

use std::time::Duration;

use airlogic_core::Moment;
use jiff::Timestamp;

use super::Now;
use super::stopwatch::Stopwatch;
use crate::station::Failover;

#[derive(Clone, Default)]
pub(super) struct Health {
    pub failing: Option<bool>,
    pub unknown_since: Option<Moment>,
    /// The record of the change that made it so.
    pub record: u64,
    last_known: Option<bool>,
    /// How long `last_known` has been so.
    spell: Stopwatch,
    /// These two count on through clicks and dips.
    pub failed_for: Stopwatch,
    pub fit_for: Stopwatch,
    /// When each recent departure from it stops counting, by both clocks.
    pub departures: Vec<(Moment, Timestamp)>,
    pub is_latched: bool,
    /// Its `do:` has been tried since the best source was last on air.
    pub is_tried: bool,
}

impl Health {
    pub fn update(&mut self, spec: &Failover, now: Moment, failing: Option<bool>) {
        self.end_counts_outlasted(spec, now);
        if failing.is_some() && failing != self.last_known {
            self.last_known = failing;
            self.spell.reset();
            self.end_counts_outlasted(spec, now);
        }
        self.failing = failing;
        self.unknown_since = failing.is_none().then(|| self.unknown_since.unwrap_or(now));
        self.spell.run_if(now, failing.is_some());
        self.failed_for.run_if(now, failing.is_some_and(|failing| failing || self.failed_for.has_started()));
        self.fit_for.run_if(now, failing.is_some_and(|failing| !failing || self.fit_for.has_started()));
    }

    /// A spell that is too long to be a dip or a click ends the count of the opposite.
    fn end_counts_outlasted(&mut self, spec: &Failover, now: Moment) {
        match self.last_known {
            Some(true) if self.spell.elapsed(now) >= spec.ignore_dips => self.fit_for.reset(),
            Some(false) if self.spell.elapsed(now) >= spec.ignore_clicks => self.failed_for.reset(),
            _ => {}
        }
    }

    pub fn has_been(&self, failing: bool, lasting: Duration, now: Moment) -> bool {
        let count = if failing { &self.failed_for } else { &self.fit_for };
        self.failing == Some(failing) && count.elapsed(now) >= lasting
    }

    /// Starts the count of `failing`, or of its opposite, from now.
    pub fn recount(&mut self, failing: bool, now: Moment) {
        let count = if failing { &mut self.failed_for } else { &mut self.fit_for };
        count.reset();
        count.run_if(now, self.failing == Some(failing));
    }

    pub fn count_departure(&mut self, spec: &Failover, now: Now) {
        self.fit_for.reset();
        let Some(latch) = spec.latch else { return };
        self.departures.retain(|(until, _)| now.mono < *until);
        if self.departures.len() < latch.count {
            self.departures
                .push((now.mono + latch.within, now.wall.checked_add(latch.within).unwrap_or(now.wall)));
        }
        self.is_latched |= self.departures.len() >= latch.count;
    }
}
