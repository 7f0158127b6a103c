//! Station time: when timed rules, schedules and windows fall, across changes of the clocks.

mod daily;
pub(crate) mod parse;
mod window;

use croner::Cron;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, civil};

pub(crate) use daily::{Daily, DateSpan, Days, Slots};
pub(crate) use window::Window;

/// The times at which something happens.
#[derive(Debug)]
pub(crate) enum Timetable {
    Daily(Slots),
    Cron(Box<Cron>),
}

impl Timetable {
    /// The first time later than `after`.
    pub fn next(&self, after: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        match self {
            Self::Daily(slots) => slots.next(after, zone).map(|(time, _)| time),
            Self::Cron(cron) => {
                let start = whole_second(after).to_zoned_datetime(zone.clone());
                Some(cron.find_next_occurrence(&start, false).ok()?.timestamp())
            }
        }
    }

    /// The last time that is not later than `at`.
    pub fn latest(&self, at: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        match self {
            Self::Daily(slots) => slots.latest(at, zone).map(|(time, _)| time),
            Self::Cron(cron) => {
                let start = whole_second(at).to_zoned_datetime(zone.clone());
                Some(cron.find_previous_occurrence(&start, true).ok()?.timestamp())
            }
        }
    }
}

pub(crate) fn whole_second(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

/// When the station's clock shows `time`. For the hour that spring skips, that is when the gap
/// ends; for the hour that autumn repeats, it is in the first pass.
pub(crate) fn resolve(time: civil::DateTime, zone: &TimeZone) -> Option<Timestamp> {
    let candidates = zone.to_ambiguous_timestamp(time);
    let earlier = candidates.earlier().ok()?;
    match candidates.offset() {
        AmbiguousOffset::Gap { .. } => Some(zone.following(earlier).next()?.timestamp()),
        _ => Some(earlier),
    }
}

/// A time as the station's clock shows it.
pub fn show_time(time: Timestamp, zone: &TimeZone) -> String {
    time.to_zoned_datetime(zone.clone()).strftime("%a %Y-%m-%d %H:%M:%S%.f %Z").to_string()
}

/// Reads a station time such as `2027-03-01 05:59`.
pub fn parse_time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    resolve(parse::date_time(text)?, zone).ok_or_else(|| format!("`{text}` is out of range"))
}
