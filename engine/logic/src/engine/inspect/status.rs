//! The station at a glance, and what is coming up.

use std::sync::Arc;

use airlogic_core::Kind;
use airlogic_core::device::{Entry, Flow, Selector};
use jiff::Timestamp;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::FailoverView;
use crate::engine::{Engine, Now};
use crate::ids::{DeviceId, PointId, RuleId};
use crate::station::{Station, Unit, Upcoming};

#[derive(Debug, Serialize, Deserialize)]
pub struct Status {
    pub time: Timestamp,
    pub timezone: Option<String>,
    pub acting: bool,
    /// The oldest first.
    pub alarms: Vec<AlarmView>,
    pub failovers: Vec<FailoverView>,
    pub devices: Vec<DeviceView>,
    pub rules: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct AlarmView {
    pub kind: String,
    pub subject: Arc<str>,
    pub text: String,
    pub since: Timestamp,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DeviceView {
    pub device: Arc<str>,
    pub driver: String,
    /// Unknown until the first attempt to reach it has ended.
    pub online: Option<bool>,
    pub since: Option<Timestamp>,
    pub outage: Option<String>,
    /// Unreadable or oversized, since the start or the last change of its settings.
    pub skipped_messages: u64,
}

/// What is needed to list the coming actions. That takes too long for the engine's thread.
pub struct Outlook {
    station: Arc<Station>,
    after: Timestamp,
    /// The `enabled` flags of the rules that are not active.
    idle: FxHashSet<PointId>,
}

impl Outlook {
    /// The first `count` timed actions.
    pub fn upcoming(&self, count: usize) -> Vec<Upcoming> {
        self.station.upcoming_of(self.after, count, |rule| !self.idle.contains(&rule.enabled))
    }
}

impl Unit {
    /// Names with `*` that stand for all its GPIO pins.
    pub fn pin_patterns(&self) -> Vec<String> {
        self.patterns(|entry, name| entry.kind == Kind::Bool && name.ends_with(".pin*"))
    }

    /// Names with `*` that stand for all its level meters.
    pub fn meter_patterns(&self) -> Vec<String> {
        self.patterns(|entry, name| entry.flow == Flow::Meter && name.ends_with(".level"))
    }

    fn patterns(&self, is_wanted: fn(&Entry, &str) -> bool) -> Vec<String> {
        let catalogue = self.device.catalogue();
        let pattern = |(id, entry)| {
            Some(format!("{}.{}", self.name, catalogue.name(Selector::all(id))))
                .filter(|name| is_wanted(entry, name))
        };
        catalogue.entries().filter_map(pattern).collect()
    }
}

impl Engine {
    /// Alarms, failovers and devices.
    pub fn status(&self, now: Now) -> Status {
        let alarms = self.alarms().map(|alarm| AlarmView {
            kind: alarm.key.kind.into(),
            subject: alarm.key.subject.clone(),
            text: alarm.text.clone(),
            since: alarm.since,
        });
        let mut alarms: Vec<_> = alarms.collect();
        alarms.sort_by_key(|alarm| alarm.since);
        Status {
            time: now.wall,
            timezone: self.station.zone.iana_name().map(String::from),
            acting: self.acting,
            alarms,
            failovers: RuleId::all(self.rules.len())
                .filter_map(|id| self.failover_view(id, now.mono))
                .collect(),
            devices: self.station.units().map(|(device, unit)| self.device_view(device, unit)).collect(),
            rules: self.rules.len(),
        }
    }

    /// For listing what the rules that are now active will do.
    pub fn outlook(&self, now: Now) -> Outlook {
        let idle = self.station.rules.iter().zip(&self.rules).filter(|(_, state)| !state.is_active);
        let idle = idle.map(|(rule, _)| rule.enabled).collect();
        Outlook { station: Arc::clone(&self.station), after: now.wall, idle }
    }

    fn device_view(&self, device: DeviceId, unit: &Unit) -> DeviceView {
        DeviceView {
            device: unit.name.clone(),
            driver: unit.driver.name.into(),
            online: self.points[unit.online].value.as_ref().and_then(|online| online.as_bool()),
            since: self.slots[unit.online].last_change.map(|(_, time)| time),
            outage: self.links[device].outage.as_ref().map(|(_, why)| why.clone()),
            skipped_messages: self.links[device].skipped_messages,
        }
    }
}
