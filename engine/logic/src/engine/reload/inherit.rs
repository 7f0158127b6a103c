//! Moving the state of all that is unchanged from the old engine to the new.

use std::mem::{swap, take};

use super::overlap::Overlap;
use crate::engine::Engine;
use crate::engine::agenda::Sleeper;
use crate::engine::inputs::FIRST_VALUES;
use crate::engine::state::Holder;
use crate::ids::{DeviceId, PointId, RuleId, ScriptId};
use crate::points::Home;

impl Engine {
    /// What is not taken stays in `old`, so that it is not freed on this thread.
    pub(super) fn inherit(&mut self, old: &mut Engine, overlap: &Overlap) {
        let devices = || {
            let heirs = DeviceId::all(overlap.devices.len()).zip(&overlap.devices);
            heirs.filter_map(|(was, heir)| Some(((*heir)?, was)))
        };
        devices().for_each(|(heir, was)| self.inherit_link(heir, old, was));
        self.inherit_settled_points(old, overlap);
        for point in overlap.unsettled.iter().copied().chain(old.points_named_later()) {
            self.inherit_unsettled_point(old, point, overlap);
        }
        // Asking again for what the old engine had asked for is no news to a device.
        self.outputs.rewatch.clear();
        for (heir, was) in devices() {
            self.links[heir].fresh_until = old.links[was].fresh_until;
            if self.links[heir].interest != old.links[was].interest {
                self.links[heir].fresh_until = self.now.mono + FIRST_VALUES;
                self.rewatch(heir);
            }
        }
        for (was, heir) in RuleId::all(overlap.rules.len()).zip(&overlap.rules) {
            if let Some(heir) = *heir {
                swap(&mut self.rules[heir], &mut old.rules[was]);
            }
        }
        overlap.sensors.iter().for_each(|&(was, heir)| swap(&mut self.sampled[heir], &mut old.sampled[was]));
        self.inherit_scripts(old);
        // All else that sleeps is looked at, and asks to be woken again.
        let heir = |sleeper| match sleeper {
            Sleeper::Point(point) => (*overlap.points.get(point.index())?).map(Sleeper::Point),
            Sleeper::Rule(rule) => overlap.rules[rule].map(Sleeper::Rule),
            Sleeper::Link(_) | Sleeper::Windows | Sleeper::Script(_) => None,
        };
        self.agenda.carry_over(&old.agenda, heir);
        self.wall_agenda.carry_over(&old.wall_agenda, heir);
    }

    fn inherit_link(&mut self, heir: DeviceId, old: &mut Engine, was: DeviceId) {
        let (link, former) = (&mut self.links[heir], &mut old.links[was]);
        link.interest.points.extend(former.leases.keys());
        link.leases = take(&mut former.leases);
        link.outage = former.outage.take();
        link.skipped_messages = former.skipped_messages;
        for (point, waiting) in take(&mut former.waiting) {
            if let Ok(point) = self.named_point(&old.points[point].name) {
                self.links[heir].waiting.push((point, waiting));
            }
        }
    }

    fn inherit_settled_points(&mut self, old: &mut Engine, overlap: &Overlap) {
        for (was, heir) in PointId::all(overlap.points.len()).zip(&overlap.points) {
            let Some(heir) = *heir else { continue };
            swap(&mut self.points[heir].value, &mut old.points[was].value);
            self.inherit_slot(heir, old, was);
            self.slots[heir].owner = old.slots[was]
                .owner
                .and_then(|Holder { rule, target }| Some(Holder { rule: overlap.rules[rule]?, target }));
        }
    }

    fn inherit_unsettled_point(&mut self, old: &mut Engine, was: PointId, overlap: &Overlap) {
        let Home::Device(former, key) = old.points[was].home else {
            return self.inherit_own_point(old, was);
        };
        let Some(device) = overlap.devices[former] else { return };
        // Only a script can have asked for a point that the old files do not name.
        let was_asked_for =
            was.index() >= old.station.points.len() && old.links[former].wanted.contains(&key.into());
        if old.slots[was].traffic.is_under_way() || (was_asked_for && !self.scripts.is_empty()) {
            self.want(device, key.into());
        }
        if let Some(heir) = self.reported_point(device, key) {
            self.points[heir].value = old.points[was].value.take();
            self.inherit_slot(heir, old, was);
        }
    }

    /// A var gets its value from the ledger, and the rest are worked out again.
    fn inherit_own_point(&mut self, old: &mut Engine, was: PointId) {
        let point = &old.points[was];
        let heir = self.points.find(&point.name).filter(|heir| self.points[*heir].kind == point.kind);
        let Some(heir) = heir.filter(|_| old.slots[was].last_change.is_some()) else { return };
        // So that a rule's state does not seem to change just because it is published again.
        if point.name.starts_with("rules.") && !matches!(point.home, Home::Enabled(_)) {
            self.points[heir].value = point.value.clone();
        }
        self.inherit_slot(heir, old, was);
    }

    fn inherit_slot(&mut self, heir: PointId, old: &mut Engine, was: PointId) {
        let (slot, former) = (&mut self.slots[heir], &mut old.slots[was]);
        slot.last_change = former.last_change;
        swap(&mut slot.traffic, &mut former.traffic);
    }

    fn inherit_scripts(&mut self, old: &mut Engine) {
        for (script, state) in old.station.scripts.iter().zip(&mut old.scripts) {
            let heir = self.station.scripts.iter().position(|heir| heir.source == script.source);
            if let Some(heir) = heir.map(ScriptId::at) {
                swap(&mut self.scripts[heir], state);
                (self.scripts[heir].is_suspended, self.scripts[heir].strikes) = (false, 0);
            }
        }
    }
}
