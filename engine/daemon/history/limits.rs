//! `history:` in `station.yaml`.

use std::time::Duration;

use airlogic_core::files::{Faults, Fields};
use airlogic_core::units;

/// Below this, SQLite's own overhead would leave little room for records.
const SMALLEST_SIZE: u64 = 1_000_000;
const SHORTEST_KEEP: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub keep: Duration,
    /// In bytes.
    pub max_size: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { keep: Duration::from_secs(30 * 86_400), max_size: 1_000_000_000 }
    }
}

impl Limits {
    pub fn read(station: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let default = Self::default();
        let Some(mut fields) = station.optional("history", faults, |node| node.fields()) else {
            return default;
        };
        let keep = fields.optional("keep", faults, |node| node.duration_from(SHORTEST_KEEP));
        let max_size = fields.optional("max_size", faults, |node| node.parse(size));
        fields.finish(faults);
        Self { keep: keep.unwrap_or(default.keep), max_size: max_size.unwrap_or(default.max_size) }
    }
}

/// `500MB`, `1.5 GB` or `2GiB`, in bytes.
fn size(text: &str) -> Result<u64, String> {
    units::refuse_decimal_comma(text)?;
    let unreadable = || format!("expected a size such as 500MB or 1GB, found `{text}`");
    let lower = text.trim().to_ascii_lowercase();
    let (amount, unit) =
        lower.split_at(lower.find(|c: char| c.is_ascii_alphabetic()).ok_or_else(unreadable)?);
    let base: f64 = if unit.ends_with("ib") { 1024.0 } else { 1000.0 };
    let power = match unit {
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(unreadable()),
    };
    match (amount.trim().parse::<f64>().map_err(|_| unreadable())? * base.powi(power)) as u64 {
        ..SMALLEST_SIZE => Err(format!("`{text}` is less than the least, which is 1MB")),
        bytes => Ok(bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_read_as_typed_and_doubtful_ones_are_refused() {
        for (typed, bytes) in
            [("1GB", 1_000_000_000), ("1.5 gb", 1_500_000_000), ("2MiB", 2 << 20), ("5M", 5_000_000)]
        {
            assert_eq!(size(typed), Ok(bytes));
        }
        for (typed, cause) in
            [("500", "such as"), ("GB", "such as"), ("1,5GB", "comma"), ("9kB", "least"), ("-1GB", "least")]
        {
            assert!(size(typed).unwrap_err().contains(cause), "{typed}");
        }
    }
}
