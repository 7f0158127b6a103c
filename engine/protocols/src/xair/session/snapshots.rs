//! The mixer's list of snapshots, and which one is loaded.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::device::{Key, Outbox, Report};
use airlogic_core::{Moment, Value};

use super::mirror::{Address, Mirror};
use super::parameter::Outcome;
use super::{PATIENCE, unanswered};
use crate::xair::is_same_name;
use crate::xair::settings::Settings;

/// There are up to a hundred names, and they seldom change.
const NAME_PATIENCE: Duration = Duration::from_secs(60);

/// The values are in the [`Mirror`]. This knows their addresses, and what has been reported.
#[derive(Debug)]
pub(super) struct Snapshots {
    number_key: Key,
    name_key: Key,
    current: Address,
    names: BTreeMap<i64, Address>,
    last_number: Option<i64>,
    /// A report is held back until the name is there to go with the number.
    is_report_owed: bool,
}

impl Snapshots {
    /// Starts to follow the list and the loaded number.
    pub fn follow(settings: &Settings, mirror: &mut Mirror) -> Self {
        let table = &settings.family.snapshots;
        let current = table.current.into();
        let names: BTreeMap<_, Address> =
            table.numbers.clone().map(|number| (number.into(), (table.name)(number).into())).collect();
        mirror.follow(&current, PATIENCE);
        names.values().for_each(|address| mirror.follow(address, NAME_PATIENCE));
        Self {
            number_key: settings.points.snapshot,
            name_key: settings.points.snapshot_name,
            current,
            names,
            last_number: None,
            is_report_owed: false,
        }
    }

    pub fn uses(&self, address: &str) -> bool {
        *self.current == *address || self.names.values().any(|name| **name == *address)
    }

    /// Whether this is one of our addresses, with a value of the right type.
    pub fn understands(&self, address: &str, reading: &Value) -> bool {
        if *self.current == *address {
            reading.as_int().is_some()
        } else {
            reading.as_text().is_some() && self.uses(address)
        }
    }

    /// Reports what the news of an address means. Gives true if another snapshot has been loaded.
    pub fn note(
        &mut self,
        now: Moment,
        address: &str,
        outcome: Outcome,
        mirror: &mut Mirror,
        out: &mut Outbox,
    ) -> bool {
        let is_current = *self.current == *address;
        let Some(number) = mirror.value(&self.current).and_then(Value::as_int) else {
            if is_current && outcome == Outcome::Unanswered {
                out.reports.extend([self.number_key, self.name_key].map(|key| unanswered(key, address)));
            }
            return false;
        };
        let name = self.names.get(&number);
        let is_its_name = name.is_some_and(|name| **name == *address);
        self.is_report_owed |= is_current || is_its_name;
        match name {
            Some(name) if mirror.is_awaited(name) => mirror.ask(now, name, out),
            _ if std::mem::take(&mut self.is_report_owed) => self.report(number, mirror, out),
            _ => {}
        }
        self.last_number.replace(number).is_some_and(|last| last != number)
    }

    fn report(&self, number: i64, mirror: &Mirror, out: &mut Outbox) {
        let Some(address) = self.names.get(&number) else {
            // No snapshot has this number: none has been loaded yet.
            return out.reports.extend([self.number_key, self.name_key].map(Report::Unknown));
        };
        out.value(self.number_key, number);
        match mirror.value(address) {
            Some(name) => out.value(self.name_key, name.clone()),
            None => out.reports.extend([Report::Unknown(self.name_key), unanswered(self.name_key, address)]),
        }
    }

    /// Whether enough of the list has come for [`Snapshots::find`] to give its final answer.
    pub fn can_find(&self, typed: &str, mirror: &Mirror) -> bool {
        let found = self.find(typed, mirror).unwrap_or(i64::MAX);
        !self.names.range(..found).any(|(_, address)| mirror.is_awaited(address))
    }

    /// The number of the first snapshot with this name.
    pub fn find(&self, typed: &str, mirror: &Mirror) -> Result<i64, String> {
        let named = || {
            let all =
                self.names.iter().filter_map(|(n, address)| Some((*n, mirror.value(address)?.as_text()?)));
            all.filter(|(_, name)| !name.trim().is_empty())
        };
        if let Some((number, _)) = named().find(|(_, name)| is_same_name(name, typed)) {
            return Ok(number);
        }
        let known: Vec<_> = named().map(|(number, name)| format!("{number} {name:?}")).collect();
        let known = if known.is_empty() { "none with a name".into() } else { known.join(", ") };
        let untold = match self.names.values().filter(|address| mirror.value(address).is_none()).count() {
            0 => String::new(),
            count => format!(", and did not answer for {count} others"),
        };
        Err(format!("the mixer has no snapshot called {typed:?}; it has {known}{untold}"))
    }
}
