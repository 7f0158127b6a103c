//! The GPI ports or the GPO ports: subscribing, writing, reading back and reporting.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Command, Key, Order, Outbox, Report};
use airlogic_core::{Moment, no_later_than};

use super::port::{ECHO_WINDOW, Port, QUIET};
use super::requests::{Backoff, Purpose, Wire};
use crate::lwrp::codec::{ALL_PINS, Error, Pins, PinsLine, Side, each_pin, slot};
use crate::lwrp::settings::Settings;

/// How often the ports are looked over while a read-back is due. A timer each would cost every write.
const SWEEP: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Subscription {
    #[default]
    Off,
    /// Asked for, and the first state has not come.
    Awaited,
    On,
}

#[derive(Debug, Default)]
struct Slot {
    port: Port,
    watched: u8,
    subscription: Subscription,
    backoff: Backoff,
    not_before: Moment,
    /// When the last raw write will have taken effect.
    suspect_at: Option<Moment>,
    /// `SRCA` is set, so that the port is not ours to write.
    follows: bool,
    warned_of_following: bool,
}

/// What is wanted of one port.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub pins: u8,
    /// For its messages or events.
    pub indications: bool,
}

pub(super) struct Bank {
    settings: Arc<Settings>,
    side: Side,
    slots: Vec<Slot>,
    next_sweep: Option<Moment>,
    marks_transitions: bool,
    /// `GPO n` asks for the state. The vendor's document has only `ADD` for that.
    has_query: bool,
    last_written: Option<Key>,
    last_error: Option<(Moment, Error)>,
}

impl Bank {
    pub fn new(settings: Arc<Settings>, side: Side, ports: u32) -> Self {
        Self {
            settings,
            side,
            slots: (0..ports).map(|_| Slot::default()).collect(),
            next_sweep: None,
            marks_transitions: false,
            has_query: side == Side::Output,
            last_written: None,
            last_error: None,
        }
    }

    /// `wanted` has an item for each port.
    pub fn watch(&mut self, wanted: &[Wanted], wire: &mut Wire<'_>) {
        let (mut added, mut dropped) = (Vec::new(), Vec::new());
        for ((number, slot), wanted) in (1..).zip(&mut self.slots).zip(wanted) {
            let new_pins = wanted.pins & !slot.watched;
            slot.watched = wanted.pins;
            match (slot.subscription, wanted.pins != 0 || wanted.indications) {
                (Subscription::Off, true) => {
                    slot.subscription = Subscription::Awaited;
                    slot.port = Port::default();
                    slot.port.asking = true;
                    added.push(number);
                }
                (Subscription::Off, false) => {}
                (_, true) => report(&self.settings, self.side, number, &slot.port, new_pins, wire.out),
                (_, false) => {
                    slot.subscription = Subscription::Off;
                    dropped.push(number);
                }
            }
        }
        if !dropped.is_empty() {
            wire.ask(Purpose::Aside, self.port_lists("DEL", &dropped));
        }
        if !added.is_empty() {
            let lines = self.port_lists("ADD", &added);
            wire.ask(Purpose::ReadPins(self.side, added), lines);
        }
    }

    /// Asks again for the ports that we need, which a raw `DEL` may have dropped.
    pub fn resubscribe(&self, wire: &mut Wire<'_>) {
        let needed = (1..).zip(&self.slots).filter(|(_, slot)| slot.subscription != Subscription::Off);
        let needed: Vec<_> = needed.map(|(number, _)| number).collect();
        if !needed.is_empty() {
            wire.ask(Purpose::Aside, self.port_lists("ADD", &needed));
        }
    }

    fn port_lists(&self, verb: &str, ports: &[u32]) -> Vec<String> {
        let side = self.side.gpio_verb();
        if ports.len() == self.slots.len() {
            return vec![format!("{verb} {side}")];
        }
        let runs = ports.chunk_by(|a, b| a + 1 == *b).filter_map(|run| match run {
            [port] => Some(format!("{verb} {side} {port}")),
            [first, .., last] => Some(format!("{verb} {side} {first}-{last}")),
            [] => None,
        });
        runs.collect()
    }

    pub fn hear(&mut self, number: u32, pins: Pins, wire: &mut Wire<'_>) {
        let Some(slot) = self.slots.get_mut(slot(number)) else { return };
        let (now, out) = (wire.now, &mut *wire.out);
        if slot.port.may_be_echo(pins) {
            wire.requests.note_progress(now);
        }
        self.marks_transitions |= pins.moved != 0;
        if slot.subscription == Subscription::Awaited {
            slot.subscription = Subscription::On;
        }
        let changed = slot.port.hear(now, pins, self.marks_transitions);
        report(&self.settings, self.side, number, &slot.port, changed & slot.watched, out);
        if slot.port.is_due() {
            no_later_than(&mut self.next_sweep, now + SWEEP);
        }
    }

    pub fn write(&mut self, key: Key, active: bool, origin: &Arc<str>, wire: &mut Wire<'_>) {
        let [number, pin, _] = key.numbers;
        let pin = slot(pin);
        let Some(slot) = self.slots.get_mut(slot(number)) else { return };
        slot.port.write(wire.now, pin, self.settings.polarity(active), origin);
        let stated = if self.settings.all_pins { slot.port.known } else { 1 << pin };
        let line = PinsLine { side: self.side, port: number, pins: Pins::steady(stated, slot.port.low) };
        wire.line_with(|stream| line.write(stream));
        wire.out.value(key, active);
        wire.out.end_message();
        slot.warn_of_following(number, wire.out);
        self.last_written = Some(key);
        no_later_than(&mut self.next_sweep, wire.now + QUIET);
    }

