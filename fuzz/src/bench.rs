//! A session and a simulator, each called only as the daemon would call it.

use std::path::Path;
use std::time::Duration;

use airlogic_core::device::{
    Access, Caller, ClientId, Command, Device, Interest, Key, Order, Outbox, Replies, Report, Session,
    Simulator, Surroundings,
};
use airlogic_core::{Moment, Value};

pub const SESSION: ClientId = ClientId(1);
pub const STRANGER: ClientId = ClientId(2);

/// Enough for a session to log in and read what it watches, and quick.
const ROUNDS: usize = 4;

pub struct Bench<'a> {
    device: &'a dyn Device,
    session: Box<dyn Session>,
    simulator: Box<dyn Simulator>,
    outbox: Outbox,
    replies: Replies,
    now: Moment,
    is_stream: bool,
    is_online: bool,
    listen_only: bool,
}

impl<'a> Bench<'a> {
    pub fn start(device: &'a dyn Device, watched: &str, listen_only: bool) -> Self {
        let surroundings = Surroundings { folder: Path::new("."), simulated: true, listen_only };
        let mut bench = Self {
            device,
            session: device.session(surroundings).expect("a simulated session needs no secret"),
            simulator: device.simulator(&interest(device, watched)),
            outbox: Outbox::default(),
            replies: Replies::default(),
            now: Moment::START,
            is_stream: device.transport().is_stream(),
            is_online: false,
            listen_only,
        };
        for client in [SESSION, STRANGER] {
            bench.simulator.connect(bench.now, client, &mut bench.replies);
        }
        bench.session.start(bench.now, &mut bench.outbox);
        bench.watch(watched);
        bench
    }

    pub fn has_hung_up(&self) -> bool {
        self.outbox.hang_up.is_some()
    }

    pub fn watch(&mut self, names: &str) {
        self.session.watch(self.now, &interest(self.device, names), &mut self.outbox);
        self.check_reports();
    }

    pub fn tell_session(&mut self, bytes: &[u8]) {
        for piece in self.pieces(bytes) {
            self.session.receive(self.now, piece, &mut self.outbox);
        }
        self.check_reports();
    }

    /// The first byte picks a client, and whether it joins, leaves or says the rest.
    pub fn call_session(&mut self, bytes: &[u8]) {
        let Some((&choice, said)) = bytes.split_first() else { return };
        let caller = match choice >> 2 & 3 {
            0 => Caller::Joined,
            1 => Caller::Left,
            _ => Caller::Said(said),
        };
        self.session.hear_caller(self.now, ClientId((choice & 3).into()), caller, &mut self.outbox);
        self.check_reports();
    }

    pub fn mirror(&mut self, text: &str) {
        for place in (0..self.device.mirrored().len()).filter(|_| self.is_online) {
            self.session.mirror(self.now, place, (!text.is_empty()).then(|| text.into()), &mut self.outbox);
        }
    }

    pub fn tell_simulator(&mut self, client: ClientId, bytes: &[u8]) {
        for piece in self.pieces(bytes) {
            if !self.replies.hang_ups.contains(&client) {
                self.simulator.receive(self.now, client, piece, &mut self.replies);
            }
        }
    }

    /// A datagram comes whole. A stream comes in pieces, of a size that depends on its bytes.
    fn pieces<'b>(&self, bytes: &'b [u8]) -> std::slice::Chunks<'b, u8> {
        let sum = bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
        bytes.chunks(if self.is_stream { usize::from(sum) + 1 } else { bytes.len().max(1) })
    }

    pub fn write(&mut self, line: &str) {
        if let Some((key, value)) = self.point_and_value(line)
            && self.device.catalogue().entry(key.entry).access != Access::Read
            && let Ok(value) = self.device.prepare(key, value)
        {
            self.command(Order::Write(key, value));
        }
    }

    pub fn send(&mut self, text: &str) {
        if self.device.check_message(text).is_ok() {
            self.command(Order::Send(text.into()));
        }
    }

    pub fn operate(&mut self, line: &str) {
        if let Some((key, value)) = self.point_and_value(line) {
            self.simulator.operate(self.now, key, &value, &mut self.replies).ok();
            self.simulator.read(key);
        }
    }

    pub fn probe(&mut self) {
        self.session.probe(self.now, &mut self.outbox);
    }

    pub fn wait(&mut self, millis: u64) {
        self.now += Duration::from_millis(millis);
        self.session.tick(self.now, &mut self.outbox);
        self.simulator.tick(self.now, &mut self.replies);
        // A deadline that stays in the past would spin the daemon.
        let is_later = |deadline: Option<Moment>| deadline.is_none_or(|deadline| deadline > self.now);
        assert!(self.has_hung_up() || is_later(self.session.deadline()), "the session's deadline is stuck");
        assert!(is_later(self.simulator.deadline()), "the simulator's deadline is stuck");
        self.check_reports();
    }

    pub fn take_sent(&mut self) -> Vec<Vec<u8>> {
        let mut sent = std::mem::take(&mut self.outbox.datagrams);
        sent.push(std::mem::take(&mut self.outbox.stream));
        sent
    }

    pub fn exchange(&mut self) {
        for _ in 0..ROUNDS {
            self.take_sent().iter().for_each(|bytes| self.tell_simulator(SESSION, bytes));
            for (client, bytes) in std::mem::take(&mut self.replies.messages) {
                if client == SESSION && !self.has_hung_up() {
                    self.tell_session(&bytes);
                }
            }
        }
    }

    fn command(&mut self, order: Order) {
        if self.is_online && !self.listen_only {
            self.session.command(self.now, &[Command { order, origin: "fuzz".into() }], &mut self.outbox);
            self.check_reports();
        }
    }

    fn point_and_value(&self, line: &str) -> Option<(Key, Value)> {
        let (name, text) = line.split_once(' ')?;
        let key = self.device.catalogue().key(name)?;
        Some((key, self.device.catalogue().entry(key.entry).kind.parse(text).ok()?))
    }

    fn check_reports(&mut self) {
        for report in self.outbox.reports.drain(..) {
            match report {
                Report::Online => self.is_online = true,
                // The engine looks the entry up without a check.
                Report::Value(key, _) | Report::Unknown(key) | Report::Unavailable(key, _) => {
                    self.device.catalogue().entry(key.entry);
                }
                _ => {}
            }
        }
    }
}

fn interest(device: &dyn Device, names: &str) -> Interest {
    Interest {
        points: names.split_whitespace().filter_map(|name| device.catalogue().select(name).ok()).collect(),
        events: names.split_whitespace().any(|name| name == "events"),
    }
}
