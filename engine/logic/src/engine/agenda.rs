use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::ids::{DeviceId, PointId, RuleId, ScriptId};

/// Something that can ask to be woken. Those due at one instant wake in this order, so that a
/// window has opened, and a fade has ended, before a rule looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Sleeper {
    Link(DeviceId),
    Windows,
    Point(PointId),
    Rule(RuleId),
    Script(ScriptId),
}

/// At most one waking for each sleeper, which bounds it. None is ever cancelled: waking for
/// nothing is harmless, and cheaper than cancelling on every edge.
pub(super) struct Agenda<T> {
    by_time: BTreeSet<(T, Sleeper)>,
    by_sleeper: FxHashMap<Sleeper, T>,
}

impl<T: Ord + Copy> Agenda<T> {
    pub fn new() -> Self {
        Self { by_time: BTreeSet::new(), by_sleeper: FxHashMap::default() }
    }

    /// Wakes the sleeper at `time`, unless it is to be woken sooner.
    pub fn wake_by(&mut self, sleeper: Sleeper, time: T) {
        match self.by_sleeper.get(&sleeper) {
            Some(planned) if *planned <= time => return,
            Some(planned) => drop(self.by_time.remove(&(*planned, sleeper))),
            None => {}
        }
        self.by_sleeper.insert(sleeper, time);
        self.by_time.insert((time, sleeper));
    }

    /// Starts afresh with the wakings of another, for the sleepers to which `heir` gives a new name.
    pub fn carry_over(&mut self, old: &Self, heir: impl Fn(Sleeper) -> Option<Sleeper>) {
        let wakings = old.by_time.iter().filter_map(|(time, sleeper)| Some((*time, heir(*sleeper)?)));
        self.by_time = wakings.collect();
        self.by_sleeper = self.by_time.iter().map(|(time, sleeper)| (*sleeper, *time)).collect();
    }

    pub fn sleepers(&self) -> impl Iterator<Item = Sleeper> {
        self.by_time.iter().map(|(_, sleeper)| *sleeper)
    }

    pub fn first(&self) -> Option<T> {
        self.by_time.first().map(|(time, _)| *time)
    }

    pub fn pop_due(&mut self, now: T) -> Option<Sleeper> {
        self.first().filter(|time| *time <= now)?;
        let (_, sleeper) = self.by_time.pop_first()?;
        self.by_sleeper.remove(&sleeper);
        Some(sleeper)
    }
}
