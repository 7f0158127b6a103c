//! For tests: a session on the virtual clock, wired to a test's own bytes or to its simulator.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use airlogic_core::device::{
    ClientId, Command, Device, Event, Interest, Key, Order, Outbox, Replies, Report, Session, Simulator,
    Surroundings,
};
use airlogic_core::files::{Faults, Source, parse_yaml};
use airlogic_core::{Moment, Value};

use crate::DRIVERS;

const CLIENT: ClientId = ClientId(1);

/// A device from the settings that `station.yaml` would hold, or its faults as shown.
pub fn configure(driver: &str, settings: &str) -> Result<Box<dyn Device>, String> {
    let driver = DRIVERS.iter().find(|known| known.name == driver).unwrap();
    let mut faults = Faults::default();
    let node = parse_yaml(&Source::new("station.yaml", settings.into()), &mut faults).unwrap();
    let mut fields = node.fields().unwrap();
    let device = (driver.configure)(&mut fields, &mut faults);
    fields.finish(&mut faults);
    if faults.is_empty() { Ok(device) } else { Err(faults.to_string()) }
}

/// Settings for quick property tests that give the same cases on every run.
pub fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(93),
        failure_persistence: None,
        ..Default::default()
    }
}

pub fn values<T: Into<Value>>(values: impl IntoIterator<Item = T>) -> Vec<Value> {
    values.into_iter().map(Into::into).collect()
}

pub struct Rig {
    pub device: Box<dyn Device>,
    pub session: Box<dyn Session>,
    pub simulator: Option<Box<dyn Simulator>>,
    pub now: Moment,
    /// Every report so far.
    pub reports: Vec<Report>,
    pub hung_up: Option<String>,
    sent: Vec<Vec<u8>>,
    values: HashMap<Key, Value>,
}

impl Rig {
    /// A started session whose unit the test plays. The name `events` in `watched` asks for events.
    pub fn new(driver: &str, settings: &str, watched: &[&str]) -> Self {
        Self::start(driver, settings, watched, false, false)
    }

    /// The same, for a session that may change nothing.
    pub fn listening(driver: &str, settings: &str, watched: &[&str]) -> Self {
        Self::start(driver, settings, watched, false, true)
    }

    /// A started session, connected to the device's simulator.
    pub fn simulated(driver: &str, settings: &str, watched: &[&str]) -> Self {
        Self::start(driver, settings, watched, true, false)
    }

    fn start(driver: &str, settings: &str, watched: &[&str], simulated: bool, listen_only: bool) -> Self {
        let device = configure(driver, settings).unwrap();
        let interest = interest(&*device, watched);
        let mut rig = Self {
            session: device.session(Surroundings { folder: Path::new("."), simulated, listen_only }).unwrap(),
            simulator: simulated.then(|| device.simulator(&interest)),
            device,
            now: Moment::START,
            reports: Vec::new(),
            hung_up: None,
            sent: Vec::new(),
            values: HashMap::new(),
        };
        rig.drive_simulator(|simulator, now, out| simulator.connect(now, CLIENT, out));
        rig.drive(|session, now, out| {
            session.start(now, out);
            session.watch(now, &interest, out);
        });
        rig
    }

    pub fn key(&self, point: &str) -> Key {
        self.device.catalogue().key(point).unwrap_or_else(|| panic!("no point {point}"))
    }

    pub fn watch(&mut self, watched: &[&str]) {
        let interest = interest(&*self.device, watched);
        self.drive(|session, now, out| session.watch(now, &interest, out));
    }

    /// The unit says this.
    pub fn hear(&mut self, bytes: impl AsRef<[u8]>) {
        self.drive(|session, now, out| session.receive(now, bytes.as_ref(), out));
    }

    /// A write, checked as the engine checks it.
    pub fn order(&self, point: &str, value: impl Into<Value>) -> Result<Order, String> {
        let key = self.key(point);
        let value = self.device.catalogue().entry(key.entry).kind.accept(value.into())?;
        Ok(Order::Write(key, self.device.prepare(key, value)?))
    }

    pub fn command(&mut self, orders: impl IntoIterator<Item = Order>) {
        let commands: Vec<_> =
            orders.into_iter().map(|order| Command { order, origin: "test".into() }).collect();
        self.drive(|session, now, out| session.command(now, &commands, out));
    }

    pub fn write(&mut self, point: &str, value: impl Into<Value>) {
        self.command([self.order(point, value).unwrap()]);
    }

    pub fn send(&mut self, text: &str) {
        self.device.check_message(text).unwrap();
        self.command([Order::Send(text.into())]);
    }

