//! What the meters of a simulated mixer show.

use airlogic_core::Value;
use rosc::OscType;

use super::desk::Desk;
use crate::detector::Thresholds;
use crate::xair::blob::FLOOR;
use crate::xair::catalogue::{Measure, Place, Tap};
use crate::xair::family::{Choice, Family};
use crate::xair::settings::Settings;

const PROGRAMME_LEVEL: f64 = -20.0;
/// The headroom inside an X32.
const CEILING: f64 = 18.0;

#[derive(Debug)]
pub(super) struct Audio {
    family: &'static Family,
    /// By bank and slot, in dB. `None` is a slot that nobody has set.
    levels: Vec<Vec<Option<f64>>>,
}

impl Audio {
    /// Steady audio everywhere, which none of the station's detectors will object to.
    pub fn new(settings: &Settings) -> Self {
        let family = settings.family;
        let levels = family.banks.iter().map(|bank| vec![None; bank.size as usize]).collect();
        let mut audio = Self { family, levels };
        for key in settings.points.all() {
            if let Place::Meter(tap @ Tap { measure: Measure::Silent, .. }) = settings.points.place(key) {
                audio.set(&tap, unremarkable(tap.thresholds));
            }
        }
        audio
    }

    pub fn operate(&mut self, tap: &Tap, value: &Value) -> Result<(), String> {
        let level = match (tap.measure, value) {
            (Measure::Silent, Value::Bool(true)) => FLOOR,
            (Measure::Clip, Value::Bool(true)) => (tap.thresholds.clip_above + 0.5).max(0.0),
            (Measure::Silent | Measure::Clip, _) => unremarkable(tap.thresholds),
            (Measure::Level, _) => value.as_float().ok_or("expected a level in dB")?,
        };
        self.set(tap, level.clamp(FLOOR, CEILING));
        Ok(())
    }

    pub fn read(&self, tap: &Tap, channel: u32, desk: &Desk) -> Option<Value> {
        let bank = self.bank(tap.bank, channel, desk);
        let level = bank.get(tap.slots.clone())?.iter().copied().fold(FLOOR, f64::max);
        Some(match tap.measure {
            Measure::Level => level.into(),
            Measure::Silent => (level < tap.thresholds.silence_below).into(),
            Measure::Clip => (level > tap.thresholds.clip_above).into(),
        })
    }

    /// The levels of a bank. `channel`, from 1, is for the bank that shows only one.
    pub fn bank(&self, bank: usize, channel: u32, desk: &Desk) -> Vec<f64> {
        let Family { banks, channels, main, .. } = self.family;
        let shows_channel = banks.get(bank).is_some_and(|bank| bank.choice == Choice::Channel);
        let of_channel = || *self.levels.get(channels.bank)?.get(channels.slots(channel).start)?;
        let unset = shows_channel.then(of_channel).flatten().unwrap_or(PROGRAMME_LEVEL);
        let mut levels: Vec<_> =
            self.levels.get(bank).into_iter().flatten().map(|level| level.unwrap_or(unset)).collect();

        // Only main is metered after its fader.
        let is = |control, value| desk.get(&main.mix_address(0, control)) == Some(&value);
        if bank == main.bank && (is("on", OscType::Int(0)) || is("fader", OscType::Float(0.0))) {
            levels.get_mut(main.slots(0)).unwrap_or_default().fill(FLOOR);
        }
        levels
    }

    fn set(&mut self, tap: &Tap, level: f64) {
        let slots = self.levels.get_mut(tap.bank).and_then(|bank| bank.get_mut(tap.slots.clone()));
        slots.unwrap_or_default().fill(Some(level));
    }
}

/// A level that is neither silence nor clipping.
fn unremarkable(Thresholds { silence_below, clip_above, .. }: Thresholds) -> f64 {
    if (silence_below..=clip_above).contains(&PROGRAMME_LEVEL) {
        PROGRAMME_LEVEL
    } else {
        silence_below.midpoint(clip_above)
    }
}
