//! The simulated unit's GPIO ports.

use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{ClientId, Replies};

use super::commands::Refusal;
use super::options::Model;
use super::{LINE_END, Unit};
use crate::lwrp::codec::{ALL_PINS, Pins, PinsLine, Side, Table, message, quote, slot};
use crate::lwrp::field::Pulse;

/// Bounds the changes that `DURATION` and pulses leave for later.
const MAX_TIMED_CHANGES: usize = 4096;

#[derive(Clone, Default)]
pub(super) struct Port {
    pub low: u8,
    pub last_message: Option<String>,
    /// When the last change happened, or will happen. `DURATION` counts from there.
    last_change: Moment,
    pulse: Option<Pulse>,
}

impl Port {
    pub fn inactive(active_low: bool) -> Self {
        Self { low: if active_low { 0 } else { ALL_PINS }, ..Self::default() }
    }
}

pub(super) struct Timed {
    pub at: Moment,
    line: PinsLine,
    writer: ClientId,
}

impl Unit {
    /// A client's write, which takes effect `delay` after the port's last change.
    pub(super) fn write_pins(
        &mut self,
        now: Moment,
        writer: ClientId,
        mut line: PinsLine,
        delay: Option<Duration>,
        out: &mut Replies,
    ) -> Result<(), Refusal> {
        let refuses_x = self.settings.all_pins && self.settings.simulator.model == Model::Xnode2;
        if refuses_x && line.side == Side::Output && line.pins.stated != ALL_PINS {
            return Err(Refusal::Syntax);
        }
        let port = self.gpio[line.side].get_mut(slot(line.port)).ok_or(Refusal::Port)?;
        let start = delay.map_or(now, |delay| now.max(port.last_change + delay));
        if (start > now || port.pulse.is_some()) && self.timed.len() >= MAX_TIMED_CHANGES {
            return Err(Refusal::Busy);
        }
        port.last_change = start;
        let mut end = None;
        if let Some(Pulse { on_low, is_low, millis }) = port.pulse {
            let Pins { stated, low, .. } = line.pins;
            let pulsed = on_low.map_or(stated, |on_low| if on_low { low } else { stated & !low });
            let level = if is_low { ALL_PINS } else { 0 };
            line.pins = Pins::steady(pulsed, level);
            end = Some((start + Duration::from_millis(millis.into()), Pins::steady(pulsed, !level)));
        }
        if start > now {
            self.defer(Timed { at: start, line, writer });
        } else {
            self.set_pins(line, Some(writer), out);
        }
        if let Some((at, pins)) = end {
            self.defer(Timed { at, line: PinsLine { pins, ..line }, writer });
        }
        Ok(())
    }

    fn defer(&mut self, change: Timed) {
        self.timed.insert(self.timed.partition_point(|earlier| earlier.at <= change.at), change);
    }

    pub(super) fn run_timed(&mut self, now: Moment, out: &mut Replies) {
        while let Some(Timed { line, writer, .. }) = self.timed.pop_front_if(|change| change.at <= now) {
            self.set_pins(line, Some(writer), out);
        }
    }

    pub(super) fn set_pins(&mut self, line: PinsLine, writer: Option<ClientId>, out: &mut Replies) {
        let Some(port) = self.gpio[line.side].get_mut(slot(line.port)) else { return };
        let low = line.pins.over(port.low);
        let moved = low ^ std::mem::replace(&mut port.low, low);
        if moved != 0 {
            let indication = PinsLine { pins: Pins { stated: ALL_PINS, low, moved }, ..line };
            self.tell_port(line.side, line.port, writer, |bytes| indication.write(bytes), out);
        }
    }

    /// Passes on a `CMD:` message as it was encoded.
    pub(super) fn pass_message(
        &mut self,
        side: Side,
        number: u32,
        encoded: &str,
        writer: Option<ClientId>,
        out: &mut Replies,
    ) -> Result<(), Refusal> {
        self.gpio[side].get_mut(slot(number)).ok_or(Refusal::Port)?.last_message =
            Some(message::decode(encoded));
        let line = format!("{} {number} CMD:{}", side.gpio_verb(), quote(encoded));
        self.tell_port(side, number, writer, |bytes| bytes.extend_from_slice(line.as_bytes()), out);
        Ok(())
    }

    pub(super) fn state_line(&self, side: Side, number: u32) -> Result<String, Refusal> {
        let port = self.gpio[side].get(slot(number)).ok_or(Refusal::Port)?;
        Ok(format!("{} {number} {}", side.gpio_verb(), Pins::steady(ALL_PINS, port.low)))
    }

    pub(super) fn apply_function(&mut self, number: u32) {
        if let Some(port) = self.gpio[Side::Output].get_mut(slot(number)) {
            port.pulse = Pulse::read(self.tables.attribute(Table::GpoConfig.row(number), "FUNC"));
        }
    }

    fn tell_port(
        &self,
        side: Side,
        number: u32,
        writer: Option<ClientId>,
        write: impl Fn(&mut Vec<u8>),
        out: &mut Replies,
    ) {
        let left_out =
            writer.filter(|_| side == Side::Output && self.settings.simulator.model == Model::Xnode2);
        for (id, client) in &self.clients {
            if client.ports[side].get(slot(number)) != Some(&true) || left_out == Some(*id) {
                continue;
            }
            // A burst of edges goes out as one piece of stream.
            if out.messages.last().is_none_or(|(last, _)| last != id) {
                out.send(*id, []);
            }
            if let Some((_, bytes)) = out.messages.last_mut() {
                write(bytes);
                bytes.extend_from_slice(LINE_END.as_bytes());
            }
        }
    }
}
