//! The real engine, with a virtual clock and devices that accept every write.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::{Access, Command, Flow, Key, Order, Report};
use airlogic_core::files::Fault;
use jiff::{SignedDuration, Timestamp};

use crate::engine::{Engine, Now, Outputs, Record, Saved, Successor, Trust};
use crate::ids::DeviceId;
use crate::points::{Home, Points};
use crate::pretence::name_of_choice;
use crate::station::Station;

/// A station on the bench. Each call returns when the engine has nothing more to do at that instant.
pub struct Bench<'a> {
    engine: Engine,
    /// For looking names up.
    names: Points,
    now: Now,
    is_running: bool,
    /// By device name, which a reload does not change.
    devices: BTreeMap<Arc<str>, BTreeMap<Key, Value>>,
    unplugged: BTreeSet<Arc<str>>,
    saved: Saved,
    observer: Box<dyn FnMut(Record) + 'a>,
}

impl<'a> Bench<'a> {
    /// A bench whose engine has not started. `observer` gets every record.
    pub fn new(station: Arc<Station>, start: Timestamp, observer: impl FnMut(Record) + 'a) -> Self {
        Self {
            names: station.points.clone(),
            engine: Engine::new(station),
            now: Now { wall: start, ..Now::default() },
            is_running: false,
            devices: BTreeMap::new(),
            unplugged: BTreeSet::new(),
            saved: Saved::new(),
            observer: Box::new(observer),
        }
    }

    /// The engine, to look at.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The virtual time.
    pub fn now(&self) -> Now {
        self.now
    }

    /// Starts the engine, and connects the devices that are plugged in.
    pub fn start(&mut self) {
        self.is_running = true;
        self.engine.start(self.now, self.saved.clone());
        self.connect_all();
    }

    /// Stops the engine cleanly.
    pub fn stop(&mut self) {
        self.engine.stop(self.now);
        self.pump();
        self.crash();
    }

    /// Stops the engine with no warning.
    pub fn crash(&mut self) {
        self.is_running = false;
        self.engine = Engine::new(Arc::clone(self.engine.station()));
    }

    /// Swaps the station for another, as a reload does.
    pub fn reload(&mut self, station: Arc<Station>) {
        self.engine.make_way_for(self.now, &station);
        self.pump();
        self.names = station.points.clone();
        self.engine.hand_over(&mut Successor::new(Arc::clone(self.engine.station()), station));
        self.connect_all();
    }

    /// Lets time pass.
    pub fn wait(&mut self, duration: Duration) {
        let end = self.now.mono + duration;
        loop {
            let next = self.engine.deadline().map_or(end, |deadline| deadline.clamp(self.now.mono, end));
            self.now = Now {
                mono: next,
                wall: self.now.wall.checked_add(next.since(self.now.mono)).unwrap_or(Timestamp::MAX),
            };
            self.engine.tick(self.now);
            self.pump();
            if next == end && self.engine.deadline().is_none_or(|deadline| deadline > end) {
                return;
            }
        }
    }

    /// Steps the wall clock. The engine sleeps for `unnoticed`, and only then finds out.
    pub(crate) fn step_clock(&mut self, step: SignedDuration, unnoticed: Duration) {
        let wall = self.now.wall.checked_add(step).and_then(|wall| wall.checked_add(unnoticed));
        self.now = Now { mono: self.now.mono + unnoticed, wall: wall.unwrap_or(self.now.wall) };
        self.wait(Duration::ZERO);
    }

    /// Devices come to have these values, all at once, and report them if they are connected.
    /// For a var, it is an operator's write.
    pub fn input<'n>(
        &mut self,
        values: impl IntoIterator<Item = (&'n str, Option<Value>)>,
    ) -> Result<(), Fault> {
        let mut reports: BTreeMap<DeviceId, Vec<Report>> = BTreeMap::new();
        for (name, value) in values {
            let point = self.names.resolve(name)?;
            match (&self.names[point].home, value) {
                (&Home::Device(device, key), value) => {
                    reports.entry(device).or_default().extend(self.store(device, key, value))
                }
                (Home::Var | Home::Enabled(_), Some(value)) if !self.is_running => {
                    self.engine.preset(point, value)
                }
                (Home::Var | Home::Enabled(_) | Home::Source(..), Some(value)) => {
                    self.engine.write(self.now, name, value)?
                }
                _ => {
                    return Err(Fault::general(format!(
                        "`{name}` is worked out by the engine, so cannot be given"
                    )));
                }
            }
        }
        reports.into_iter().for_each(|(device, reports)| self.report(device, reports));
        self.pump();
        Ok(())
    }

