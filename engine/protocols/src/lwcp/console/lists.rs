//! The lists that the unit has given: for what `*` stands for, and for writes by name.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::device::Key;
use airlogic_core::{Moment, Value};

/// After this a list is fetched again before a name is looked up in it, since ids get reused.
/// It is longer than the time between two readings of a list that is watched.
const SHELF_LIFE: Duration = Duration::from_secs(90);
/// The most names that a complaint spells out.
const NAMES_SHOWN: usize = 50;

/// There is at most one for each list point, so their number is bounded by the catalogue.
#[derive(Debug, Default)]
pub(super) struct Lists(BTreeMap<Key, Listing>);

#[derive(Debug)]
struct Listing {
    at: Moment,
    /// `None` if the unit would not give it.
    items: Option<Value>,
}

impl Lists {
    /// Keeps a list, or notes that there is none. Says whether that is news.
    pub fn store(&mut self, now: Moment, key: Key, items: Option<Value>) -> bool {
        let changed = self.0.get(&key).is_none_or(|old| old.items != items);
        // One lost answer must not end the watch on everything that the list named.
        if items.is_none() && self.0.contains_key(&key) {
            return false;
        }
        self.0.insert(key, Listing { at: now, items });
        changed
    }

    pub fn is_missing(&self, key: Key) -> bool {
        self.0.get(&key).is_some_and(|listing| listing.items.is_none())
    }

    pub fn is_fresh(&self, now: Moment, key: Key) -> bool {
        self.0.get(&key).is_some_and(|listing| now.since(listing.at) < SHELF_LIFE)
    }

    /// The numbers in a list, or in one field of its records, perhaps only of one channel.
    pub fn numbers(&self, key: Key, field: Option<&str>, channel: Option<u32>) -> impl Iterator<Item = u32> {
        self.items(key)
            .iter()
            .filter(move |item| channel.is_none_or(|channel| item.field("channel") == Some(&channel.into())))
            .filter_map(move |item| {
                field.map_or(Some(item), |field| item.field(field))?.as_int()?.try_into().ok()
            })
    }

    /// The id that has this name. Case matters only if two names differ in nothing else.
    pub fn id_of(&self, key: Key, name: &str) -> Result<i64, String> {
        let named = || {
            self.items(key)
                .iter()
                .filter_map(|item| Some((item.field("id")?.as_int()?, item.field("name")?.as_text()?)))
        };
        let lower = name.to_lowercase();
        let mut found: Vec<_> = named().filter(|(_, other)| other.to_lowercase() == lower).collect();
        if found.iter().any(|(_, other)| *other == name) {
            found.retain(|(_, other)| *other == name);
        }
        match found.as_slice() {
            [(id, _)] => Ok(*id),
            [(first, _), (second, _), ..] => {
                Err(format!("both id {first} and id {second} are called {name:?}; write the id"))
            }
            [] => {
                let shown: Vec<_> = named().take(NAMES_SHOWN).map(|(_, name)| format!("{name:?}")).collect();
                let known = match named().count() {
                    0 => "none".to_owned(),
                    count if count > NAMES_SHOWN => {
                        format!("{} and {} more", shown.join(", "), count - NAMES_SHOWN)
                    }
                    _ => shown.join(", "),
                };
                Err(format!("the console does not know the name {name:?}; it has {known}"))
            }
        }
    }

    fn items(&self, key: Key) -> &[Value] {
        match self.0.get(&key) {
            Some(Listing { items: Some(Value::List(items)), .. }) => items,
            _ => &[],
        }
    }
}
