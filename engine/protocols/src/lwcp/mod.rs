//! The Livewire control protocol: consoles on TCP, and accessory modules and GPIO on multicast.

mod codec;
mod console;
mod incoming;
mod multicast;
mod outgoing;
mod points;
mod simulator;
#[cfg(test)]
mod tests;

use std::time::Duration;

use airlogic_core::files::{Faults, Fields};

pub(crate) use self::console::CONSOLE;
pub(crate) use self::multicast::MULTICAST;
use self::points::Words;

/// The property that must never reach a report.
const PASSWORD: &str = "PWD";

/// A console has audio to mix, so it is not asked faster than this.
const SHORTEST_POLL: Duration = Duration::from_millis(50);

/// Reads `active:` as the GPIO levels for true and false.
fn read_levels(fields: &mut Fields<'_>, faults: &mut Faults) -> Words {
    let choices = [("high", ("HIGH", "LOW")), ("low", ("LOW", "HIGH"))];
    let (yes, no) =
        fields.optional("active", faults, |node| node.choice(&choices)).unwrap_or(("HIGH", "LOW"));
    Words::new(yes, no)
}
