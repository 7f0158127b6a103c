//! Many messages as one.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::message::{MAX_TEXT_BYTES, Message, Severity, shorten};
use crate::loading::count;

/// So that one long text cannot crowd out the rest.
const MAX_LINE_BYTES: usize = 200;
/// Kept free for the lines that say what is not shown.
const CLOSING_BYTES: usize = 100;

/// The latest word on each matter, the most urgent first. `dropped` messages are only counted.
pub fn summarise(messages: &[Message], dropped: u64, now: Timestamp, zone: &TimeZone) -> Message {
    let mut matters: Vec<Message> = Vec::new();
    for message in messages {
        match matters.iter_mut().find(|earlier| message.supersedes(earlier)) {
            Some(earlier) => *earlier = Message { count: earlier.count + message.count, ..message.clone() },
            None => matters.push(message.clone()),
        }
    }
    matters.sort_by_key(|matter| matter.severity);
    let total = matters.iter().map(|matter| matter.count).sum::<u64>() + dropped;
    let tally = |severity| matters.iter().filter(|matter| matter.severity == severity).count();
    let mut text = format!("Summary of {}", count(total as usize, "message"));
    if tally(Severity::Notice) < matters.len() {
        text += &format!(
            ": {} raised, {} cleared",
            count(tally(Severity::Alarm), "alarm"),
            tally(Severity::Cleared)
        );
    }
    for (shown, matter) in matters.iter().enumerate() {
        let line = line(matter, zone);
        if text.len() + line.len() > MAX_TEXT_BYTES - CLOSING_BYTES {
            text += &format!("\n… and {} more", matters.len() - shown);
            break;
        }
        text += &line;
    }
    if dropped > 0 {
        text += &format!("\n{} could not be kept; see the log", count(dropped as usize, "message"));
    }
    let severity = matters.first().map_or(Severity::Notice, |matter| matter.severity);
    let time = messages.last().map_or(now, |latest| latest.time);
    Message { count: total, ..Message::new(severity, time, "engine", &text) }
}

fn line(matter: &Message, zone: &TimeZone) -> String {
    let time = matter.time.to_zoned_datetime(zone.clone());
    let text = shorten(&matter.text.replace(char::is_control, " "), MAX_LINE_BYTES);
    let repeats = if matter.count > 1 { format!(" (the last of {})", matter.count) } else { String::new() };
    format!("\n{} {text}{repeats}", time.strftime("%a %H:%M:%S"))
}