    /// A device sends a typed event.
    pub fn event(&mut self, device: &str, kind: &str, fields: Value) -> Result<(), Fault> {
        self.engine.hear(self.now, self.names.device(device)?, kind, fields);
        self.pump();
        Ok(())
    }

    /// Plugs a device in, or pulls its cable.
    pub fn plug(&mut self, name: &str, is_plugged: bool) -> Result<(), Fault> {
        let device = self.names.device(name)?;
        if is_plugged {
            self.unplugged.remove(name);
        } else {
            self.unplugged.insert(name.into());
        }
        self.connect([device]);
        Ok(())
    }

    /// Does something to the engine as an operator.
    pub fn operate<T>(&mut self, act: impl FnOnce(&mut Engine, Now) -> T) -> T {
        let outcome = act(&mut self.engine, self.now);
        self.pump();
        outcome
    }

    /// The value of any point, as the engine sees it.
    pub fn value(&mut self, name: &str) -> Result<Option<Value>, Fault> {
        self.operate(|engine, now| engine.view(now, name))?;
        Ok(self.engine.value(name).cloned())
    }

    fn connect_all(&mut self) {
        self.connect(DeviceId::all(self.names.units.len()));
    }

    fn connect(&mut self, devices: impl IntoIterator<Item = DeviceId>) {
        if !self.is_running {
            return;
        }
        for device in devices {
            if self.unplugged.contains(&self.names.units[device].name) {
                self.engine.offline(self.now, device, "it is disconnected");
                // What cannot be read back is not known on a new connection.
                let catalogue = self.names.units[device].device.catalogue();
                let values = self.devices.entry(self.names.units[device].name.clone()).or_default();
                values.retain(|key, _| catalogue.entry(key.entry).access != Access::Write);
            } else {
                self.report(device, vec![Report::Online]);
                self.report_everything(device);
            }
        }
        self.pump();
        self.engine.settle(self.now);
        self.pump();
    }

    fn report_everything(&mut self, device: DeviceId) {
        let unit = &self.names.units[device];
        let entries = unit.device.catalogue().entries();
        let mut values: BTreeMap<Key, Value> =
            entries.filter_map(|(id, entry)| Some((id.key([]), entry.initial.clone()?))).collect();
        values.extend(self.devices.get(&unit.name).cloned().unwrap_or_default());
        self.report(device, values.into_iter().map(|(key, value)| Report::Value(key, value)).collect());
    }

    fn report(&mut self, device: DeviceId, reports: Vec<Report>) {
        if self.is_running && !self.unplugged.contains(&self.names.units[device].name) {
            self.engine.report(self.now, device, Trust::Reported, reports);
        }
    }

    /// Gives a device's point a value, and says what the device would report.
    fn store(&mut self, device: DeviceId, key: Key, value: Option<Value>) -> Vec<Report> {
        let unit = &self.names.units[device];
        let entry = unit.device.catalogue().entry(key.entry);
        let mut changes = vec![(key, value.clone())];
        if let Some(name) = entry.name_entry {
            changes.insert(0, (key.with_entry(name), value.as_ref().map(name_of_choice)));
        }
        let values = self.devices.entry(unit.name.clone()).or_default();
        let report = |(key, value): (Key, Option<Value>)| {
            match value.clone().filter(|_| entry.flow != Flow::Messages) {
                Some(value) => values.insert(key, value),
                None => values.remove(&key),
            };
            value.map_or(Report::Unknown(key), |value| Report::Value(key, value))
        };
        changes.into_iter().map(report).collect()
    }

    /// Carries out the engine's outputs until there are none.
    fn pump(&mut self) {
        let mut outputs = Outputs::default();
        loop {
            self.engine.swap_outputs(&mut outputs);
            outputs.mirrored.clear();
            outputs.records.drain(..).for_each(&mut self.observer);
            if outputs.commands.is_empty() && outputs.rewatch.is_empty() && !self.engine.has_changes() {
                return;
            }
            outputs.rewatch.drain(..).for_each(|device| self.report_everything(device));
            outputs.commands.drain(..).for_each(|(device, command)| self.obey(device, command));
            let changes = self.engine.take_changes();
            changes.apply_to(&mut self.saved);
            self.engine.committed(self.now, changes.ticket);
        }
    }

    fn obey(&mut self, device: DeviceId, command: Command) {
        let Order::Write(key, value) = command.order else { return };
        // A message that we send is not one that we hear.
        if self.names.units[device].device.catalogue().entry(key.entry).flow != Flow::Messages {
            let echo = self.store(device, key, Some(value));
            self.report(device, echo);
        }
    }
}
