//! Numbers, levels and durations as people type them.

use std::time::Duration;

use crate::Value;

/// Ten years: far above any real wait, and far below what a clock can hold.
const LONGEST_DURATION: Duration = Duration::from_secs(3650 * 86_400);

/// `true`, `on` or `yes`, and their opposites, in any case.
pub fn boolean(text: &str) -> Result<bool, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" => Ok(true),
        "false" | "off" | "no" => Ok(false),
        _ => Err(format!("expected true or false, found `{text}`")),
    }
}

/// A finite decimal number. Leading zeros mean nothing: `010` is ten.
pub fn number(text: &str) -> Result<Value, String> {
    refuse_decimal_comma(text)?;
    // Word processors turn a minus into one of these.
    let plain = text.trim().replace(['−', '–'], "-");
    if let Ok(whole) = plain.parse() {
        return Ok(Value::Int(whole));
    }
    match plain.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(Value::Float(number)),
        _ => Err(format!("expected a number, found `{text}`")),
    }
}

/// `-6`, `-6dB` or `-50 dBFS`; `off` is minus infinity.
pub fn decibels(text: &str) -> Result<f64, String> {
    refuse_decimal_comma(text)?;
    let lower = text.trim().to_ascii_lowercase();
    let digits = lower.strip_suffix("dbfs").or(lower.strip_suffix("db")).unwrap_or(&lower).trim();
    if matches!(digits, "off" | "-inf" | "-.inf") {
        return Ok(f64::NEG_INFINITY);
    }
    number(digits)
        .ok()
        .and_then(|number| number.as_float())
        .ok_or_else(|| format!("expected a level such as -6dB, found `{text}`"))
}

/// The value that untyped text most likely means: true or false, a number, or itself.
pub fn guess(text: &str) -> Value {
    boolean(text).map(Value::Bool).or_else(|_| number(text)).unwrap_or_else(|_| text.into())
}

/// `250ms`, `10 s`, `1.5s`, `1h30m` or `30d`. A bare number is refused.
pub fn duration(text: &str) -> Result<Duration, String> {
    refuse_decimal_comma(text)?;
    let unreadable = || format!("expected a duration such as 250ms, 10s or 1h30m, found `{text}`");
    let lower = text.trim().to_ascii_lowercase();
    if lower.parse::<f64>().is_ok_and(|number| number >= 0.0) {
        return Err(format!("`{text}` needs a unit, such as `{lower}s` or `{lower}ms`"));
    }
    let mut rest = lower.as_str();
    let mut nanos = 0.0;
    loop {
        let (amount, tail) = split_while(rest, |c| c.is_ascii_digit() || c == '.');
        let (unit, tail) = split_while(tail, |c| c.is_ascii_alphabetic());
        let amount: f64 = amount.parse().map_err(|_| unreadable())?;
        nanos += amount * nanos_in(unit).ok_or_else(unreadable)?;
        rest = tail;
        if rest.is_empty() {
            break;
        }
    }
    let duration = Duration::from_nanos(nanos.round() as u64);
    if duration > LONGEST_DURATION {
        return Err(format!("`{text}` is longer than the limit of {}", show_duration(LONGEST_DURATION)));
    }
    Ok(duration)
}

/// A [`duration`] of at least `least`.
pub fn duration_from(text: &str, least: Duration) -> Result<Duration, String> {
    match duration(text)? {
        duration if duration < least => Err(format!("this must be at least {}", show_duration(least))),
        duration => Ok(duration),
    }
}

/// A duration as [`duration`] reads it, to the millisecond.
pub fn show_duration(duration: Duration) -> String {
    let millis = duration.as_millis();
    if (1..1000).contains(&millis) {
        return format!("{millis}ms");
    }
    let mut text = String::new();
    let mut rest = millis;
    for (unit, size) in [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000)] {
        if rest >= size {
            text += &format!("{}{unit}", rest / size);
            rest %= size;
        }
    }
    if rest > 0 || text.is_empty() {
        text += &format!("{}s", rest as f64 / 1000.0);
    }
    text
}

/// Refuses `1,5`, which is one and a half to some people and two numbers to others.
pub fn refuse_decimal_comma(text: &str) -> Result<(), String> {
    let between_digits = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
    if text.as_bytes().windows(3).any(between_digits) {
        return Err(format!(
            "`{text}` has a decimal comma or a thousands separator; write decimals with a point, and no separators"
        ));
    }
    Ok(())
}

fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    let (head, tail) = text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()));
    (head, tail.trim_start())
}

fn nanos_in(unit: &str) -> Option<f64> {
    match unit {
        "ms" | "msec" | "millisecond" | "milliseconds" => Some(1e6),
        "s" | "sec" | "secs" | "second" | "seconds" => Some(1e9),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(60e9),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some(3600e9),
        "d" | "day" | "days" => Some(86_400e9),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_as_typed_and_show_as_read() {
        for (typed, millis, shown) in [
            ("250ms", 250, "250ms"),
            ("10 s", 10_000, "10s"),
            ("1.5S", 1500, "1.5s"),
            ("0s", 0, "0s"),
            ("1h 30 min", 5_400_000, "1h30m"),
            ("30d", 2_592_000_000, "30d"),
        ] {
            assert_eq!(duration(typed), Ok(Duration::from_millis(millis)));
            assert_eq!(show_duration(Duration::from_millis(millis)), shown);
        }
    }

    #[test]
    fn doubtful_durations_are_refused_with_the_cause() {
        for (typed, cause) in [
            ("10", "needs a unit"),
            ("1,5s", "decimal comma"),
            ("-1s", "expected a duration"),
            ("1h30", "expected a duration"),
            ("", "expected a duration"),
            ("99999999999999999999d", "limit"),
        ] {
            assert!(duration(typed).unwrap_err().contains(cause), "{typed}");
        }
    }

    #[test]
    fn levels_read_with_or_without_their_unit() {
        for typed in ["-50", "-50dB", "-50 dBFS", "−50 db", "-50.0"] {
            assert_eq!(decibels(typed), Ok(-50.0));
        }
        assert!(decibels("-6,5dB").unwrap_err().contains("decimal comma"));
        assert!(decibels("nan").is_err());
    }
}
