use std::collections::BTreeSet;

use super::{EntryId, Key, Selector};

/// What the engine wants to hear from one device. The session subscribes to, arms and polls this
/// and no more. Points that are written are in it too, since the engine checks its writes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interest {
    /// The points, some perhaps with `*` for a number.
    pub points: BTreeSet<Selector>,
    /// A script wants every typed event: subscribe to all that the unit offers, and report
    /// [`Event`](super::Event)s. Without this, none need be built.
    pub events: bool,
}

impl Interest {
    /// Whether this point is wanted.
    pub fn covers(&self, key: Key) -> bool {
        self.points.contains(&key.into()) || self.of(key.entry).any(|selector| selector.matches(key))
    }

    /// What is wanted of one entry of the catalogue.
    pub fn of(&self, entry: EntryId) -> impl Iterator<Item = &Selector> {
        self.points.range(Selector::all(entry)..).take_while(move |selector| selector.entry == entry)
    }
}
