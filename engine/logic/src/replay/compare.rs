//! Pairing the commands that the rules give now with those that were given then.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use airlogic_core::Moment;
use rustc_hash::FxHashMap;

use super::{Difference, Findings, Scope, Sending, Target};
use crate::engine::{ECHO_HORIZON, Happening, Record};

/// A command that is dropped, and added no further away than this, has moved.
const LONGEST_MOVE: Duration = Duration::from_secs(3 * 3600);
/// Nobody reads more than this, and pairing them up takes their number squared.
const MAX_LISTED: usize = 10_000;
/// A little longer than the engine takes a report for the echo of a write.
const FATES_KEPT: Duration = ECHO_HORIZON.saturating_add(Duration::from_secs(1));
/// For this long after a snapshot, a command may be part of an action that was under way at the time.
const UNDER_WAY: Duration = Duration::from_secs(3600);

/// What has become of a recorded write.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Open,
    /// It happens in the replay too.
    Shared,
    /// Its echo came while it was still open, and was left out.
    Withheld,
}

struct Expected {
    id: u64,
    /// It is no news if the replay does not give it.
    is_optional: bool,
    sending: Sending,
}

pub(super) struct Comparison {
    scope: Scope,
    /// The start of this stretch, and the last record before it.
    start: (Moment, u64),
    now: Moment,
    /// Recorded commands with no counterpart yet, in order.
    expected: FxHashMap<Target, VecDeque<Expected>>,
    /// Recent recorded writes, by id.
    fates: BTreeMap<u64, (Moment, Fate)>,
    /// Commands with no counterpart, and whether a timer led to them, until it is sure that history goes on.
    unexpected: VecDeque<(Sending, bool)>,
    next_sweep: Moment,
    added: Vec<Sending>,
    dropped: Vec<Sending>,
    unchanged: u64,
    unlisted: u64,
}

impl Comparison {
    pub fn new(scope: Scope) -> Self {
        Self {
            scope,
            start: (Moment::START, 0),
            now: Moment::START,
            expected: FxHashMap::default(),
            fates: BTreeMap::new(),
            unexpected: VecDeque::new(),
            next_sweep: Moment::START,
            added: Vec::new(),
            dropped: Vec::new(),
            unchanged: 0,
            unlisted: 0,
        }
    }

    pub fn begin(&mut self, now: Moment, after: u64) {
        (self.start, self.now, self.next_sweep) = ((now, after), now, now);
    }

    /// Takes a record from history, and the command that it tells of.
    pub fn expect(&mut self, mono: Moment, record: &Record, sending: Option<Sending>) {
        let is_optional = (1..=self.start.1).contains(&record.cause) && mono.since(self.start.0) < UNDER_WAY;
        if matches!(record.what, Happening::Wrote { .. }) {
            self.fates.insert(record.id, (mono, if is_optional { Fate::Shared } else { Fate::Open }));
        }
        if let Some(sending) = sending {
            self.expected.entry(sending.target.clone()).or_default().push_back(Expected {
                id: record.id,
                is_optional,
                sending,
            });
        }
    }

    /// Takes a command of the replay. True if history has the device's answer to it still to come.
    pub fn take(&mut self, sending: Sending, was_timed: bool) -> bool {
        let Some(counterpart) = self.counterpart(&sending) else {
            self.unexpected.push_back((sending, was_timed));
            return false;
        };
        self.unchanged += u64::from(self.is_in_scope(&counterpart.sending));
        let fate = self.fates.get_mut(&counterpart.id).map(|(_, fate)| std::mem::replace(fate, Fate::Shared));
        fate != Some(Fate::Withheld)
    }

