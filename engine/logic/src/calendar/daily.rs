use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::{Date, Time, Weekday};
use jiff::tz::TimeZone;

use super::resolve;

/// Weekdays and leap years repeat every 28 years, so a day not found within these never comes.
const SEARCH_DAYS: usize = 29 * 366;

/// A set of weekdays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Days(u8);

impl Days {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(0x7f);

    pub fn with(self, day: Weekday) -> Self {
        Self(self.0 | 1 << day.to_monday_zero_offset())
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn contains(self, day: Weekday) -> bool {
        self.with(day) == self
    }

    /// Each day replaced by the one after it.
    pub fn shifted(self) -> Self {
        Self((self.0 << 1 | self.0 >> 6) & Self::ALL.0)
    }
}

/// One or more days of the calendar.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DateSpan {
    Once(RangeInclusive<Date>),
    /// From one month and day to another, every year, perhaps over New Year.
    Yearly((i8, i8), (i8, i8)),
}

impl DateSpan {
    fn contains(&self, date: Date) -> bool {
        let day = (date.month(), date.day());
        match self {
            Self::Once(dates) => dates.contains(&date),
            Self::Yearly(from, to) if from <= to => (*from..=*to).contains(&day),
            Self::Yearly(from, to) => day >= *from || day <= *to,
        }
    }
}

/// Times of day, and the days on which they count.
#[derive(Clone, Debug)]
pub(crate) struct Daily {
    pub times: Vec<Time>,
    pub days: Days,
    /// Empty means any date.
    pub dates: Vec<DateSpan>,
    pub except: Vec<DateSpan>,
}

impl Daily {
    fn falls_on(&self, date: Date) -> bool {
        let listed = |spans: &[DateSpan]| spans.iter().any(|span| span.contains(date));
        self.days.contains(date.weekday())
            && (self.dates.is_empty() || listed(&self.dates))
            && !listed(&self.except)
    }

    /// The first day that it could fall on, if all its dates have a year.
    pub fn first_date(&self) -> Option<Date> {
        let start = |span: &DateSpan| match span {
            DateSpan::Once(dates) => Some(*dates.start()),
            DateSpan::Yearly(..) => None,
        };
        self.dates.iter().map(start).min()?
    }
}

/// A schedule's slots. On a day that has slots with dates, only those begin.
#[derive(Clone, Debug)]
pub(crate) struct Slots(pub Vec<Daily>);

impl Slots {
    /// The first beginning later than `after`, and its slot.
    pub fn next(&self, after: Timestamp, zone: &TimeZone) -> Option<(Timestamp, usize)> {
        let (time, _) = days_from(zone.to_datetime(after).date())
            .find_map(|date| self.beginnings(date, zone).into_iter().find(|(time, _)| *time > after))?;
        // Slots within the gap of spring begin together, and the last of them is in force.
        self.latest(time, zone)
    }

    /// The last beginning that is not later than `at`, and its slot.
    pub fn latest(&self, at: Timestamp, zone: &TimeZone) -> Option<(Timestamp, usize)> {
        std::iter::successors(Some(zone.to_datetime(at).date()), |date| date.yesterday().ok())
            .take(SEARCH_DAYS)
            .find_map(|date| self.beginnings(date, zone).into_iter().rfind(|(time, _)| *time <= at))
    }

    /// Whether a slot ever begins on `from` or later, without another taking its place at once.
    pub fn ever_begins(&self, slot: usize, from: Date) -> bool {
        days_from(from).any(|date| {
            let day = self.times_on(date);
            day.iter().any(|(time, index)| {
                *index == slot && !day.iter().any(|other| other.0 == *time && other.1 > slot)
            })
        })
    }

    fn times_on(&self, date: Date) -> Vec<(Time, usize)> {
        let falling = || self.0.iter().enumerate().filter(move |(_, slot)| slot.falls_on(date));
        let special = falling().any(|(_, slot)| !slot.dates.is_empty());
        let mut times: Vec<_> = falling()
            .filter(|(_, slot)| slot.dates.is_empty() != special)
            .flat_map(|(index, slot)| slot.times.iter().map(move |time| (*time, index)))
            .collect();
        times.sort_unstable();
        times
    }

    fn beginnings(&self, date: Date, zone: &TimeZone) -> Vec<(Timestamp, usize)> {
        let times = self.times_on(date).into_iter();
        times.filter_map(|(time, slot)| Some((resolve(date.to_datetime(time), zone)?, slot))).collect()
    }
}

fn days_from(first: Date) -> impl Iterator<Item = Date> {
    std::iter::successors(Some(first), |date| date.tomorrow().ok()).take(SEARCH_DAYS)
}
