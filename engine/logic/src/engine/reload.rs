//! Handing over from one engine to the next, with the state of all that is unchanged.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::inputs::FIRST_VALUES;
use super::standby::Vigil;
use super::{Engine, Now};
use crate::ids::{DeviceId, PointId, RuleId, ScriptId};
use crate::points::Home;
use crate::station::{Station, Unit};

impl Station {
    /// The device that is `unit` unchanged, and so keeps its connection.
    pub fn same_unit(&self, unit: &Unit) -> Option<DeviceId> {
        self.points.device(&unit.name).ok().filter(|device| self.points.units[*device].digest == unit.digest)
    }

    /// Whether a rule or script of `old` is in this station, unedited.
    fn keeps(&self, old: &Station, name: &str) -> bool {
        let script = |station: &Station| {
            station.scripts.iter().find(|script| *script.name == *name).map(|script| script.source.clone())
        };
        match (old.rule_ids.get(name), self.rule_ids.get(name)) {
            (Some(before), Some(after)) => old.rules[*before].digest == self.rules[*after].digest,
            (Some(_), None) => false,
            (None, _) => script(old) == script(self),
        }
    }
}

impl Engine {
    /// The first half of a reload: ends the pulses and fades of whatever `next` changes or
    /// removes. Carry out the outputs, on the old connections, and then call [`Engine::succeed`].
    pub fn make_way_for(&mut self, now: Now, next: &Station) {
        self.enter(now);
        for point in PointId::all(self.slots.len()) {
            let traffic = &mut self.slots[point].traffic;
            traffic.fade.take_if(|fade| !next.keeps(&self.station, &fade.origin));
            let Some(pulse) = &traffic.pulse else { continue };
            let stays_connected = self
                .points
                .device_of(point)
                .is_none_or(|device| next.same_unit(&self.points.units[device]).is_some());
            if !stays_connected || !next.keeps(&self.station, &pulse.origin) {
                self.release(point);
            }
        }
        self.drain();
    }

    /// Takes over from `old`, which is then of no more use. Devices that are not
    /// [the same](Station::same_unit) start out unconnected.
    pub fn succeed(&mut self, now: Now, old: &mut Engine) {
        self.enter(now);
        (self.last_record, self.is_state_shared) = (old.last_record, old.is_state_shared);
        self.vigil = old.vigil.as_ref().map(|_| Vigil::new(now.mono));
        self.alarms = std::mem::take(&mut old.alarms);
        let devices: Vec<Option<DeviceId>> =
            old.points.units.iter().map(|unit| self.station.same_unit(unit)).collect();
        old.write_up_ledger();
        self.ledger = std::mem::take(&mut old.ledger);
        self.ledger.set_aside_rules_not_in(&self.station, now.mono);

        for (before, after) in DeviceId::all(devices.len()).zip(devices) {
            if let Some(after) = after {
                self.inherit_device(after, old, before);
            }
        }
        self.inherit_own_points(old);
        let kept = self.inherit_rules(old);
        self.inherit_scripts(old);
        self.clear_stale_alarms();
        if old.acting {
            self.restore(|rule| !kept.contains(&rule));
            self.activate();
        }
    }

