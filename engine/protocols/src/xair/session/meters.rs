//! Subscriptions to meter banks, and the points worked out from them.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::device::{Key, Outbox, Report};
use airlogic_core::{Moment, Value};

use super::RENEWAL;
use crate::detector::Detector;
use crate::xair::blob::{FLOOR, Frame};
use crate::xair::catalogue::{Measure, Tap};
use crate::xair::settings::Settings;

/// Twenty frames. A bank that has stopped is also asked for again this often.
const LOST_AFTER: Duration = Duration::from_secs(1);

/// The points of interest in each bank. A bank with none is wanted for its events.
pub(super) type Taps = BTreeMap<usize, BTreeMap<Key, Tap>>;

#[derive(Debug, Default)]
pub(super) struct Meters {
    feeds: BTreeMap<usize, Feed>,
}

/// One bank that we subscribe to.
#[derive(Debug)]
struct Feed {
    request: Vec<u8>,
    renew_at: Moment,
    /// When it counts as stopped; `None` once it does.
    lost_at: Option<Moment>,
    gauges: BTreeMap<Key, Gauge>,
}

/// One point of interest.
#[derive(Debug)]
struct Gauge {
    tap: Tap,
    detector: Detector,
    reported: Option<Value>,
    /// The bank has come without its slots, and that has been reported.
    is_missing: bool,
}

impl Meters {
    /// The detectors of points that stay of interest run on. Other banks are left to lapse.
    pub fn watch(&mut self, now: Moment, taps: Taps, settings: &Settings) {
        self.feeds.retain(|bank, _| taps.contains_key(bank));
        for (bank, taps) in taps {
            let feed = self.feeds.entry(bank).or_insert_with(|| Feed {
                request: settings.family.meter_request(bank, settings.meter_channel),
                renew_at: now,
                lost_at: Some(now + LOST_AFTER),
                gauges: BTreeMap::new(),
            });
            feed.gauges.retain(|key, _| taps.contains_key(key));
            for (key, tap) in taps {
                feed.gauges.entry(key).or_insert_with(|| Gauge::new(tap));
            }
        }
    }

    pub fn hear(&mut self, now: Moment, bank: usize, frame: Frame<'_>, out: &mut Outbox) {
        let Some(feed) = self.feeds.get_mut(&bank) else { return };
        // A frame can come before an overdue tick, and the gap must not count as silence.
        feed.notice_loss(now, bank, out);
        feed.lost_at = Some(now + LOST_AFTER);
        for (key, gauge) in &mut feed.gauges {
            gauge.hear(now, *key, frame, out);
        }
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.feeds.values().flat_map(|feed| [Some(feed.renew_at), feed.lost_at]).flatten().min()
    }

    pub fn tick(&mut self, now: Moment, out: &mut Outbox) {
        for (bank, feed) in &mut self.feeds {
            feed.notice_loss(now, *bank, out);
            if feed.renew_at <= now {
                out.datagrams.push(feed.request.clone());
                feed.renew_at = now + if feed.lost_at.is_some() { RENEWAL } else { LOST_AFTER };
            }
        }
    }
}

impl Feed {
    fn notice_loss(&mut self, now: Moment, bank: usize, out: &mut Outbox) {
        if self.lost_at.take_if(|lost_at| *lost_at <= now).is_none() {
            return;
        }
        self.renew_at = now;
        out.report(Report::Warning(format!("the mixer is not sending meter bank {bank}")));
        for (key, gauge) in &mut self.gauges {
            gauge.forget(*key, out);
        }
        out.end_message();
    }
}

impl Gauge {
    fn new(tap: Tap) -> Self {
        Self { detector: Detector::new(tap.thresholds), tap, reported: None, is_missing: false }
    }

    fn hear(&mut self, now: Moment, key: Key, frame: Frame<'_>, out: &mut Outbox) {
        let loudest = self.tap.slots.clone().try_fold(FLOOR, |most, slot| Some(most.max(frame.level(slot)?)));
        let was_missing = std::mem::replace(&mut self.is_missing, loudest.is_none());
        let Some(level) = loudest else {
            if !was_missing {
                self.forget(key, out);
                let (bank, count) = (self.tap.bank, frame.levels().count());
                out.report(Report::Unavailable(key, format!("meter bank {bank} has only {count} values")));
            }
            return;
        };
        self.detector.hear(now, level);
        let value = match self.tap.measure {
            Measure::Level => Some(level.into()),
            Measure::Silent => self.detector.silent().map(Value::Bool),
            Measure::Clip => self.detector.clip().map(Value::Bool),
        };
        if let Some(value) = value.filter(|value| self.reported.as_ref() != Some(value)) {
            self.reported = Some(value.clone());
            out.value(key, value);
        }
    }

    fn forget(&mut self, key: Key, out: &mut Outbox) {
        self.detector = Detector::new(self.tap.thresholds);
        if self.reported.take().is_some() {
            out.report(Report::Unknown(key));
        }
    }
}
