//! The timing of `PULSE` on simulated outputs.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::Moment;

use super::error;
use crate::lwcp::codec::{Datum, Object, Status};

/// The most changes that wait their turn. A client that sends pulses faster than they run is refused.
const MAX_WAITING: usize = 1024;

#[derive(Debug, Default)]
pub(crate) struct Pulses {
    /// When which output goes high or low, in the order of asking.
    waiting: Vec<(Moment, Object, bool)>,
    /// When the pause after each output's last pulse is over.
    free_at: BTreeMap<Object, Moment>,
}

impl Pulses {
    /// Takes `LEVEL` or `[LEVEL, duration, pause]`, with both times optional.
    pub fn start(&mut self, now: Moment, output: &Object, command: &Datum) -> Result<(), Status> {
        let parts = match command {
            Datum::List(parts) => parts.as_slice(),
            level => std::slice::from_ref(level),
        };
        let (level, times) = parts.split_first().ok_or(Status::InvalidValue)?;
        let times: Option<Vec<_>> =
            times.iter().map(|time| time.integer()?.try_into().ok().map(Duration::from_millis)).collect();
        let (length, pause) = match times.as_deref() {
            _ if !level.is("HIGH") && !level.is("LOW") => return Err(Status::InvalidValue),
            Some([]) => (Duration::ZERO, Duration::ZERO),
            Some([length]) => (*length, *length),
            Some([length, pause]) => (*length, *pause),
            _ => return Err(Status::InvalidValue),
        };
        self.free_at.retain(|_, free_at| *free_at > now);
        if self.waiting.len().max(self.free_at.len()) >= MAX_WAITING {
            return Err(error());
        }
        let start = self.free_at.get(output).map_or(now, |free_at| now.max(*free_at));
        // This overlaps any pulse that asked for no pause, and takes the place of its end.
        self.waiting.retain(|(at, other, _)| other != output || *at <= start);
        self.waiting.push((start, output.clone(), level.is("HIGH")));
        if !length.is_zero() {
            self.waiting.push((start + length, output.clone(), !level.is("HIGH")));
        }
        if !pause.is_zero() {
            self.free_at.insert(output.clone(), start + length + pause);
        }
        Ok(())
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.waiting.iter().map(|(at, ..)| *at).min()
    }

    /// The outputs that change by now, and their new states.
    pub fn take_due(&mut self, now: Moment) -> Vec<(Object, Datum)> {
        let due = self.waiting.extract_if(.., |(at, ..)| *at <= now);
        due.map(|(_, output, high)| (output, Datum::word(if high { "HIGH" } else { "LOW" }))).collect()
    }
}
