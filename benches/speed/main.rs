//! Measures the release binary from outside, over loopback, with default settings, beside a bare
//! relay and Node-RED. `cargo bench` runs it all; `cargo bench -- snake plant` runs some parts.
//! Each is run three times, or as often as `ROUNDS` says.
//!
//! It reads `/proc`, so needs Linux; and `npm`, to fetch Node-RED.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a benchmark fails by panicking")]

mod contestants;
mod measure;
mod mixer;
mod node;
mod scale;
mod snake;
mod table;

use contestants::stolen_during;
use table::{Figure, Table};

type Part = fn(&mut Table);

const PARTS: [(&str, Part); 6] = [
    ("snake", snake::compare),
    ("tenfold", snake::tenfold),
    ("rules", scale::rules),
    ("plant", scale::plant),
    ("timers", scale::timers),
    ("idle", scale::idle),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [role, from, to] = &arguments[..]
        && role == contestants::RELAY
    {
        return contestants::relay(from.parse().unwrap(), to.parse().unwrap());
    }
    let names = PARTS.map(|(name, _)| name);
    assert!(arguments.iter().all(|part| names.contains(&part.as_str())), "the parts are {names:?}");
    let wanted =
        PARTS.iter().filter(|(name, _)| arguments.is_empty() || arguments.iter().any(|part| part == name));
    let mut table = Table::default();
    for _ in 0..std::env::var("ROUNDS").map_or(3, |rounds| rounds.parse().unwrap()) {
        let stolen = stolen_during(|| wanted.clone().for_each(|(_, part)| part(&mut table)));
        table.add("Processor time that the host withheld, in one core", Figure::PercentOfCore(stolen));
    }
    print!("{table}");
}
