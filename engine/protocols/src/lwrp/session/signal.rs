//! Silence and clipping of one audio port, from the unit's detectors and its meters.
//!
//! The detectors are quick and hear everything, but prove nothing by keeping quiet. The meters are
//! only samples, but always speak. So the detectors lead, and the meters confirm or overrule them.

use std::time::Duration;

use airlogic_core::{Moment, Value};

use crate::detector::{Detector, Thresholds};
use crate::lwrp::codec::{Alarm, Channel, Meter};
use crate::lwrp::points::Measure;

/// How long the meters must contradict a detector: well beyond the lag of polling once a second.
const LONG_DISAGREEMENT: Duration = Duration::from_secs(3);

/// One yes-or-no question about one channel.
#[derive(Clone, Copy, Debug, Default)]
struct Judgement {
    value: Option<bool>,
    /// The unit's detector is missing, or was wrong since it last spoke.
    by_meters: bool,
    /// The unit's detector has raised an alarm, so it is known to work.
    is_proven: bool,
    disputed_since: Option<Moment>,
}

impl Judgement {
    fn hear_unit(&mut self, raised: bool) {
        // An xNode2 answers arming with NO-LOW whatever it hears, so that only counts as the end of an alarm.
        if raised || self.is_proven {
            *self = Self { value: Some(raised), by_meters: false, is_proven: true, disputed_since: None };
        }
    }

    /// `may_settle` lets the verdict be the first value without a dispute.
    fn hear_meters(&mut self, now: Moment, verdict: bool, may_settle: bool, patience: Duration) {
        if self.by_meters || self.value == Some(verdict) || (self.value.is_none() && may_settle) {
            self.value = Some(verdict);
            self.disputed_since = None;
        } else if self.value.is_none() && !verdict {
            self.disputed_since = None;
        } else if now.since(*self.disputed_since.get_or_insert(now)) >= patience {
            *self = Self { value: Some(verdict), by_meters: true, is_proven: false, disputed_since: None };
        }
    }

    fn lose_meters(&mut self) {
        self.disputed_since = None;
        if !self.is_proven {
            self.value = None;
        }
    }

    fn leans_on_meters(&self) -> bool {
        self.by_meters || self.value.is_none() || self.disputed_since.is_some()
    }
}

#[derive(Clone, Debug)]
struct Half {
    detector: Detector,
    silent: Judgement,
    clip: Judgement,
}

#[derive(Debug)]
pub(super) struct Signal {
    pub thresholds: Thresholds,
    /// Left and right. A mono port has the same in both.
    halves: [Half; 2],
    armed_at: Option<Moment>,
    /// The last reading had one value.
    meters_mono: bool,
    /// The unit has named a second channel, so its channel 1 is not the whole port.
    has_second_channel: bool,
    peak: Option<f64>,
    rms: Option<f64>,
}

impl Signal {
    /// A port that goes by its meters until it is armed.
    pub fn new(thresholds: Thresholds) -> Self {
        let judgement = Judgement { by_meters: true, ..Judgement::default() };
        let half = Half { detector: Detector::new(thresholds), silent: judgement, clip: judgement };
        Self {
            thresholds,
            halves: [half.clone(), half],
            armed_at: None,
            meters_mono: false,
            has_second_channel: false,
            peak: None,
            rms: None,
        }
    }

    pub fn is_armed(&self) -> bool {
        self.armed_at.is_some()
    }

    pub fn arm(&mut self, now: Moment) {
        self.armed_at = Some(now);
        // The unit will not tell of the end of an alarm that only the meters raised.
        self.judgements().for_each(|judgement| judgement.by_meters &= judgement.value == Some(true));
    }

    pub fn go_by_meters(&mut self) {
        self.judgements().for_each(|judgement| judgement.by_meters = true);
    }

    pub fn hear_alarm(&mut self, alarm: Alarm) {
        // Without our arming, it is about someone else's thresholds.
        if !self.is_armed() {
            return;
        }
        let halves = match alarm.channel {
            Channel::Left if self.meters_mono => 0..2,
            Channel::Numbered(1) if !self.has_second_channel => 0..2,
            Channel::Left | Channel::Numbered(1) => 0..1,
            Channel::Right | Channel::Numbered(2) => {
                self.has_second_channel = true;
                1..2
            }
            Channel::Numbered(_) => return,
        };
        for half in &mut self.halves[halves] {
            if alarm.is_clip { &mut half.clip } else { &mut half.silent }.hear_unit(alarm.raised);
        }
    }

    pub fn hear_meter(&mut self, now: Moment, meter: &Meter) {
        let loudest = |levels: &[f64]| levels.iter().copied().reduce(f64::max);
        let Some((&left, others)) = meter.peak.split_first() else { return };
        self.meters_mono = others.is_empty();
        self.peak = loudest(&meter.peak);
        self.rms = loudest(&meter.rms);
        let Thresholds { silence_below, silence_for, clip_hold, .. } = self.thresholds;
        let low_would_have_come = self.armed_at.is_none_or(|at| now.since(at) >= silence_for);
        for (half, level) in self.halves.iter_mut().zip([left, loudest(others).unwrap_or(left)]) {
            half.detector.hear(now, level);
            // A pause that is not yet long enough says nothing either way.
            let is_quiet = level < silence_below;
            if half.detector.silent() == Some(is_quiet) {
                half.silent.hear_meters(now, is_quiet, !is_quiet && low_would_have_come, LONG_DISAGREEMENT);
            }
            if let Some(clips) = half.detector.clip() {
                half.clip.hear_meters(now, clips, true, clip_hold + LONG_DISAGREEMENT);
            }
        }
    }

    pub fn lose_meters(&mut self) {
        (self.peak, self.rms) = (None, None);
        self.halves.iter_mut().for_each(|half| half.detector = Detector::new(self.thresholds));
        self.judgements().for_each(Judgement::lose_meters);
    }

    /// Whether the next reading may decide something.
    pub fn leans_on_meters(&self) -> bool {
        self.halves.iter().any(|half| half.silent.leans_on_meters() || half.clip.leans_on_meters())
    }

    pub fn value(&self, measure: Measure) -> Option<Value> {
        let [left, right] = &self.halves;
        // Either half alone can prove audio, or clipping.
        let either = |decisive: bool, halves: [Option<bool>; 2]| match halves {
            _ if halves.contains(&Some(decisive)) => Some(decisive),
            [Some(_), Some(_)] => Some(!decisive),
            _ => None,
        };
        match measure {
            Measure::Silent => either(false, [left.silent.value, right.silent.value]).map(Value::Bool),
            Measure::SilentLeft => left.silent.value.map(Value::Bool),
            Measure::SilentRight => right.silent.value.map(Value::Bool),
            Measure::Clip => either(true, [left.clip.value, right.clip.value]).map(Value::Bool),
            Measure::Level => self.peak.map(Value::Float),
            Measure::Rms => self.rms.map(Value::Float),
        }
    }

    fn judgements(&mut self) -> impl Iterator<Item = &mut Judgement> {
        self.halves.iter_mut().flat_map(|half| [&mut half.silent, &mut half.clip])
    }
}
