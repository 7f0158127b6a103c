//! The audio ports: arming their detectors, polling their meters, and reporting.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Key, Outbox, Report};
use airlogic_core::{Moment, Value};

use super::requests::{Purpose, Wire};
use super::signal::Signal;
use crate::detector::Thresholds;
use crate::lwrp::codec::{Alarm, Error, Meter, Side, to_tenths};
use crate::lwrp::points::Measure;
use crate::lwrp::settings::Settings;

/// While the meters only check the unit's detectors.
const SLOW_POLL: Duration = Duration::from_secs(1);

/// While a level is watched, or the meters have to decide.
const FAST_POLL: Duration = Duration::from_millis(200);

/// A list can lose a row, so it takes three missed polls.
const METERS_LOST_AFTER: Duration = Duration::from_secs(3);

/// What is wanted of one port.
#[derive(Default)]
pub(super) struct Wanted {
    pub points: Vec<(Key, Measure)>,
    pub events: bool,
}

struct Watched {
    key: Key,
    measure: Measure,
    reported: Option<Value>,
    called_unavailable: bool,
}

struct Port {
    signal: Signal,
    watched: Vec<Watched>,
    /// When the last reading came, or the port was first wanted. `None` once the meters are lost.
    metered_at: Option<Moment>,
}

pub(super) struct Audio {
    settings: Arc<Settings>,
    pub may_arm: bool,
    ports: BTreeMap<(Side, u32), Port>,
    next_poll: Option<Moment>,
    /// A poll has brought neither a reading nor an error yet.
    awaits_meters: bool,
    meters_error: Option<Error>,
}

impl Audio {
    pub fn new(settings: Arc<Settings>, may_arm: bool) -> Self {
        Self {
            settings,
            may_arm,
            ports: BTreeMap::new(),
            next_poll: None,
            awaits_meters: false,
            meters_error: None,
        }
    }

    /// The protocol cannot disarm a detector, so one that is no longer wanted is only ignored.
    pub fn watch(&mut self, wanted: BTreeMap<(Side, u32), Wanted>, wire: &mut Wire<'_>) {
        self.ports.retain(|place, _| wanted.contains_key(place));
        for ((side, number), wanted) in wanted {
            let port = self.ports.entry((side, number)).or_insert_with(|| Port {
                signal: Signal::new(self.settings.thresholds(side, number)),
                watched: Vec::new(),
                metered_at: Some(wire.now),
            });
            port.watched.retain(|watched| wanted.points.iter().any(|(key, _)| *key == watched.key));
            for &(key, measure) in &wanted.points {
                if !port.watched.iter().any(|watched| watched.key == key) {
                    port.watched.push(Watched { key, measure, reported: None, called_unavailable: false });
                }
            }
            let needs_detector =
                wanted.events || wanted.points.iter().any(|(_, measure)| !measure.is_meter());
            if needs_detector && self.may_arm && !port.signal.is_armed() {
                port.signal.arm(wire.now);
                wire.ask(Purpose::Arm(side, number), [arming(side, number, port.signal.thresholds)]);
            }
            port.report(false, wire.out);
        }
        wire.out.end_message();
        self.next_poll = (!self.ports.is_empty()).then_some(wire.now);
        self.tick(wire);
    }

    pub fn refuse_arming(&mut self, side: Side, number: u32, error: &Error, out: &mut Outbox) {
        let Some(port) = self.ports.get_mut(&(side, number)) else { return };
        port.signal.go_by_meters();
        let name = side.audio_name();
        out.report(Report::Warning(format!("{name}{number} goes by its meters: to `LVL`, {error}")));
    }

    pub fn hear_alarm(&mut self, alarm: Alarm, out: &mut Outbox) {
        let Some(port) = self.ports.get_mut(&(alarm.side, alarm.port)) else { return };
        port.signal.hear_alarm(alarm);
        port.report(false, out);
    }

    pub fn hear_meter(&mut self, now: Moment, meter: &Meter, out: &mut Outbox) {
        (self.awaits_meters, self.meters_error) = (false, None);
        let Some(port) = self.ports.get_mut(&(meter.side, meter.port)) else { return };
        port.metered_at = Some(now);
        port.signal.hear_meter(now, meter);
        port.report(true, out);
        port.explain_unknown(|measure| measure == Measure::Rms, "the unit's meters give no RMS level", out);
    }

    /// Takes an error as the answer to a poll, if one is awaited.
    pub fn blame(&mut self, error: &Error) -> bool {
        if self.awaits_meters {
            self.meters_error = Some(error.clone());
        }
        std::mem::take(&mut self.awaits_meters)
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.next_poll
    }

    pub fn tick(&mut self, wire: &mut Wire<'_>) {
        let now = wire.now;
        if self.next_poll.is_none_or(|at| now < at) {
            return;
        }
        for port in self.ports.values_mut() {
            if port.metered_at.take_if(|at| now.since(*at) >= METERS_LOST_AFTER).is_some() {
                port.signal.lose_meters();
                port.report(false, wire.out);
                let cause = self.meters_error.as_ref().map_or("the unit sends none".into(), Error::to_string);
                port.explain_unknown(|_| true, &format!("no meter readings: {cause}"), wire.out);
            }
        }
        wire.out.end_message();
        wire.line("MTR");
        self.awaits_meters = true;
        self.next_poll =
            Some(now + if self.ports.values().any(Port::needs_fast_poll) { FAST_POLL } else { SLOW_POLL });
    }
}

impl Port {
    fn report(&mut self, is_reading: bool, out: &mut Outbox) {
        for watched in &mut self.watched {
            let value = self.signal.value(watched.measure);
            let is_news = value != watched.reported;
            match &value {
                Some(value) if is_news || (is_reading && watched.measure.is_meter()) => {
                    watched.called_unavailable = false;
                    out.value(watched.key, value.clone());
                }
                None if is_news => out.report(Report::Unknown(watched.key)),
                _ => {}
            }
            watched.reported = value;
        }
    }

    fn explain_unknown(&mut self, applies: impl Fn(Measure) -> bool, cause: &str, out: &mut Outbox) {
        for watched in &mut self.watched {
            if applies(watched.measure) && watched.reported.is_none() && !watched.called_unavailable {
                watched.called_unavailable = true;
                out.report(Report::Unavailable(watched.key, cause.to_owned()));
            }
        }
    }

    fn needs_fast_poll(&self) -> bool {
        let needs = |watched: &Watched| watched.measure.is_meter() || self.signal.leans_on_meters();
        self.metered_at.is_some() && self.watched.iter().any(needs)
    }
}

/// All four settings in one line: some units take no fewer.
fn arming(side: Side, number: u32, thresholds: Thresholds) -> String {
    // A unit might take a time of zero to mean "off", and may hold no more than 31 bits.
    let millis = |time: Duration| time.as_millis().clamp(1, i32::MAX as u128);
    format!(
        "LVL {} {number} CLIP.LEVEL:{} CLIP.TIME:{} LOW.LEVEL:{} LOW.TIME:{}",
        side.audio_word(),
        to_tenths(thresholds.clip_above),
        millis(thresholds.clip_hold),
        to_tenths(thresholds.silence_below),
        millis(thresholds.silence_for),
    )
}
