use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;

use crate::files::closest;
use crate::{Kind, Value};

/// The most numbers that one point's name has, as in `channel7.panel1.button2.lamp`.
const MAX_NUMBERS: usize = 3;

/// An entry's place in its [`Catalogue`], counted from 0 in the order of adding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EntryId(pub u32);

/// One point of a device: an entry, and the numbers in its name. Unused numbers are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// The family of points.
    pub entry: EntryId,
    /// As they stand in the name.
    pub numbers: [u32; MAX_NUMBERS],
}

/// Word by word: the derived one hashes the numbers as a slice of bytes, on every event.
impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.entry.0);
        self.numbers.iter().for_each(|number| state.write_u32(*number));
    }
}

impl Key {
    /// The point of another entry that has the same numbers.
    pub fn with_entry(self, entry: EntryId) -> Self {
        Self { entry, ..self }
    }
}

impl EntryId {
    /// The point of this entry with the given numbers.
    pub fn key<const N: usize>(self, given: [u32; N]) -> Key {
        const { assert!(N <= MAX_NUMBERS) };
        let mut numbers = [0; MAX_NUMBERS];
        numbers[..N].copy_from_slice(&given);
        Key { entry: self, numbers }
    }
}

/// One point, or with `*` in place of a number, many.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Selector {
    /// The family of points.
    pub entry: EntryId,
    /// `None` stands for any number.
    pub numbers: [Option<u32>; MAX_NUMBERS],
}

impl Selector {
    /// Every point of an entry.
    pub fn all(entry: EntryId) -> Self {
        Self { entry, numbers: [None; MAX_NUMBERS] }
    }

    /// The same numbers, of another entry.
    pub fn with_entry(self, entry: EntryId) -> Self {
        Self { entry, ..self }
    }

    /// Whether it stands for this point, perhaps among others.
    pub fn matches(&self, key: Key) -> bool {
        self.entry == key.entry
            && self.numbers.iter().zip(key.numbers).all(|(wanted, number)| wanted.is_none_or(|n| n == number))
    }

    /// The point, if it stands for just one.
    pub fn key(&self) -> Option<Key> {
        let [a, b, c] = self.numbers;
        Some(self.entry.key([a?, b?, c?]))
    }
}

impl From<Key> for Selector {
    fn from(key: Key) -> Self {
        Self { entry: key.entry, numbers: key.numbers.map(Some) }
    }
}

/// What can be done with a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Read only.
    Read,
    /// Read and written.
    ReadWrite,
    /// Written, and never read back: it has the value last written on this connection.
    Write,
}

/// How a point's values follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// It has a state, and each change matters.
    State,
    /// It is a meter: only the newest reading matters.
    Meter,
    /// It carries messages: each is an event, the first and repeats too.
    Messages,
}

/// A family of points, such as `gpi{N}.pin{P}`.
#[derive(Clone, Debug)]
pub struct Entry {
    pattern: String,
    ranges: Vec<RangeInclusive<u32>>,
    /// The type.
    pub kind: Kind,
    /// Read, written or both.
    pub access: Access,
    /// State, meter or messages.
    pub flow: Flow,
    /// What it means, for `airlogic points` and the manual.
    pub about: String,
    /// For a point that takes a name but reads as a number: the entry that reads as the name.
    pub name_entry: Option<EntryId>,
    /// For a route: the value that means none.
    pub no_route: Option<Value>,
    /// For a point with no numbers: the value that its session gives it until the unit has spoken.
    pub initial: Option<Value>,
    /// Why a failover should not switch this point, if it should not.
    pub failover_caution: Option<&'static str>,
}

impl Entry {
    /// A read-only state. Each `{X}` in `pattern` is a number, within the range at its place.
    pub fn new(
        pattern: impl Into<String>,
        ranges: &[RangeInclusive<u32>],
        kind: Kind,
        about: impl Into<String>,
    ) -> Self {
        let pattern = pattern.into();
        debug_assert!(
            pattern.matches('{').count() == ranges.len() && ranges.len() <= MAX_NUMBERS,
            "{pattern}"
        );
        Self {
            pattern,
            ranges: ranges.to_vec(),
            kind,
            access: Access::Read,
            flow: Flow::State,
            about: about.into(),
            name_entry: None,
            no_route: None,
            initial: None,
            failover_caution: None,
        }
    }

    /// Sets the access.
    pub fn access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// Makes it readable and writable.
    pub fn writable(self) -> Self {
        self.access(Access::ReadWrite)
    }

    /// Sets the flow.
    pub fn flow(self, flow: Flow) -> Self {
        Self { flow, ..self }
    }

    /// Sets [`Entry::name_entry`], which must have the same numbers.
    pub fn named_by(self, entry: EntryId) -> Self {
        Self { name_entry: Some(entry), ..self }
    }

    /// The ranges of the numbers in the name.
    pub fn ranges(&self) -> &[RangeInclusive<u32>] {
        &self.ranges
    }

    /// The name as the manual writes it: `gpiN.pinP`.
    pub fn label(&self) -> String {
        self.pattern.replace(['{', '}'], "")
    }

