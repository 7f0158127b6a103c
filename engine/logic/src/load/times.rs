//! `at`, `days`, `date` and `except`, for timed rules and schedules' slots.

use airlogic_core::files::{Fault, Fields, Node};

use super::Loader;
use crate::calendar::{Daily, Days, Slots, parse};

/// One a minute. It bounds the work of finding the next.
pub(super) const MAX_TIMES: usize = 1440;

impl Loader<'_> {
    pub(super) fn read_daily(&mut self, fields: &mut Fields<'_>) -> Option<Daily> {
        let errors_before = self.faults.errors();
        let faults = &mut self.faults;
        let times = fields.required("at", faults, |node| each(node, parse::time));
        let days = fields.optional("days", faults, |node| each(node, parse::days));
        let daily = Daily {
            days: days.map_or(Days::ALL, |days| days.into_iter().fold(Days::NONE, Days::union)),
            dates: fields.optional("date", faults, |node| each(node, parse::dates)).unwrap_or_default(),
            except: fields.optional("except", faults, |node| each(node, parse::dates)).unwrap_or_default(),
            times: times?,
        };
        (faults.errors() == errors_before).then_some(daily)
    }

    pub(super) fn check_that_it_begins(&mut self, slots: &Slots, slot: usize, place: &Node) {
        let today = self.station.zone.to_datetime(self.context.now).date();
        let first = slots.0[slot].first_date().unwrap_or(today);
        if !slots.ever_begins(slot, first) {
            let fault = place.error("this never fires");
            self.faults.add(fault.help(
                "its days, dates and exceptions leave no day, or a later slot always begins at the same time",
            ));
        } else if first < today && !slots.ever_begins(slot, today) {
            // Only a warning: a station must not stop loading because a day has passed.
            self.faults.add(place.error("its dates are past, so this will not fire again").warning());
        }
    }
}

/// A single value or a list of them.
fn each<T>(node: &Node, read: fn(&str) -> Result<T, String>) -> Result<Vec<T>, Fault> {
    match node.items() {
        [] => Err(node.error("expected a value, or a list of them")),
        items if items.len() > MAX_TIMES => {
            Err(node.error(format!("this list is longer than the limit of {MAX_TIMES}")))
        }
        items => items.iter().map(|item| item.parse(read)).collect(),
    }
}
