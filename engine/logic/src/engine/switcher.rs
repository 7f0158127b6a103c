//! A failover's judgement: which source should be on air. It touches no point.

use std::cmp::Reverse;
use std::time::Duration;

use airlogic_core::{Moment, units};
use serde::{Deserialize, Serialize};

use super::Now;
use super::health::Health;
use super::state::Mover;
use crate::station::Failover;

/// Why the present source is on air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Mode {
    /// The switch has never been seen.
    #[default]
    Unstarted,
    Automatic,
    /// Someone chose it, and it stays until it fails.
    Chosen,
    /// Someone chose a source that is not listed.
    Manual,
}

/// Where the switch stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Position {
    Listed(usize),
    Unlisted,
    NoRoute,
}

/// What can be seen of the switch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sight {
    Unreachable,
    /// A higher rule holds it. It stood here before, if that is known.
    Covered(Option<Position>),
    /// A write or a first value is on its way.
    Unsettled,
    /// It can be written, and never read.
    Blank,
    At(Position),
}

#[derive(Default)]
pub(super) struct Switcher {
    pub mode: Mode,
    pub current: Option<usize>,
    /// The switch has not yet confirmed `current`.
    pub is_switching: bool,
    pub is_covered: bool,
    /// The current source has failed, and none is fit.
    pub is_stranded: bool,
    /// The switch was out of sight, so whatever is found may be a unit that rebooted.
    was_away: bool,
    operator_acted: bool,
    /// Take the best fit source at the next look, whatever is on air.
    must_choose: bool,
    /// Return to a better source at the next look, even with `return_after: manual`.
    may_return: bool,
    unrouted_since: Option<Moment>,
    pub unreachable_since: Option<Moment>,
    pub sources: Vec<Health>,
}

/// A decision to put a source on air.
pub(super) struct Switch {
    pub to: usize,
    pub why: String,
    /// The record of the change that it follows from, if it is not the latest.
    pub cause: Option<u64>,
}

impl Switcher {
    pub fn new(sources: usize) -> Self {
        Self { was_away: true, sources: vec![Health::default(); sources], ..Self::default() }
    }

    /// The rule starts or stops being active. One that takes hold puts its best source on air.
    pub fn resume(&mut self, takes_hold: bool) {
        (self.was_away, self.must_choose, self.is_switching, self.is_covered) =
            (true, takes_hold, false, false);
        self.unrouted_since = None;
    }

    pub fn lose_sight(&mut self) {
        self.was_away = true;
    }

    pub fn moved_by(&mut self, mover: Mover) {
        self.operator_acted = mover == Mover::Operator;
        self.is_switching &= !self.operator_acted;
    }

    /// Hands it back to automatic.
    pub fn reset(&mut self) {
        for health in &mut self.sources {
            health.is_latched = false;
            health.departures.clear();
        }
        self.must_choose = self.current.is_none();
        (self.may_return, self.operator_acted) = (true, false);
        if self.mode == Mode::Chosen {
            self.mode = Mode::Automatic;
        }
    }

    /// Someone asks for a source through the rule itself.
    pub fn take(&mut self, source: usize, now: Moment) {
        self.switch_to(source, now);
        self.mode = Mode::Chosen;
    }

    pub fn look(&mut self, spec: &Failover, now: Now, sight: Sight) -> Option<Switch> {
        let was_covered = std::mem::replace(&mut self.is_covered, matches!(sight, Sight::Covered(_)));
        if was_covered && !self.is_covered {
            (self.is_switching, self.operator_acted) = (self.current.is_some(), false);
        }
        match sight {
            Sight::Unreachable => {
                self.unrouted_since = None;
                return None;
            }
            Sight::Unsettled if self.operator_acted => return None,
            Sight::Covered(Some(before)) if self.mode == Mode::Unstarted => self.observe(before, now.mono),
            Sight::Blank => self.must_choose |= self.mode == Mode::Unstarted,
            Sight::At(position) => self.observe(position, now.mono),
            Sight::Covered(_) | Sight::Unsettled => {}
        }
        self.decide(spec, now)
    }

    /// Squares what we believe with where the switch stands.
    fn observe(&mut self, position: Position, now: Moment) {
        let (by_operator, was_away) =
            (std::mem::take(&mut self.operator_acted), std::mem::take(&mut self.was_away));
        if self.current.map(Position::Listed) == Some(position) {
            (self.is_switching, self.unrouted_since) = (false, None);
            if by_operator {
                self.mode = Mode::Chosen;
            }
            return;
        }
        if self.is_switching {
            return;
        }
        if !by_operator && !was_away && (self.current.is_some() || self.unrouted_since.is_some()) {
            // Only a late echo of our own can have moved it.
            self.is_switching = self.unrouted_since.is_none();
            return;
        }
        match position {
            Position::Listed(source) if was_away && !by_operator && self.mode != Mode::Unstarted => {
                self.adopt(source, Mode::Automatic, now);
                self.sources.iter_mut().for_each(|health| health.recount(false, now));
            }
            Position::Listed(source) => self.adopt(source, Mode::Chosen, now),
            Position::Unlisted => (self.mode, self.current, self.unrouted_since) = (Mode::Manual, None, None),
            Position::NoRoute => {
                self.mode = Mode::Automatic;
                self.unrouted_since.get_or_insert(now);
            }
        }
    }