    fn inherit_device(&mut self, device: DeviceId, old: &mut Engine, was: DeviceId) {
        let link = std::mem::take(&mut old.links[was]);
        self.points[self.station.points.units[device].online].value =
            old.points[old.points.units[was].online].value.clone();
        for (selector, until) in link.leases {
            self.links[device].interest.points.insert(selector);
            self.links[device].leases.insert(selector, until);
        }
        for point in link.points {
            let Home::Device(_, key) = old.points[point].home else { continue };
            let traffic = &old.slots[point].traffic;
            let has_business = traffic.pulse.is_some()
                || traffic.fade.is_some()
                || traffic.debt.is_some()
                || traffic.cover.is_some();
            // Only a script can have asked for a point that the old files do not name.
            let was_asked_for =
                point.index() >= old.station.points.len() && link.wanted.contains(&key.into());
            if has_business || (was_asked_for && !self.scripts.is_empty()) {
                self.want(device, key.into());
            }
            if let Some(heir) = self.reported_point(device, key) {
                self.points[heir].value = old.points[point].value.take();
                self.inherit_slot(heir, old, point);
            }
        }
        for (point, waiting) in link.waiting {
            if let Ok(heir) = self.named_point(&old.points[point].name) {
                self.links[device].waiting.push((heir, waiting));
            }
        }
        (self.links[device].outage, self.links[device].fresh_until) = (link.outage, link.fresh_until);
        self.links[device].skipped_messages = link.skipped_messages;
        if self.links[device].interest != link.interest {
            self.links[device].fresh_until = self.now.mono + FIRST_VALUES;
            self.rewatch(device);
        }
    }

    fn inherit_slot(&mut self, heir: PointId, old: &mut Engine, point: PointId) {
        let (slot, was) = (&mut self.slots[heir], &mut old.slots[point]);
        slot.last_change = was.last_change;
        slot.traffic = std::mem::take(&mut was.traffic);
    }

    /// Vars get their values from the ledger, and the rest are worked out again.
    fn inherit_own_points(&mut self, old: &mut Engine) {
        for point in PointId::all(old.slots.len()) {
            let was = &old.points[point];
            if matches!(was.home, Home::Device(..)) || old.slots[point].last_change.is_none() {
                continue;
            }
            let Some(heir) = self.points.find(&was.name).filter(|heir| self.points[*heir].kind == was.kind)
            else {
                continue;
            };
            // So that a rule's state does not seem to change just because it is published again.
            if was.name.starts_with("rules.") && !matches!(was.home, Home::Enabled(_)) {
                self.points[heir].value = was.value.clone();
            }
            self.inherit_slot(heir, old, point);
        }
    }

    fn inherit_rules(&mut self, old: &mut Engine) -> FxHashSet<RuleId> {
        let mut kept = FxHashSet::default();
        for (rule, state) in old.station.rules.iter().zip(&mut old.rules) {
            let Some(&heir) = self.station.rule_ids.get(&rule.name) else { continue };
            if self.station.rules[heir].digest == rule.digest {
                std::mem::swap(&mut self.rules[heir], state);
                self.rules[heir].is_suspended = false;
                kept.insert(heir);
            }
        }
        kept
    }

    fn inherit_scripts(&mut self, old: &mut Engine) {
        for (script, state) in old.station.scripts.iter().zip(&mut old.scripts) {
            if let Some(heir) =
                self.station.scripts.iter().position(|heir| heir.source == script.source).map(ScriptId::at)
            {
                std::mem::swap(&mut self.scripts[heir], state);
                (self.scripts[heir].is_suspended, self.scripts[heir].strikes) = (false, 0);
            }
        }
    }

    /// Clears the alarms that nothing in the new station would clear.
    fn clear_stale_alarms(&mut self) {
        let standing: Vec<(&'static str, Arc<str>)> =
            self.alarms.keys().map(|key| (key.kind, key.subject.clone())).collect();
        for (kind, subject) in standing {
            let rule = self.station.rule_ids.get(&subject).map(|id| &self.station.rules[*id]);
            let is_stale = match kind {
                "suspended" => true,
                "failover" | "unknown" => {
                    self.station.rule_ids.get(&subject).is_none_or(|id| self.rules[*id].switcher.is_none())
                }
                "while" => rule.is_none_or(|rule| !rule.covers()),
                "offline" => self.points.device(&subject).is_err(),
                "unconfirmed" => {
                    self.points.find(&subject).is_none_or(|point| !self.slots[point].traffic.is_unconfirmed)
                }
                _ => false,
            };
            if is_stale {
                self.alarm(kind, &subject, None);
            }
        }
    }
}