    /// The same command, nearest in time.
    fn counterpart(&mut self, sending: &Sending) -> Option<Expected> {
        let queue = self.expected.get_mut(&sending.target)?;
        let distance = |place: &usize| queue[*place].sending.distance(sending);
        let is_near = |place: &usize| distance(place) <= self.scope.tolerance;
        let is_same = |place: &usize| queue[*place].sending.value == sending.value;
        let middle = queue.partition_point(|expected| expected.sending.mono < sending.mono);
        let later = (middle..queue.len()).take_while(is_near).find(is_same);
        let earlier = (0..middle).rev().take_while(is_near).find(is_same);
        let nearest = later.into_iter().chain(earlier).min_by_key(distance)?;
        queue.remove(nearest)
    }

    /// The echo of a recorded write has come. Gives when that was made, and its fate.
    pub fn echo_of(&mut self, write: u64) -> Option<(Moment, Fate)> {
        let (sent, fate) = self.fates.get_mut(&write)?;
        if *fate == Fate::Open {
            *fate = Fate::Withheld;
        }
        Some((*sent, *fate))
    }

    /// The replay has got this far.
    pub fn pass(&mut self, now: Moment) {
        self.now = now;
        if now >= self.next_sweep {
            self.next_sweep = now + self.scope.tolerance;
            let tolerance = self.scope.tolerance;
            self.settle(|sending| now.since(sending.mono) > tolerance);
            while let Some(oldest) =
                self.fates.first_entry().filter(|oldest| now.since(oldest.get().0) > FATES_KEPT)
            {
                oldest.remove();
            }
        }
    }

    /// Ends a stretch. `is_excused` is asked of each unexpected command in its last moments.
    pub fn end(&mut self, is_excused: impl Fn(bool) -> bool) {
        let (now, tolerance) = (self.now, self.scope.tolerance);
        self.unexpected
            .retain(|(sending, was_timed)| now.since(sending.mono) > tolerance || !is_excused(*was_timed));
        self.settle(|_| true);
        self.fates.clear();
    }

    /// Gives up on finding a counterpart for these.
    fn settle(&mut self, is_over: impl Fn(&Sending) -> bool) {
        let mut settled = Vec::new();
        while let Some((sending, _)) = self.unexpected.pop_front_if(|(sending, _)| is_over(sending)) {
            settled.push((sending, true));
        }
        let mut dropped = Vec::new();
        self.expected.retain(|_, queue| {
            dropped.extend(std::iter::from_fn(|| queue.pop_front_if(|expected| is_over(&expected.sending))));
            !queue.is_empty()
        });
        dropped.sort_unstable_by_key(|expected| expected.id);
        settled.extend(
            dropped
                .into_iter()
                .filter(|expected| !expected.is_optional)
                .map(|expected| (expected.sending, false)),
        );
        settled.retain(|(sending, _)| self.is_in_scope(sending));
        for (sending, is_added) in settled {
            let list = if is_added { &mut self.added } else { &mut self.dropped };
            if list.len() < MAX_LISTED {
                list.push(sending);
            } else {
                self.unlisted += 1;
            }
        }
    }

    fn is_in_scope(&self, sending: &Sending) -> bool {
        (self.scope.since..=self.scope.until).contains(&sending.time)
    }

    pub fn report(mut self, findings: &mut Findings) {
        for dropped in self.dropped {
            let alike = self.added.iter().enumerate().filter(|(_, added)| {
                added.distance(&dropped) <= LONGEST_MOVE
                    && added.target == dropped.target
                    && added.value == dropped.value
            });
            findings.differences.push(match alike.min_by_key(|(_, added)| added.distance(&dropped)) {
                Some((place, _)) => Difference::Moved(dropped.time, self.added.remove(place)),
                None => Difference::Dropped(dropped),
            });
        }
        findings.differences.extend(self.added.into_iter().map(Difference::Added));
        findings.differences.sort_by_key(|difference| difference.sending().mono);
        findings.unchanged = self.unchanged;
        if self.unlisted > 0 {
            findings.warnings.push(format!("{} more commands differ, and are not listed", self.unlisted));
        }
    }
}
