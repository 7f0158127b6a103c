//! Which points the devices are asked for, and who reads each.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{EntryId, Flow, Interest, Key, Selector};
use rustc_hash::FxHashMap;

use super::Engine;
use super::agenda::Sleeper;
use super::inputs::FIRST_VALUES;
use super::state::{Mover, Reader, Slot};
use crate::ids::{DeviceId, PointId};
use crate::points::{Home, Pattern};

/// How long a viewer's interest lasts unless renewed.
const LEASE: Duration = Duration::from_secs(60);
/// What viewers together may ask of one device.
const MAX_LEASES: usize = 4096;

/// Readers of names with `*`, to be given each point that turns up.
pub(super) type WildReaders = FxHashMap<(DeviceId, EntryId), Vec<(Selector, Reader)>>;

impl Engine {
    /// What a device's session is to report.
    pub fn interest(&self, device: DeviceId) -> &Interest {
        &self.links[device].interest
    }

    /// Gives a slot and readers to each point that was named since the last call.
    pub(super) fn adopt_new_points(&mut self) {
        let first = self.slots.len();
        self.slots.resize_with(self.points.len(), Slot::default);
        for id in (first..self.points.len()).map(PointId::at) {
            let Home::Device(device, key) = self.points[id].home else { continue };
            self.links[device].points.push(id);
            let wild = self.wild_readers.get(&(device, key.entry)).into_iter().flatten();
            for (_, reader) in wild.filter(|(selector, _)| selector.matches(key)) {
                self.slots[id].add_reader(*reader);
            }
            if let Some(name) = self.points[id].named_by {
                self.slots[name].add_reader(Reader::Named(id));
            }
        }
    }

    pub(super) fn subscribe(&mut self, pattern: Pattern, reader: Reader) {
        match pattern {
            Pattern::One(point) => {
                self.slots[point].add_reader(reader);
                self.watch(point);
            }
            Pattern::Many(device, selector) => {
                self.wild_readers.entry((device, selector.entry)).or_default().push((selector, reader));
                for &point in &self.links[device].points {
                    if matches!(self.points[point].home, Home::Device(_, key) if selector.matches(key)) {
                        self.slots[point].add_reader(reader);
                    }
                }
                self.want(device, selector);
            }
        }
    }

    /// Asks the device for a point from now on.
    pub(super) fn watch(&mut self, point: PointId) {
        if let Home::Device(device, key) = self.points[point].home {
            self.slots[point].watched = true;
            self.want(device, key.into());
        }
    }

    /// Takes reports of a point that the engine of a recording had asked for.
    pub(crate) fn follow(&mut self, device: DeviceId, key: Key) {
        if !self.links[device].interest.covers(key) {
            self.want(device, key.into());
        }
    }

    pub(super) fn want(&mut self, device: DeviceId, selector: Selector) {
        for selector in self.with_name(device, selector) {
            self.links[device].wanted.insert(selector);
            self.add_interest(device, selector);
        }
    }

    /// Asks the device for some points for a while.
    pub(super) fn lease(&mut self, device: DeviceId, selector: Selector) -> Result<(), String> {
        for selector in self.with_name(device, selector) {
            let leases = &mut self.links[device].leases;
            if leases.len() >= MAX_LEASES && !leases.contains_key(&selector) {
                return Err(format!("viewers may watch at most {MAX_LEASES} names on one device"));
            }
            leases.insert(selector, self.now.mono + LEASE);
            self.agenda.wake_by(Sleeper::Link(device), self.now.mono + LEASE);
            self.add_interest(device, selector);
        }
        Ok(())
    }

    /// The selector, and that of its name if it has one.
    fn with_name(&self, device: DeviceId, selector: Selector) -> impl Iterator<Item = Selector> + use<> {
        let name = self.points.units[device].device.catalogue().entry(selector.entry).name_entry;
        std::iter::once(selector).chain(name.map(|entry| selector.with_entry(entry)))
    }

