//! The results, as a Markdown table.

use std::time::Duration;

pub fn heading() {
    println!("| measure | figure | target | |\n| --- | --- | --- | --- |");
}

pub fn figure(measure: &str, figure: &str) {
    println!("| {measure} | {figure} | | |");
}

pub fn judged(measure: &str, figure: &str, target: &str, is_met: bool) {
    println!("| {measure} | {figure} | {target} | {} |", if is_met { "met" } else { "**missed**" });
}

pub fn time(duration: Duration) -> String {
    match duration.as_secs_f64() {
        seconds if seconds < 1e-3 => format!("{:.0} µs", seconds * 1e6),
        seconds if seconds < 0.1 => format!("{:.1} ms", seconds * 1e3),
        seconds => format!("{seconds:.2} s"),
    }
}

pub fn rate(per_second: f64) -> String {
    if per_second < 1e6 {
        format!("{:.0},000 edges/s", per_second / 1e3)
    } else {
        format!("{:.2} million edges/s", per_second / 1e6)
    }
}
