//! Times, days, dates and cron patterns as people type them.

use croner::Cron;
use croner::parser::{CronParser, FixedTimeRule, Year};
use jiff::civil::{Date, DateTime, Time, Weekday};
use jiff::tz::TimeZone;

use super::{DateSpan, Days, Timetable};

const DAY_NAMES: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MONTH_NAMES: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// `6:00`, `06:00:30`, `18:00`, `6:00 pm` or `6pm`.
pub fn time(text: &str) -> Result<Time, String> {
    let lower = text.trim().to_ascii_lowercase().replace(".m.", "m");
    let (clock, afternoon) = match (lower.strip_suffix("am"), lower.strip_suffix("pm")) {
        (Some(clock), _) => (clock, Some(false)),
        (_, Some(clock)) => (clock, Some(true)),
        _ => (lower.as_str(), None),
    };
    let read = || {
        let parts: Vec<&str> = clock.trim().split(':').collect();
        let shaped = parts.len() <= 3 && (parts.len() > 1 || afternoon.is_some());
        if !shaped || parts.iter().skip(1).any(|part| part.len() != 2) {
            return None;
        }
        let part = |index: usize| parts.get(index).map_or(Some(0), |part| part.parse::<i8>().ok());
        let hour = match (part(0)?, afternoon) {
            (hour, None) => hour,
            (hour @ 1..=12, Some(afternoon)) => hour % 12 + if afternoon { 12 } else { 0 },
            _ => return None,
        };
        Time::new(hour, part(1)?, part(2)?, 0).ok()
    };
    read().ok_or_else(|| match clock {
        "24:00" => "write midnight as 00:00, on the day that it begins".into(),
        _ => format!("expected a time such as 06:00, 18:30:15 or 6:00 pm, found `{text}`"),
    })
}

/// `mon-fri`, `Sat, Sun`, `fri-mon`, `weekdays`, `weekends` or `daily`.
pub fn days(text: &str) -> Result<Days, String> {
    let lower = text.to_lowercase().replace('–', "-").replace(" to ", "-");
    let mut days = Days::NONE;
    for part in lower.split(',').map(str::trim) {
        let (first, last) = match part {
            "daily" => ("mon", "sun"),
            "weekdays" => ("mon", "fri"),
            "weekend" | "weekends" => ("sat", "sun"),
            _ => part.split_once('-').unwrap_or((part, part)),
        };
        let weekday = |name| Weekday::from_monday_one_offset(position(&DAY_NAMES, name)?).ok();
        let (Some(first), Some(last)) = (weekday(first), weekday(last)) else {
            return Err(format!(
                "expected days by name, such as `mon-fri` or `sat, sun`, found `{}`",
                text.trim()
            ));
        };
        days = first.cycle_forward().take_while(|day| *day != last).fold(days.with(last), Days::with);
    }
    Ok(days)
}

/// `2027-12-25`, `25 Dec 2027`, `dec 25` (every year), or two of one sort joined by `..` or `to`.
pub fn dates(text: &str) -> Result<DateSpan, String> {
    let (from, to) = text.split_once("..").or(text.split_once(" to ")).unwrap_or((text, text));
    match (date(from)?, date(to)?) {
        ((true, from), (true, to)) if from <= to => Ok(DateSpan::Once(from..=to)),
        ((true, _), (true, _)) => Err(format!("`{text}` ends before it starts")),
        ((false, from), (false, to)) => {
            Ok(DateSpan::Yearly((from.month(), from.day()), (to.month(), to.day())))
        }
        _ => Err("give a year at both ends of this range, or at neither".into()),
    }
}

/// A date, and whether it had a year.
fn date(text: &str) -> Result<(bool, Date), String> {
    const LEAP_YEAR: &str = "2000";
    let lower = text.trim().to_ascii_lowercase();
    let parts: Vec<&str> = lower.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty()).collect();
    let named = |month| position(&MONTH_NAMES, month).is_some();
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 && !named(year) => (Some(year), month, day),
        [month, day, year] | [day, month, year] if named(month) && year.len() == 4 => {
            (Some(year), month, day)
        }
        [month, day] | [day, month] if named(month) => (None, month, day),
        [_, _] | [_, _, _] if parts.iter().all(|part| part.parse::<u16>().is_ok()) => {
            return Err(format!(
                "`{}` is ambiguous: the day or the month could come first; write 2027-12-25, or `dec 25` for every year",
                text.trim()
            ));
        }
        _ => return Err(format!("expected a date such as 2027-12-25 or `dec 25`, found `{}`", text.trim())),
    };
    let read = || {
        let month = position(&MONTH_NAMES, month).or(month.parse().ok())?;
        Date::new(year.unwrap_or(LEAP_YEAR).parse().ok()?, month, day.parse().ok()?).ok()
    };
    Ok((year.is_some(), read().ok_or_else(|| format!("there is no such date as `{}`", text.trim()))?))
}