    fn add_interest(&mut self, device: DeviceId, selector: Selector) {
        if self.links[device].interest.points.insert(selector) {
            self.links[device].fresh_until = self.now.mono + FIRST_VALUES;
            self.rewatch(device);
        }
    }

    pub(super) fn rewatch(&mut self, device: DeviceId) {
        if !self.outputs.rewatch.contains(&device) {
            self.outputs.rewatch.push(device);
        }
    }

    pub(super) fn end_leases(&mut self, device: DeviceId) {
        let link = &mut self.links[device];
        let ended: Vec<_> = link.leases.extract_if(.., |_, until| *until <= self.now.mono).collect();
        if let Some(next) = link.leases.values().min() {
            self.agenda.wake_by(Sleeper::Link(device), *next);
        }
        let unwanted = ended.iter().filter(|(selector, _)| !link.wanted.contains(selector));
        if unwanted.filter(|(selector, _)| link.interest.points.remove(selector)).count() == 0 {
            return;
        }
        for point in link.points.clone() {
            if matches!(self.points[point].home, Home::Device(_, key) if !self.links[device].interest.covers(key))
            {
                self.slots[point].watched = false;
                self.stage(point, None, Mover::Holder);
            }
        }
        self.sense();
        self.rewatch(device);
    }

    /// The point that a report is about, if it is of interest.
    pub(super) fn reported_point(&mut self, device: DeviceId, key: Key) -> Option<PointId> {
        if let Some(point) = self.points.find_key(device, key).filter(|point| self.slots[*point].watched) {
            return Some(point);
        }
        let point = self.links[device].interest.covers(key).then(|| self.points.intern(device, key))??;
        self.adopt_new_points();
        self.slots[point].watched = true;
        Some(point)
    }

    /// Whether it is a meter that no rule or script uses.
    pub(super) fn is_meter_for_viewers(&self, id: PointId) -> bool {
        let point = &self.points[id];
        let (Flow::Meter, &Home::Device(device, key)) = (point.flow, &point.home) else { return false };
        let wanted = self.links[device].wanted.range(Selector::all(key.entry)..);
        !wanted.take_while(|selector| selector.entry == key.entry).any(|selector| selector.matches(key))
    }

    /// The rules, scripts and signals that follow a point.
    pub(super) fn readers_of(&self, point: PointId) -> impl Iterator<Item = &Arc<str>> {
        let station = &self.station;
        self.slots[point].readers.iter().filter_map(|reader| match *reader {
            Reader::Signal(signal) => Some(&self.points[station.signals[signal].point].name),
            Reader::Sensor(sensor) => Some(&station.rules[station.sensors[sensor].rule].name),
            Reader::Changed(rule) | Reader::Rule(rule) => Some(&station.rules[rule].name),
            Reader::Handler(script, _) => Some(&station.scripts[script].name),
            Reader::Mirror(mirror) => Some(&self.points.units[station.mirrors[mirror].device].name),
            Reader::Named(_) => None,
        })
    }

    /// The first few rules, scripts and signals that read or write a point.
    pub(super) fn users_of(&self, point: PointId) -> Vec<Arc<str>> {
        const SHOWN: usize = 3;
        let station = &self.station;
        let readers = self.readers_of(point);
        let holders = self.slots[point].holders.iter().map(|holder| &station.rules[holder.rule].name);
        let writers =
            station.rules.iter().filter(|rule| rule.ops.iter().any(|op| op.target() == Some(point)));
        let mut users: Vec<_> =
            readers.chain(holders).chain(writers.map(|rule| &rule.name)).take(SHOWN).cloned().collect();
        users.dedup();
        users
    }
}

impl Slot {
    /// A rule may name one point twice, through overlapping patterns, and must still hear of it once.
    pub(super) fn add_reader(&mut self, reader: Reader) {
        if self.readers.last() != Some(&reader) {
            self.readers.push(reader);
        }
    }
}
