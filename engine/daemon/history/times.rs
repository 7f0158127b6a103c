//! Times in the past, as people type them.

use airlogic_core::units;
use airlogic_logic::parse_time;
use jiff::Timestamp;
use jiff::tz::TimeZone;

/// Reads `2h` or `2h ago`, `06:00`, `yesterday 22:00`, `2027-03-01 06:00`, or RFC 3339.
/// A bare time of day is the last that the station's clock has shown.
pub fn parse_past_time(text: &str, now: Timestamp, zone: &TimeZone) -> Result<Timestamp, String> {
    let lower = text.trim().to_ascii_lowercase();
    let today = now.to_zoned_datetime(zone.clone()).date();
    let on_day = |is_today: bool, clock: &str| {
        let day = if is_today { today } else { today.yesterday().ok()? };
        parse_time(&format!("{day} {clock}"), zone).ok()
    };
    let time = if lower == "now" {
        Some(now)
    } else if let Some(clock) = lower.strip_prefix("today") {
        on_day(true, clock)
    } else if let Some(clock) = lower.strip_prefix("yesterday") {
        on_day(false, clock)
    } else if let Ok(age) = units::duration(lower.trim_start_matches('-').trim_end_matches("ago")) {
        now.checked_sub(age).ok()
    } else if let Some(time) = on_day(true, &lower).filter(|_| !lower.is_empty()) {
        if time <= now { Some(time) } else { on_day(false, &lower) }
    } else {
        text.trim().parse().ok().or_else(|| parse_time(text, zone).ok())
    };
    time.ok_or_else(|| format!("expected a time such as 2h, 06:00 or 2027-03-01 06:00, found `{text}`"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_read_as_typed_in_station_time() {
        let (now, zone) =
            ("2027-03-02T08:00:00Z".parse().unwrap(), TimeZone::get("America/New_York").unwrap());
        for (typed, meant) in [
            ("2h", "2027-03-02T06:00:00Z"),
            ("90 min ago", "2027-03-02T06:30:00Z"),
            ("-1d", "2027-03-01T08:00:00Z"),
            ("02:30", "2027-03-02T07:30:00Z"),
            ("23:00", "2027-03-02T04:00:00Z"),
            ("today", "2027-03-02T05:00:00Z"),
            ("Yesterday 6:00 pm", "2027-03-01T23:00:00Z"),
            ("2027-03-01", "2027-03-01T05:00:00Z"),
            ("2027-03-01 06:00", "2027-03-01T11:00:00Z"),
            ("2027-03-01T06:00:00.5Z", "2027-03-01T06:00:00.5Z"),
            ("now", "2027-03-02T08:00:00Z"),
        ] {
            assert_eq!(parse_past_time(typed, now, &zone), Ok(meant.parse().unwrap()), "{typed}");
        }
        for typed in ["", "5", "soon", "25:00", "2027-02-30 06:00"] {
            assert!(parse_past_time(typed, now, &zone).is_err(), "{typed}");
        }
    }
}