    /// Someone at the simulated unit changes a point.
    pub fn operate(&mut self, point: &str, value: impl Into<Value>) {
        let (key, value) = (self.key(point), value.into());
        self.drive_simulator(|simulator, now, out| simulator.operate(now, key, &value, out).unwrap());
    }

    /// Lets time pass, stopping at every deadline.
    pub fn wait(&mut self, millis: u64) {
        let end = self.now + Duration::from_millis(millis);
        for _ in 0..1_000_000 {
            let simulator = self.simulator.as_ref().and_then(|simulator| simulator.deadline());
            let Some(next) =
                self.session.deadline().into_iter().chain(simulator).min().filter(|next| *next <= end)
            else {
                self.now = end;
                return;
            };
            self.now = self.now.max(next);
            self.drive_simulator(|simulator, now, out| simulator.tick(now, out));
            self.drive(|session, now, out| session.tick(now, out));
        }
        panic!("a deadline does not move");
    }

    /// What was sent since the last call: pieces of stream, or datagrams.
    pub fn sent(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.sent)
    }

    /// What was sent since the last call, as lines.
    pub fn sent_lines(&mut self) -> Vec<String> {
        String::from_utf8_lossy(&self.sent().concat()).lines().map(str::to_owned).collect()
    }

    /// The value that the engine would now hold.
    pub fn value(&self, point: &str) -> Option<Value> {
        self.values.get(&self.key(point)).cloned()
    }

    /// What the simulated unit's own panel shows.
    pub fn shown(&self, point: &str) -> Option<Value> {
        self.simulator.as_ref().unwrap().read(self.key(point))
    }

    /// The values that a point went through, without repeats.
    pub fn changes(&self, point: &str) -> Vec<Value> {
        let wanted = self.key(point);
        let mut values = self.picked(|report| match report {
            Report::Value(key, value) if *key == wanted => Some(value.clone()),
            _ => None,
        });
        values.dedup();
        values
    }

    pub fn events(&self) -> Vec<Event> {
        self.picked(|report| match report {
            Report::Event(event) => Some(event.clone()),
            _ => None,
        })
    }

    /// The text of every refusal, warning and other complaint.
    pub fn complaints(&self) -> Vec<String> {
        self.picked(|report| match report {
            Report::Refused(_, text)
            | Report::Unavailable(_, text)
            | Report::Warning(text)
            | Report::Skipped(text) => Some(text.clone()),
            _ => None,
        })
    }

    fn picked<T>(&self, pick: impl Fn(&Report) -> Option<T>) -> Vec<T> {
        self.reports.iter().filter_map(pick).collect()
    }

    /// Calls the session, and carries what follows back and forth until all is quiet.
    pub fn drive(&mut self, call: impl FnOnce(&mut dyn Session, Moment, &mut Outbox)) {
        let mut out = Outbox::default();
        call(&mut *self.session, self.now, &mut out);
        self.carry(out);
    }

    fn drive_simulator(&mut self, call: impl FnOnce(&mut dyn Simulator, Moment, &mut Replies)) {
        let Some(simulator) = &mut self.simulator else { return };
        let (mut replies, mut out) = (Replies::default(), Outbox::default());
        call(&mut **simulator, self.now, &mut replies);
        self.deliver(replies, &mut out);
        self.carry(out);
    }

    fn deliver(&mut self, replies: Replies, out: &mut Outbox) {
        for (_, bytes) in replies.messages.iter().filter(|(client, _)| *client == CLIENT) {
            self.session.receive(self.now, bytes, out);
        }
    }

    fn carry(&mut self, mut out: Outbox) {
        loop {
            for report in out.reports.drain(..) {
                match &report {
                    Report::Value(key, value) => drop(self.values.insert(*key, value.clone())),
                    Report::Unknown(key) => drop(self.values.remove(key)),
                    _ => {}
                }
                self.reports.push(report);
            }
            self.hung_up = self.hung_up.take().or(out.hang_up.take());
            let packets = match self.device.transport().is_stream() {
                true if out.stream.is_empty() => Vec::new(),
                true => vec![std::mem::take(&mut out.stream)],
                false => std::mem::take(&mut out.datagrams),
            };
            if packets.is_empty() {
                return;
            }
            let mut replies = Replies::default();
            for packet in packets {
                if let Some(simulator) = &mut self.simulator {
                    simulator.receive(self.now, CLIENT, &packet, &mut replies);
                }
                self.sent.push(packet);
            }
            self.deliver(replies, &mut out);
        }
    }
}

fn interest(device: &dyn Device, watched: &[&str]) -> Interest {
    let select =
        |name: &&str| device.catalogue().select(name).unwrap_or_else(|error| panic!("{name}: {error:?}"));
    Interest {
        points: watched.iter().filter(|name| **name != "events").map(select).collect(),
        events: watched.contains(&"events"),
    }
}
