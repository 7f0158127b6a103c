//! A device as it would be, had it been sent what it was not: for dry runs and replays.

use airlogic_core::Value;
use airlogic_core::device::{Catalogue, Flow, Key, Report};
use rustc_hash::FxHashMap;

/// A point keeps its pretended value until the real one changes, which is then someone's doing.
#[derive(Default)]
pub struct Pretence {
    /// The last that was known, across outages too.
    real: FxHashMap<Key, Value>,
    pretended: FxHashMap<Key, Value>,
}

impl Pretence {
    /// Takes a write as done, and adds what the device would report.
    pub fn accept(&mut self, catalogue: &Catalogue, key: Key, value: Value, reports: &mut Vec<Report>) {
        let entry = catalogue.entry(key.entry);
        // A message that we send is not one that we hear.
        if entry.flow == Flow::Messages {
            return;
        }
        // If the real device has that choice, it knows both its name and its number.
        let name = entry.name_entry.map(|name| (key.with_entry(name), name_of_choice(&value)));
        let chosen = name.as_ref().filter(|_| value.as_text().is_some()).map_or(key, |(name, _)| *name);
        let is_so_already = self.real.get(&chosen) == Some(&value);
        for (key, value) in name.into_iter().chain([(key, value)]) {
            let value = self.real.get(&key).filter(|_| is_so_already).cloned().unwrap_or(value);
            self.pretended.insert(key, value.clone());
            reports.push(Report::Value(key, value));
        }
        reports.push(Report::EndOfMessage);
    }

    /// Takes a value that the real device reports, and gives the one to go by.
    pub fn hear(&mut self, catalogue: &Catalogue, key: Key, value: Value) -> Value {
        if catalogue.entry(key.entry).flow != Flow::State {
            return value;
        }
        if self.real.insert(key, value.clone()).is_some_and(|before| before != value) {
            self.pretended.remove(&key);
        }
        self.pretended.get(&key).cloned().unwrap_or(value)
    }

    /// The real device took a write that is made here too.
    pub(crate) fn share(&mut self, key: Key, value: Value) {
        self.pretended.remove(&key);
        self.real.insert(key, value);
    }

    /// The real device took a write that is not made here.
    pub(crate) fn withhold(&mut self, key: Key, value: Value) {
        if let Some(before) = self.real.insert(key, value) {
            self.pretended.entry(key).or_insert(before);
        }
    }

    /// Whether the point is not as it really is.
    pub(crate) fn differs(&self, key: Key) -> bool {
        self.pretended.get(&key).is_some_and(|value| self.real.get(&key) != Some(value))
    }
}

/// Without a device's list of names, a point chosen by name reads as that name, and one chosen by
/// number has none.
pub(crate) fn name_of_choice(chosen: &Value) -> Value {
    chosen.as_text().unwrap_or_default().into()
}