    fn decide(&mut self, spec: &Failover, now: Now) -> Option<Switch> {
        let may_return = std::mem::take(&mut self.may_return);
        let is_unrouted = self.unrouted_since.is_some_and(|since| now.mono >= since + spec.after);
        let failed =
            self.current.filter(|current| self.sources[*current].has_been(true, spec.after, now.mono));
        self.is_stranded = self.must_choose || is_unrouted || failed.is_some();
        let (to, why) = if self.is_stranded {
            let to = (0..self.sources.len())
                .find(|source| Some(*source) != failed && self.is_worth_trying(spec, *source))?;
            let why = match failed {
                Some(failed) => format!(
                    "{} has failed for {}",
                    spec.sources[failed].name,
                    units::show_duration(spec.after)
                ),
                None if is_unrouted => "there is no route".to_owned(),
                None => "it is the best that is fit".to_owned(),
            };
            if let Some(failed) = failed {
                self.sources[failed].count_departure(spec, now);
            }
            (to, why)
        } else {
            let wait = spec.return_after.or(may_return.then_some(Duration::ZERO))?;
            let to = self.better_sources().find(|(_, health)| health.has_been(false, wait, now.mono))?.0;
            (
                to,
                if wait.is_zero() {
                    "it is fit".to_owned()
                } else {
                    format!("it has been fit for {}", units::show_duration(wait))
                },
            )
        };
        let cause =
            if self.is_stranded { failed } else { Some(to) }.map(|source| self.sources[source].record);
        self.switch_to(to, now.mono);
        Some(Switch { to, why, cause })
    }

    fn is_worth_trying(&self, spec: &Failover, source: usize) -> bool {
        let health = &self.sources[source];
        health
            .failing
            .is_some_and(|failing| !failing || (spec.sources[source].actions.is_some() && !health.is_tried))
    }

    /// The sources that it would return to.
    fn better_sources(&self) -> impl Iterator<Item = (usize, &Health)> {
        let current = self.current.filter(|_| self.mode == Mode::Automatic).unwrap_or(0);
        self.sources[..current].iter().enumerate().filter(|(_, health)| !health.is_latched)
    }

    fn switch_to(&mut self, source: usize, now: Moment) {
        self.adopt(source, Mode::Automatic, now);
        self.sources[source].is_tried = true;
        (self.is_switching, self.must_choose, self.is_stranded, self.operator_acted) =
            (true, false, false, false);
    }

    /// Makes a source the current one. It gets the whole of `after` to prove itself.
    fn adopt(&mut self, source: usize, mode: Mode, now: Moment) {
        (self.current, self.mode, self.unrouted_since) = (Some(source), mode, None);
        if source == 0 {
            self.sources.iter_mut().skip(1).for_each(|health| health.is_tried = false);
        }
        self.sources[source].recount(true, now);
    }

    /// When it will next switch if nothing changes, and whether that is a return.
    pub fn countdown(&self, spec: &Failover, now: Moment) -> Option<(Moment, bool)> {
        let current =
            self.current.map(|current| &self.sources[current]).filter(|health| health.failing == Some(true));
        let failure = current.and_then(|health| health.failed_for.reaches(spec.after, now));
        let unrouted = self.unrouted_since.map(|since| since + spec.after).filter(|due| now < *due);
        let fit = self.better_sources().filter(|(_, health)| health.failing == Some(false));
        let returns =
            fit.filter_map(|(_, health)| Some((health.fit_for.reaches(spec.return_after?, now)?, true)));
        failure.into_iter().chain(unrouted).map(|due| (due, false)).chain(returns).min()
    }

    /// The source that [`Switcher::countdown`] leads to.
    pub fn heading_for(&self, spec: &Failover, now: Moment, is_return: bool) -> Option<usize> {
        if is_return {
            let fit = self.better_sources().filter(|(_, health)| health.failing == Some(false));
            return fit
                .min_by_key(|(_, health)| Reverse(health.fit_for.elapsed(now)))
                .map(|(source, _)| source);
        }
        let failed = self.current.filter(|current| self.sources[*current].failing == Some(true));
        (0..self.sources.len()).find(|source| Some(*source) != failed && self.is_worth_trying(spec, *source))
    }

    /// The value of `rules.NAME.state`.
    pub fn state(&self) -> Option<&'static str> {
        Some(match (self.mode, self.current) {
            (Mode::Manual, _) => "manual",
            (Mode::Unstarted, _) => return None,
            (_, Some(current)) if !self.is_stranded => match current {
                0 => "normal",
                _ if self.sources[..current].iter().any(|health| health.is_latched) => "latched",
                _ => "backup",
            },
            _ => "no_source",
        })
    }
}
