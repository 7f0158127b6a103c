//! The points of both drivers, each bound to an object and a property.

mod accessories;
mod builder;
mod console;
mod custom;
mod form;
pub(super) mod source_status;
mod texts;

use std::ops::RangeInclusive;
use std::time::Duration;

use airlogic_core::device::{Catalogue, Entry, EntryId, Key};

pub(super) use self::builder::{ANY_NUMBER, Family};
pub(super) use self::form::{Form, Words};
use super::codec::{Name, Object};

/// The properties that describe an input's source, and those that describe the show profile.
pub(super) const SOURCE: [&str; 4] = ["src_id", "src_name", "src_lwch", "src_stat"];
pub(super) const PROFILE: [&str; 3] = ["ShowProfID", "ShowProfName", "ShowProfStat"];

/// Where the points of an entry are.
#[derive(Clone, Debug)]
pub(super) enum Place {
    /// On every object of a shape, whose numbers are the point's.
    Shape(&'static str),
    /// On one object, named in `points:`.
    Fixed(Object),
}

/// When a property is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Asking {
    Never,
    /// At the device's `poll:` interval.
    Polled,
    Every(Duration),
}

impl Asking {
    /// For what events report, or hardly changes: this mends a lost event.
    pub const SELDOM: Self = Self::Every(Duration::from_secs(60));
    /// For what changes seldom, but with no event.
    pub const OFTEN: Self = Self::Every(Duration::from_secs(5));
}

/// What an entry of the catalogue is in the protocol.
#[derive(Clone, Debug)]
pub(super) struct Binding {
    pub place: Place,
    pub property: Name,
    /// What newer accessory modules call the property.
    pub newer_property: Option<&'static str>,
    pub form: Form,
    /// Whether a subscriber is told of changes.
    pub announced: bool,
    pub asking: Asking,
    /// For a point that takes a name: the entry that lists the names.
    pub names: Option<EntryId>,
}

impl Binding {
    pub fn numbers_in(&self, object: &Object) -> Option<[u32; 3]> {
        match &self.place {
            Place::Shape(shape) => object.numbers_in(shape),
            Place::Fixed(fixed) => (fixed == object).then_some([0; 3]),
        }
    }

    pub fn written_property(&self) -> Name {
        if matches!(self.form, Form::Output(_)) { "PULSE".into() } else { self.property.clone() }
    }

    fn is_called(&self, property: &str) -> bool {
        self.property.is(property)
            || self.newer_property.is_some_and(|newer| newer.eq_ignore_ascii_case(property))
    }
}

/// A catalogue, and a binding for each of its entries.
#[derive(Debug, Default)]
pub(super) struct Points {
    pub catalogue: Catalogue,
    bindings: Vec<Binding>,
}

impl Points {
    fn add(&mut self, entry: Entry, binding: Binding) -> EntryId {
        self.bindings.push(binding);
        self.catalogue.add(entry)
    }

    pub fn binding(&self, entry: EntryId) -> &Binding {
        &self.bindings[entry.0 as usize]
    }

    pub fn bindings(&self) -> impl Iterator<Item = (EntryId, &Binding)> {
        (0..).map(EntryId).zip(&self.bindings)
    }

    pub fn object(&self, key: Key) -> Object {
        match &self.binding(key.entry).place {
            Place::Shape(shape) => Object::of_shape(shape, &key.numbers),
            Place::Fixed(object) => object.clone(),
        }
    }

    /// The point of an entry that is on this object.
    pub fn key_on(&self, entry: EntryId, object: &Object) -> Option<Key> {
        let numbers = self.binding(entry).numbers_in(object)?;
        let ranges = self.catalogue.entry(entry).ranges();
        ranges.iter().zip(&numbers).all(|(range, number)| range.contains(number)).then(|| entry.key(numbers))
    }

    /// The points that a property of an object gives.
    pub fn keys(&self, object: &Object, property: &str) -> Vec<Key> {
        let named = self.bindings().filter(|(_, binding)| binding.is_called(property));
        let mut keys: Vec<_> = named.filter_map(|(entry, _)| self.key_on(entry, object)).collect();
        if let Some(input) = aliased_input(object, property) {
            keys.extend(self.keys(&input, "STATE"));
        }
        keys
    }
}

/// `CH#1001 IN2_STATE` and `CH#1001 STATE_OF_GPI2` are other names for the state of `CH#1001.GPI#2`.
fn aliased_input(object: &Object, property: &str) -> Option<Object> {
    let [channel, ..] = object.numbers_in("CH#")?;
    let property = property.to_ascii_uppercase();
    let circuit = property
        .strip_prefix("STATE_OF_GPI")
        .or_else(|| property.strip_prefix("IN")?.strip_suffix("_STATE"))?;
    Some(Object::of_shape("CH#.GPI#", &[channel, circuit.parse().ok()?]))
}

/// The classes of a shape that have a number, in order.
pub(super) fn numbered_classes(shape: &str) -> impl Iterator<Item = &str> {
    shape.split('.').filter_map(|level| level.strip_suffix('#'))
}

/// The numbers that a console usually has of a class that it offers no list of.
pub(super) fn usual_numbers(class: &str) -> Option<RangeInclusive<u32>> {
    match class {
        "aux_ret" => Some(1..=2),
        "SUB" => Some(1..=8),
        "IN" | "GPI" | "GPO" => Some(1..=5),
        "VMODE" | "MOD_USER" => Some(1..=16),
        _ => None,
    }
}