    /// Reads a port back no sooner than `at`, after a raw write that may get no echo.
    pub fn suspect(&mut self, number: u32, at: Moment) {
        let Some(slot) = self.slots.get_mut(slot(number)) else { return };
        slot.suspect_at = slot.suspect_at.max(Some(at));
        no_later_than(&mut self.next_sweep, at);
    }

    pub fn set_following(&mut self, number: u32, follows: bool, out: &mut Outbox) {
        let Some(slot) = self.slots.get_mut(slot(number)) else { return };
        slot.follows = follows;
        slot.warned_of_following &= follows;
        slot.warn_of_following(number, out);
    }

    /// Notes an error that pin writes may have caused. Gives the last of them, if it is recent, and its origin.
    pub fn blame(&mut self, now: Moment, error: &Error) -> Option<(Key, Arc<str>)> {
        self.last_error = Some((now, error.clone()));
        let key = self.last_written?;
        let write = self.slots.get(slot(key.numbers[0]))?.port.last_write(slot(key.numbers[1]))?;
        (now.since(write.at) < ECHO_WINDOW).then(|| (key, Arc::clone(&write.origin)))
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.next_sweep
    }

    pub fn tick(&mut self, wire: &mut Wire<'_>) {
        let now = wire.now;
        if self.next_sweep.take_if(|at| *at <= now).is_none() {
            return;
        }
        let (mut asked, mut lines) = (Vec::new(), Vec::new());
        for (number, slot) in (1..).zip(&mut self.slots) {
            if slot.suspect_at.take_if(|at| *at <= now).is_some() {
                slot.port.suspect();
            } else if let Some(at) = slot.suspect_at {
                no_later_than(&mut self.next_sweep, at);
            }
            if !slot.has_question() {
                continue;
            }
            if slot.not_before <= now
                && (slot.port.start_read_back(now) || slot.subscription == Subscription::Awaited)
            {
                slot.port.asking = true;
                let by_query = self.has_query && slot.backoff.misses == 0;
                let add = if by_query && slot.subscription != Subscription::Awaited { "" } else { "ADD " };
                lines.push(format!("{add}{} {number}", self.side.gpio_verb()));
                asked.push(number);
            } else {
                no_later_than(&mut self.next_sweep, slot.not_before.max(now + SWEEP));
            }
        }
        if !asked.is_empty() {
            wire.ask(Purpose::ReadPins(self.side, asked), lines);
        }
    }

    /// The unit has dealt with our questions about these ports.
    pub fn finish_reading(&mut self, now: Moment, ports: &[u32], error: Option<&Error>, out: &mut Outbox) {
        self.has_query &= error.is_none_or(|error| error.code == Error::BUSY);
        for &number in ports {
            let Some(slot) = self.slots.get_mut(slot(number)) else { continue };
            let verdict = slot.port.finish_read_back();
            for pin in each_pin(verdict.refused) {
                let Some(write) = slot.port.last_write(pin) else { continue };
                let written = self.settings.polarity(slot.port.low & 1 << pin == 0);
                let order = Order::Write(pin_key(&self.settings, self.side, number, pin), written.into());
                let cause = match &self.last_error {
                    Some((at, error)) if *at >= write.at => error.to_string(),
                    _ => "the unit did not change the pin".to_owned(),
                };
                out.report(Report::Refused(Command { order, origin: Arc::clone(&write.origin) }, cause));
            }
            report(&self.settings, self.side, number, &slot.port, verdict.corrected, out);

            if verdict.is_answered && slot.subscription != Subscription::Awaited {
                slot.backoff = Backoff::default();
            } else {
                slot.not_before = now + slot.backoff.miss();
                if slot.backoff.misses >= Backoff::WORTH_TELLING {
                    slot.port.give_up();
                }
                if slot.backoff.misses == Backoff::WORTH_TELLING {
                    let cause = error.map_or("the unit does not answer".to_owned(), Error::to_string);
                    let text = format!("cannot read {} {number}: {cause}", self.side.gpio_verb());
                    let unknown = each_pin(slot.watched & !slot.port.known);
                    let keys = unknown.map(|pin| pin_key(&self.settings, self.side, number, pin));
                    out.reports.extend(keys.map(|key| Report::Unavailable(key, text.clone())));
                    out.report(Report::Warning(text));
                }
            }
            if slot.has_question() {
                no_later_than(&mut self.next_sweep, now + SWEEP);
            }
        }
    }
}

impl Slot {
    fn has_question(&self) -> bool {
        !self.port.asking && (self.port.is_due() || self.subscription == Subscription::Awaited)
    }

    fn warn_of_following(&mut self, number: u32, out: &mut Outbox) {
        let is_written = |port: &Port| each_pin(ALL_PINS).any(|pin| port.last_write(pin).is_some());
        if self.follows && !self.warned_of_following && is_written(&self.port) {
            self.warned_of_following = true;
            out.report(Report::Warning(format!(
                "gpo{number} follows another port and is also written, which gives false closures: \
                 clear `gpo{number}.follow`, or write to another port"
            )));
        }
    }
}

fn pin_key(settings: &Settings, side: Side, number: u32, pin: usize) -> Key {
    settings.points.pin[side].key([number, pin as u32 + 1])
}

fn report(settings: &Settings, side: Side, number: u32, port: &Port, pins: u8, out: &mut Outbox) {
    for pin in each_pin(pins & port.known) {
        out.value(pin_key(settings, side, number, pin), settings.polarity(port.low & 1 << pin != 0));
    }
    out.end_message();
}