/// `2027-03-01 05:59`, or a date alone for its midnight.
pub fn date_time(text: &str) -> Result<DateTime, String> {
    let text = text.trim();
    let (day, clock) = match text.find(':') {
        Some(colon) => {
            text[..colon].rfind([' ', 'T']).map_or(("", text), |gap| (&text[..gap], &text[gap + 1..]))
        }
        None => (text, "00:00"),
    };
    match date(day) {
        Ok((true, day)) => Ok(day.to_datetime(time(clock)?)),
        Err(cause) if !day.is_empty() => Err(cause),
        _ => Err(format!("expected a date and time such as 2027-03-01 05:59, found `{text}`")),
    }
}

/// A crontab pattern that fires at some time.
pub fn cron(text: &str) -> Result<Timetable, String> {
    let parser =
        CronParser::builder().year(Year::Disallowed).fixed_time_rule(FixedTimeRule::NoWildcard).build();
    let cron: Cron = parser.parse(text).map_err(|error| format!("this is not a cron pattern: {error}"))?;
    let timetable = Timetable::Cron(Box::new(cron));
    match timetable.next(jiff::Timestamp::UNIX_EPOCH, &TimeZone::UTC) {
        Some(_) => Ok(timetable),
        None => Err(format!("`{text}` never fires")),
    }
}

/// Whether a cron pattern limits both the day of the month and the day of the week.
pub fn restricts_both_days(cron: &str) -> bool {
    let fields: Vec<&str> = cron.split_whitespace().collect();
    matches!(fields[..], [.., day, _, weekday] if [day, weekday].iter().all(|field| !matches!(*field, "*" | "?")))
}

/// The place, from 1, of the name that starts with these three or more letters.
fn position(names: &[&str], typed: &str) -> Option<i8> {
    let typed = typed.trim();
    (1..).zip(names).find(|(_, name)| typed.len() >= 3 && name.starts_with(typed)).map(|(place, _)| place)
}

#[cfg(test)]
mod tests {
    use jiff::civil;

    use super::*;

    #[test]
    fn times_read_as_typed() {
        for (typed, hour) in [
            ("6:00", 6),
            ("06:00:00", 6),
            ("18:00", 18),
            ("6:00 PM", 18),
            ("6 p.m.", 18),
            ("12am", 0),
            ("12:00 pm", 12),
        ] {
            assert_eq!(time(typed), Ok(civil::time(hour, 0, 0, 0)), "{typed}");
        }
        for typed in ["6", "600", "6.00", "6:0", "25:00", "13:00 pm", "24:00", "6:00:00:00", ""] {
            assert!(time(typed).is_err(), "{typed}");
        }
    }

    #[test]
    fn days_read_by_name_only() {
        assert_eq!(days("Mon-Fri"), days("weekdays"));
        assert_eq!(days("Friday to Monday"), days("mon, fri, sat,sun"));
        assert_eq!(days("tues – thurs"), days("tue,wed,thu"));
        assert!(days("1-5").unwrap_err().contains("by name"));
    }

    #[test]
    fn dates_read_unless_ambiguous() {
        let june = civil::date(2027, 6, 5);
        for typed in ["2027-06-05", "2027/6/5", "5 June 2027", "June 5, 2027", "05-Jun-2027"] {
            assert_eq!(dates(typed), Ok(DateSpan::Once(june..=june)), "{typed}");
        }
        assert_eq!(dates("dec 24 to 2 jan"), Ok(DateSpan::Yearly((12, 24), (1, 2))));
        for typed in ["01/02/2027", "1.2.27", "01-02"] {
            assert!(dates(typed).unwrap_err().contains("ambiguous"), "{typed}");
        }
        assert!(dates("2027-02-29").unwrap_err().contains("no such date"));
    }
}