    /// The text before, between and after the numbers.
    fn words(&self) -> impl Iterator<Item = &str> {
        self.pattern.split(['{', '}']).step_by(2)
    }

    fn name(&self, numbers: impl IntoIterator<Item = Option<u32>>) -> String {
        let mut numbers = numbers.into_iter().take(self.ranges.len());
        let mut name = String::new();
        for word in self.words() {
            name += word;
            match numbers.next() {
                Some(Some(number)) => name += &number.to_string(),
                Some(None) => name.push('*'),
                None => {}
            }
        }
        name
    }

    fn numbers_in(&self, name: &str) -> Option<[Option<u32>; MAX_NUMBERS]> {
        let mut numbers = [Some(0); MAX_NUMBERS];
        let mut words = self.words();
        let mut rest = name.strip_prefix(words.next()?)?;
        for (number, word) in numbers.iter_mut().zip(words) {
            let after =
                rest.strip_prefix('*').unwrap_or(rest.trim_start_matches(|c: char| c.is_ascii_digit()));
            *number = match &rest[..rest.len() - after.len()] {
                "*" => None,
                // A point has one name, so `ch01` is not `ch1`.
                digits if digits.len() > 1 && digits.starts_with('0') => return None,
                digits => Some(digits.parse().ok()?),
            };
            rest = after.strip_prefix(word)?;
        }
        rest.is_empty().then_some(numbers)
    }
}

/// Why a name is not a point.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NameError {
    /// No entry has that form.
    Unknown,
    /// One has, but this number is outside this range.
    OutOfRange(u32, RangeInclusive<u32>),
}

/// All the points of a device: the single source for `check`, `airlogic points` and the manual.
#[derive(Clone, Debug, Default)]
pub struct Catalogue {
    entries: Vec<Entry>,
}

impl Catalogue {
    /// Adds a family of points.
    pub fn add(&mut self, entry: Entry) -> EntryId {
        self.entries.push(entry);
        EntryId(self.entries.len() as u32 - 1)
    }

    /// The entry behind an id that this catalogue gave out.
    pub fn entry(&self, id: EntryId) -> &Entry {
        &self.entries[id.0 as usize]
    }

    /// Every entry, in the order of adding.
    pub fn entries(&self) -> impl Iterator<Item = (EntryId, &Entry)> {
        (0..).map(EntryId).zip(&self.entries)
    }

    /// The points that a name stands for, without the device's name. `*` stands for a number.
    pub fn select(&self, name: &str) -> Result<Selector, NameError> {
        let mut error = NameError::Unknown;
        for (id, entry) in self.entries() {
            let Some(numbers) = entry.numbers_in(name) else { continue };
            let outside = numbers.iter().zip(&entry.ranges).find_map(|(number, range)| {
                number
                    .filter(|number| !range.contains(number))
                    .map(|number| NameError::OutOfRange(number, range.clone()))
            });
            match outside {
                Some(outside) => error = outside,
                None => return Ok(Selector { entry: id, numbers }),
            }
        }
        Err(error)
    }

    /// The one point that has this name.
    pub fn key(&self, name: &str) -> Option<Key> {
        self.select(name).ok()?.key()
    }

    /// The name of a point or a selector, without the device's.
    pub fn name(&self, selector: impl Into<Selector>) -> String {
        let selector = selector.into();
        self.entry(selector.entry).name(selector.numbers)
    }

    /// The point that a mistyped name most likely means.
    pub fn closest(&self, typed: &str) -> Option<String> {
        let numbers: Vec<u32> =
            typed.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect();
        let filled = || numbers.iter().copied().chain(std::iter::repeat(1)).map(Some);
        closest(typed, self.entries.iter().map(|entry| entry.name(filled())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn catalogue() -> (Catalogue, EntryId) {
        let mut catalogue = Catalogue::default();
        catalogue.add(Entry::new("monitor1.ext2", &[], Kind::Bool, ""));
        let pin = catalogue.add(Entry::new("gpi{N}.pin{P}", &[1..=99, 1..=5], Kind::Bool, ""));
        (catalogue, pin)
    }

    #[test]
    fn names_and_keys_go_both_ways() {
        let (catalogue, pin) = catalogue();
        assert_eq!(catalogue.key("gpi12.pin3"), Some(pin.key([12, 3])));
        for name in ["gpi12.pin3", "gpi*.pin3", "monitor1.ext2"] {
            assert_eq!(catalogue.name(catalogue.select(name).unwrap()), name);
        }
        let any_port = catalogue.select("gpi*.pin3").unwrap();
        assert!(any_port.matches(pin.key([7, 3])) && !any_port.matches(pin.key([7, 4])));
    }

    #[test]
    fn near_misses_are_refused_and_explained() {
        let (catalogue, _) = catalogue();
        assert_eq!(catalogue.select("gpi1.pin6"), Err(NameError::OutOfRange(6, 1..=5)));
        for name in ["gpi01.pin1", "gpi.pin1", "gpi1.pin1x", "gpi99999999999.pin1"] {
            assert_eq!(catalogue.select(name), Err(NameError::Unknown));
        }
        assert_eq!(catalogue.closest("gpi07.pni2").as_deref(), Some("gpi7.pin2"));
    }
}
