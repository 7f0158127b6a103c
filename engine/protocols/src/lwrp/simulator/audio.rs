//! The simulated unit's levels and detectors.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::device::Replies;
use airlogic_core::{Moment, Value};

use super::options::Model;
use super::{Unit, send_lines};
use crate::detector::Thresholds;
use crate::lwrp::codec::{Alarm, Channel, Side, Table, address, slot, to_tenths};
use crate::lwrp::points::Measure;

/// Peaks in dBFS, left and right.
pub(super) type Levels = [f64; 2];

pub(super) const PROGRAMME: f64 = -20.0;
const SILENCE: f64 = -100.0;
const FULL_SCALE: f64 = 0.0;

/// How far a programme's RMS level lies below its peaks.
const CREST: f64 = 10.0;

/// One client's detectors on one port.
pub(super) struct Detectors {
    pub thresholds: Thresholds,
    low: [Flag; 2],
    clip: [Flag; 2],
}

pub(super) type Armed = BTreeMap<(Side, u32), Detectors>;

#[derive(Clone, Copy, Default)]
struct Flag {
    raised: bool,
    flips_at: Option<Moment>,
}

impl Flag {
    /// Follows `cause` once that has differed for `delay`, and says whether it flipped.
    fn follow(&mut self, now: Moment, cause: bool, delay: Duration) -> bool {
        if cause == self.raised {
            self.flips_at = None;
        } else if *self.flips_at.get_or_insert(now + delay) <= now {
            *self = Self { raised: cause, flips_at: None };
            return true;
        }
        false
    }
}

impl Detectors {
    pub fn new(thresholds: Thresholds) -> Self {
        Self { thresholds, low: Default::default(), clip: Default::default() }
    }

    fn hear(&mut self, now: Moment, side: Side, port: u32, levels: Levels, lines: &mut Vec<String>) {
        let Thresholds { silence_below, silence_for, clip_above, clip_hold } = self.thresholds;
        for (half, channel) in [Channel::Left, Channel::Right].into_iter().enumerate() {
            let (is_low, clips) = (levels[half] < silence_below, levels[half] > clip_above);
            for (flag, is_clip, raised, delay) in [
                (&mut self.low[half], false, is_low, if is_low { silence_for } else { Duration::ZERO }),
                (&mut self.clip[half], true, clips, if clips { Duration::ZERO } else { clip_hold }),
            ] {
                if flag.follow(now, raised, delay) {
                    lines.push(Alarm { side, port, channel, is_clip, raised }.to_string());
                }
            }
        }
    }

    fn deadline(&self) -> Option<Moment> {
        self.low.iter().chain(&self.clip).filter_map(|flag| flag.flips_at).min()
    }
}

impl Unit {
    /// An input's level is its own. An output's comes from its route, unless someone has set it.
    pub(super) fn levels(&self, side: Side, port: u32) -> Levels {
        if let Some(levels) = self.set_levels[side].get(slot(port)).copied().flatten() {
            return levels;
        }
        if side == Side::Input {
            return [PROGRAMME; 2];
        }
        let stream = |table: Table, port, name| address::stream(self.tables.attribute(table.row(port), name));
        let route = stream(Table::Destinations, port, "ADDR");
        let source =
            (1..=self.size.audio[Side::Input]).find(|port| stream(Table::Sources, *port, "RTPA") == route);
        match source {
            _ if route == address::NO_ROUTE => [SILENCE; 2],
            Some(port) if self.tables.attribute(Table::Sources.row(port), "RTPE") == "0" => [SILENCE; 2],
            Some(port) => self.levels(Side::Input, port),
            None => [PROGRAMME; 2],
        }
    }

    pub(super) fn meter_line(&self, side: Side, port: u32) -> String {
        let levels = self.levels(side, port);
        let [left, right] = levels.map(to_tenths);
        let peaks = format!("MTR {} {port} PEEK:{left}:{right}", side.audio_word());
        let [left, right] = levels.map(|peak| to_tenths(rms(peak)));
        if self.settings.simulator.model == Model::Xnode2 {
            peaks
        } else {
            format!("{peaks} RMS:{left}:{right}")
        }
    }

    pub(super) fn set_level(&mut self, side: Side, port: u32, measure: Measure, value: &Value) {
        let [left, right] = self.levels(side, port);
        let if_so = |level| if value.as_bool() == Some(true) { level } else { PROGRAMME };
        let number = value.as_float().unwrap_or(PROGRAMME);
        let levels = match measure {
            Measure::Silent => [if_so(SILENCE); 2],
            Measure::SilentLeft => [if_so(SILENCE), right],
            Measure::SilentRight => [left, if_so(SILENCE)],
            Measure::Clip => [if_so(FULL_SCALE); 2],
            Measure::Level => [number; 2],
            Measure::Rms => [number + CREST; 2],
        };
        if let Some(set) = self.set_levels[side].get_mut(slot(port)) {
            *set = Some(levels.map(|level| level.clamp(SILENCE, FULL_SCALE)));
        }
    }

    pub(super) fn measure(&self, side: Side, port: u32, measure: Measure) -> Value {
        let ([left, right], thresholds) = (self.levels(side, port), self.settings.thresholds(side, port));
        let peak = left.max(right);
        match measure {
            Measure::Silent => (peak < thresholds.silence_below).into(),
            Measure::SilentLeft => (left < thresholds.silence_below).into(),
            Measure::SilentRight => (right < thresholds.silence_below).into(),
            Measure::Clip => (peak > thresholds.clip_above).into(),
            Measure::Level => peak.into(),
            Measure::Rms => rms(peak).into(),
        }
    }

    /// Lets every client's detectors hear the present levels.
    pub(super) fn detect(&mut self, now: Moment, out: &mut Replies) {
        let mut clients = std::mem::take(&mut self.clients);
        for (id, client) in &mut clients {
            let mut lines = Vec::new();
            for (&(side, port), detectors) in &mut client.armed {
                detectors.hear(now, side, port, self.levels(side, port), &mut lines);
            }
            send_lines(*id, &lines, out);
        }
        let all = clients.values().flat_map(|client| client.armed.values());
        self.next_detection = all.filter_map(Detectors::deadline).min();
        self.clients = clients;
    }
}

fn rms(peak: f64) -> f64 {
    (peak - CREST).max(SILENCE)
}
