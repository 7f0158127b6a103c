//! An engine among imperfect devices: writes land late, links go mute before they are missed, and
//! a crash loses what was not yet stored.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Key, Order, Report};
use airlogic_core::{Moment, Value};
use airlogic_logic::{DeviceId, Engine, Now, Outputs, Record, Saved, Station, Successor, Trust};

/// The devices' `timeout`.
const TIMEOUT: Duration = Duration::from_secs(10);
/// How long a change that is not urgent may go unstored.
const UNSTORED: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Up,
    /// Nothing passes, and the engine finds out then.
    Mute(Moment),
    Down,
}

pub struct Device {
    pub link: Link,
    id: DeviceId,
    values: BTreeMap<Key, Value>,
    in_transit: VecDeque<(Moment, Key, Value)>,
}

pub struct World {
    pub engine: Engine,
    pub now: Now,
    pub is_running: bool,
    /// `node`, then `rack`.
    pub devices: Vec<Device>,
    /// Since they were last taken.
    pub records: Vec<Record>,
    /// The longest that a write takes to land.
    pub lag: Duration,
    /// Pins are taken as written, with no echo.
    pub assumes_pins: bool,
    random: fastrand::Rng,
    pub saved: Saved,
    store_at: Option<Moment>,
}

impl World {
    pub fn new(station: Arc<Station>, now: Now, seed: u64) -> Self {
        let device =
            |(id, _)| Device { link: Link::Down, id, values: BTreeMap::new(), in_transit: VecDeque::new() };
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            devices: station.units().take(2).map(device).collect(),
            engine: Engine::new(station),
            now,
            is_running: false,
            records: Vec::new(),
            lag: Duration::from_millis([0, 20, 500, 3000][random.usize(..4)]),
            assumes_pins: random.bool(),
            random,
            saved: Saved::new(),
            store_at: None,
        }
    }

    fn locate(&self, point: &str) -> (usize, Key) {
        let (device, name) = point.split_once('.').unwrap();
        let index = usize::from(device == "rack");
        (index, self.engine.station().unit(self.devices[index].id).device.catalogue().key(name).unwrap())
    }

    /// What the device itself has.
    pub fn get(&self, point: &str) -> &Value {
        let (device, key) = self.locate(point);
        &self.devices[device].values[&key]
    }

    /// Someone changes a point at its device.
    pub fn put(&mut self, point: &str, value: impl Into<Value>) {
        let ((device, key), value) = (self.locate(point), value.into());
        self.devices[device].values.insert(key, value.clone());
        self.report(device, Trust::Reported, vec![Report::Value(key, value)]);
        self.pump();
    }

    pub fn is_quiet(&self) -> bool {
        self.devices.iter().all(|device| device.in_transit.is_empty())
    }

    pub fn mute(&mut self, device: usize) {
        if self.devices[device].link == Link::Up {
            self.devices[device].link = Link::Mute(self.now.mono + TIMEOUT);
            self.devices[device].in_transit.clear();
        }
    }

    pub fn disconnect(&mut self, device: usize) {
        self.devices[device].link = Link::Down;
        self.devices[device].in_transit.clear();
        if self.is_running {
            self.engine.offline(self.now, self.devices[device].id, "gone");
            self.pump();
        }
    }

    pub fn connect(&mut self, device: usize) {
        if !self.is_running || self.devices[device].link != Link::Down {
            return;
        }
        self.devices[device].link = Link::Up;
        self.report(device, Trust::Reported, vec![Report::Online]);
        self.report_everything(device);
        self.pump();
    }

    pub fn start(&mut self) {
        self.is_running = true;
        self.engine.start(self.now, self.saved.clone());
        self.pump();
    }

    /// Even in a clean stop, what is still in transit is lost.
    pub fn halt(&mut self, is_clean: bool) {
        if is_clean {
            self.engine.stop(self.now);
            self.pump();
        }
        (self.is_running, self.store_at) = (false, None);
        self.engine = Engine::new(Arc::clone(self.engine.station()));
        (0..2).for_each(|device| self.disconnect(device));
    }

    pub fn reload(&mut self, station: Arc<Station>) {
        self.engine.make_way_for(self.now, &station);
        self.pump();
        self.engine.hand_over(&mut Successor::new(Arc::clone(self.engine.station()), station));
        self.pump();
    }

    /// Goes on to the next thing that happens, or to `end`.
    pub fn advance(&mut self, end: Moment) {
        let of_device = |device: &Device| match device.link {
            Link::Mute(missed) => Some(missed),
            _ => device.in_transit.front().map(|(lands, ..)| *lands),
        };
        let times =
            self.devices.iter().filter_map(of_device).chain(self.engine.deadline()).chain(self.store_at);
        let next = times.fold(end, Moment::min).max(self.now.mono);
        self.now = Now { mono: next, wall: self.now.wall + next.since(self.now.mono) };
        for index in 0..2 {
            if matches!(self.devices[index].link, Link::Mute(missed) if missed <= next) {
                self.disconnect(index);
            }
            while let Some((_, key, value)) =
                self.devices[index].in_transit.pop_front_if(|(lands, ..)| *lands <= next)
            {
                self.devices[index].values.insert(key, value.clone());
                if !self.is_assumed(&value) {
                    self.report(index, Trust::Reported, vec![Report::Value(key, value)]);
                }
            }
        }
        self.engine.tick(self.now);
        self.pump();
    }

    fn is_assumed(&self, value: &Value) -> bool {
        self.assumes_pins && value.as_bool().is_some()
    }

    fn report_everything(&mut self, device: usize) {
        let mut values = self.devices[device].values.clone();
        values.extend(
            self.devices[device]
                .in_transit
                .iter()
                .filter(|(.., value)| self.is_assumed(value))
                .map(|(_, key, value)| (*key, value.clone())),
        );
        self.report(
            device,
            Trust::Reported,
            values.into_iter().map(|(key, value)| Report::Value(key, value)).collect(),
        );
    }

    fn report(&mut self, device: usize, trust: Trust, reports: Vec<Report>) {
        let link = self.devices[device].link;
        if link == Link::Up || (trust == Trust::Assumed && link != Link::Down) {
            self.engine.report(self.now, self.devices[device].id, trust, reports);
        }
    }

    fn pump(&mut self) {
        loop {
            let mut outputs = Outputs::default();
            self.engine.swap_outputs(&mut outputs);
            self.records.append(&mut outputs.records);
            let is_due =
                self.engine.has_urgent_changes() || self.store_at.is_some_and(|due| due <= self.now.mono);
            if outputs.commands.is_empty() && outputs.rewatch.is_empty() && !is_due {
                break;
            }
            outputs
                .rewatch
                .iter()
                .filter(|device| device.index() < 2)
                .for_each(|device| self.report_everything(device.index()));
            for (device, command) in outputs.commands {
                let Order::Write(key, value) = command.order else { unreachable!() };
                self.carry(device.index(), key, value);
            }
            if is_due {
                self.store();
            }
        }
        if self.engine.has_changes() {
            self.store_at.get_or_insert(self.now.mono + UNSTORED);
        }
    }

    fn carry(&mut self, index: usize, key: Key, value: Value) {
        let (lands, device) = (self.now.mono + self.lag.mul_f64(self.random.f64()), &mut self.devices[index]);
        if device.link == Link::Up {
            let in_order = device.in_transit.back().map_or(lands, |(last, ..)| lands.max(*last));
            device.in_transit.push_back((in_order, key, value.clone()));
        }
        if self.is_assumed(&value) {
            self.report(index, Trust::Assumed, vec![Report::Value(key, value)]);
        }
    }

    fn store(&mut self) {
        let changes = self.engine.take_changes();
        changes.apply_to(&mut self.saved);
        self.store_at = None;
        self.engine.committed(self.now, changes.ticket);
    }
}
