use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::{Daily, Days, Slots, parse};

/// The slot that opens a window. Closing comes after it, so wins when both fall at one instant.
const OPENING: usize = 0;

/// `between(FROM, TO)`: open from the one time until the other next comes.
#[derive(Debug)]
pub(crate) struct Window(Slots);

impl Window {
    pub fn parse(from: &str, to: &str) -> Result<Self, String> {
        let ((has_days, opening), (has_closing_days, closing)) = (boundary(from)?, boundary(to)?);
        if has_closing_days && !has_days {
            return Err("the end of this window names a day, so its start needs one too".into());
        }
        if opening.times == closing.times && opening.days.union(closing.days) == closing.days {
            return Err("this window ends when it starts, so is never open".into());
        }
        Ok(Self(Slots(vec![opening, closing])))
    }

    pub fn is_open(&self, at: Timestamp, zone: &TimeZone) -> bool {
        self.0.latest(at, zone).is_some_and(|(_, slot)| slot == OPENING)
    }

    pub fn next_change(&self, after: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
        self.0.next(after, zone).map(|(time, _)| time)
    }
}

/// Reads `22:00` or `sat 20:00`, and says whether it named days.
fn boundary(text: &str) -> Result<(bool, Daily), String> {
    let (days, time) = text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    let has_days = !days.trim().is_empty();
    let days = if has_days { parse::days(days)? } else { Days::ALL };
    let (days, time) = match time.trim() {
        "24:00" | "24:00:00" => (days.shifted(), Time::midnight()),
        time => (days, parse::time(time)?),
    };
    Ok((has_days, Daily { times: vec![time], days, dates: Vec::new(), except: Vec::new() }))
}
