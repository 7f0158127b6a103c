//! What to believe about the five pins of a GPIO port.
//!
//! A write is believed at once. For a while after it, a line that contradicts it may be a late echo
//! or an answer from before it, so it is only a reason to ask. The unit's word wins when two
//! read-backs in a row, both sent after the last write to the pin, say the same.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;

use crate::lwrp::codec::{ALL_PINS, PINS, Pins, each_pin};

/// How long a pin must go unwritten before it is read back: longer than the usual pulse.
pub(super) const QUIET: Duration = Duration::from_millis(200);

/// How late an echo may come.
pub(super) const ECHO_WINDOW: Duration = Duration::from_secs(5);

/// Each `u8` is a set of pins.
#[derive(Debug, Default)]
pub(super) struct Port {
    /// Those whose state we hold.
    pub known: u8,
    /// Those that we hold to be low.
    pub low: u8,
    /// A read-back is on its way.
    pub asking: bool,
    /// Written lately, so that echoes may still come.
    written: u8,
    /// Written, with no sign yet that the write took.
    unproven: u8,
    /// To be read back.
    due: u8,
    /// Covered by the read-back that is on its way.
    asked: u8,
    /// Contradicted by the last read-back.
    contradicted: u8,
    /// What the unit has answered since each pin was last written or judged.
    answer: Pins,
    last_writes: [Option<Write>; PINS],
}

#[derive(Debug)]
pub(super) struct Write {
    pub at: Moment,
    pub origin: Arc<str>,
}

/// What a read-back showed.
pub(super) struct Verdict {
    /// Pins that the unit has otherwise than we held, and that are now put right.
    pub corrected: u8,
    /// Those among them whose write never took.
    pub refused: u8,
    pub is_answered: bool,
}

impl Port {
    pub fn write(&mut self, now: Moment, pin: usize, low: bool, origin: &Arc<str>) {
        let bit = 1 << pin;
        self.believe(Pins::steady(bit, u8::from(low) << pin));
        self.written |= bit;
        self.unproven |= bit;
        self.due |= bit;
        self.answer = Pins::steady(self.answer.stated & !bit, self.answer.low);
        match &mut self.last_writes[pin] {
            Some(write) if Arc::ptr_eq(&write.origin, origin) => write.at = now,
            other => *other = Some(Write { at: now, origin: Arc::clone(origin) }),
        }
    }

    /// Takes an indication, and gives the pins that changed or are new.
    ///
    /// On a unit that `marks_transitions`, a change in lower case is more likely to be stale than real.
    pub fn hear(&mut self, now: Moment, pins: Pins, marks_transitions: bool) -> u8 {
        let differing = pins.stated & self.known & (pins.low ^ self.low);
        if differing != 0 {
            self.written &= self.due | self.asked | self.written_within(now, ECHO_WINDOW);
        }
        let may_be_stale = if marks_transitions && self.written != 0 { !pins.moved } else { 0 };
        let doubtful = differing & (self.written | may_be_stale);
        let changed = differing & !doubtful | pins.stated & !self.known;
        self.believe(Pins::steady(changed, pins.low));
        self.due |= doubtful;
        self.unproven &= !(pins.moved | pins.stated & !differing);
        if pins.moved == 0 || self.asking {
            self.answer = Pins::steady(self.answer.stated | pins.stated, pins.over(self.answer.low));
        }
        changed
    }

    pub fn may_be_echo(&self, pins: Pins) -> bool {
        pins.moved & self.written != 0
    }

    pub fn is_due(&self) -> bool {
        self.due != 0
    }

    /// Has every pin read back, although we wrote nothing that we know of.
    pub fn suspect(&mut self) {
        self.due = ALL_PINS;
        self.answer = Pins::default();
    }

    /// Starts a read-back of the due pins that have gone quiet, if there are any.
    pub fn start_read_back(&mut self, now: Moment) -> bool {
        self.asked = self.due & !self.written_within(now, QUIET);
        self.due &= !self.asked;
        self.asked != 0
    }

    pub fn finish_read_back(&mut self) -> Verdict {
        let (asked, answer) = (std::mem::take(&mut self.asked), std::mem::take(&mut self.answer));
        let judged = asked & answer.stated;
        let differing = judged & (answer.low ^ self.low);
        let corrected = differing & self.contradicted;
        let refused = corrected & self.unproven;
        self.contradicted = self.contradicted & !judged | differing;
        self.believe(Pins::steady(corrected, answer.low));
        self.unproven &= !corrected;
        self.due = self.due & !corrected | asked & !judged | differing & !corrected;
        self.asking = false;
        Verdict { corrected, refused, is_answered: judged == asked }
    }

    /// Stops waiting for read-backs that a unit does not answer, so that its indications count again.
    pub fn give_up(&mut self) {
        self.due = 0;
    }

    pub fn last_write(&self, pin: usize) -> Option<&Write> {
        self.last_writes[pin].as_ref()
    }

    fn believe(&mut self, pins: Pins) {
        self.low = pins.over(self.low);
        self.known |= pins.stated;
        self.asked &= !pins.stated;
        self.contradicted &= !pins.stated;
    }

    fn written_within(&self, now: Moment, time: Duration) -> u8 {
        each_pin(self.written)
            .filter(|pin| self.last_write(*pin).is_some_and(|write| now.since(write.at) < time))
            .fold(0, |pins, pin| pins | 1 << pin)
    }
}
