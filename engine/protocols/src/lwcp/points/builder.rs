//! Lets the tables of points say each thing once.

use std::ops::RangeInclusive;

use airlogic_core::device::{Access, Entry, EntryId, Flow};

use super::{Asking, Binding, Form, Place, Points, Words};

/// Channel numbers need 32 bits, and circuits have no limit.
pub(crate) const ANY_NUMBER: RangeInclusive<u32> = 1..=u32::MAX;

/// The points on one shape of object.
pub(crate) struct Family<'a> {
    points: &'a mut Points,
    prefix: &'a str,
    shape: &'static str,
    ranges: &'a [RangeInclusive<u32>],
}

/// One entry on its way into the catalogue.
#[must_use]
pub(crate) struct Draft<'a> {
    points: &'a mut Points,
    pub entry: Entry,
    pub binding: Binding,
}

impl Points {
    /// The points whose names start with `prefix`, and whose objects have `shape`.
    pub fn family<'a>(
        &'a mut self,
        prefix: &'a str,
        shape: &'static str,
        ranges: &'a [RangeInclusive<u32>],
    ) -> Family<'a> {
        Family { points: self, prefix, shape, ranges }
    }

    /// GPIO by channel, which both drivers have.
    pub fn add_gpio(&mut self, levels: &Words) {
        let ranges = [ANY_NUMBER, ANY_NUMBER];
        self.family("channel{N}.gpi{C}", "CH#.GPI#", &ranges)
            .point("", "STATE", Form::Switch(levels.clone()), "An input circuit is active")
            .add();
        // Not every unit tells an output's state, so its holder must write it on every connect.
        self.family("channel{N}.gpo{C}", "CH#.GPO#", &ranges)
            .point("", "STATE", Form::Output(levels.clone()), "An output circuit is active")
            .write_only()
            .asked(Asking::Polled)
            .add();
    }
}

impl Family<'_> {
    /// A read-only point whose changes are announced.
    pub fn point(&mut self, name: &str, property: &'static str, form: Form, about: &str) -> Draft<'_> {
        Draft {
            entry: Entry::new(format!("{}{name}", self.prefix), self.ranges, form.kind(), about),
            binding: Binding {
                place: Place::Shape(self.shape),
                property: property.into(),
                newer_property: None,
                form,
                announced: true,
                asking: Asking::SELDOM,
                names: None,
            },
            points: self.points,
        }
    }
}

impl Draft<'_> {
    pub fn writable(mut self) -> Self {
        self.entry.access = Access::ReadWrite;
        self
    }

    pub fn write_only(mut self) -> Self {
        self.entry.access = Access::Write;
        self.unannounced().asked(Asking::Never)
    }

    pub fn messages(mut self) -> Self {
        self.entry.flow = Flow::Messages;
        self.asked(Asking::Never)
    }

    pub fn unannounced(mut self) -> Self {
        self.binding.announced = false;
        self
    }

    pub fn asked(mut self, asking: Asking) -> Self {
        self.binding.asking = asking;
        self
    }

    pub fn newer(mut self, property: &'static str) -> Self {
        self.binding.newer_property = Some(property);
        self
    }

    /// It reads as an id, which `name` names, and takes any name in `list`.
    pub fn chosen_from(mut self, list: EntryId, name: EntryId) -> Self {
        self.entry.name_entry = Some(name);
        self.binding.names = Some(list);
        self.writable()
    }

    pub fn add(self) -> EntryId {
        self.points.add(self.entry, self.binding)
    }
}
