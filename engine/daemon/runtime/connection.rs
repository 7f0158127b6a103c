//! A session on its socket: sending what it says, and judging whether the device is still there.

use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::device::{Caller, Command, Device, Flow, Outbox, Report, Session};
use airlogic_core::{Moment, units};

use super::socket::{Arrival, MAX_DATAGRAM, Socket};
use crate::standby::Fence;

/// What is read from a stream in one go: less while that takes longer than a [`TURN`] to handle.
/// The reports, commands and records of a larger read would not fit in the processor's cache.
const READ_BYTES: RangeInclusive<usize> = 1 << 10..=16 << 10;
/// Timers and other devices wait for a read to be handled.
const TURN: Duration = Duration::from_millis(4);
const READ_DATAGRAMS: usize = 32;

/// With this much unsent, the devices that cause it are read no more until it has gone.
const SLOW_SENDERS_AT: usize = 256 << 10;
/// A device that causes its own backlog is slowed much later, since it may be waiting for us to read its echoes.
const SLOW_SELF_AT: usize = 4 << 20;
/// With this much unsent, it is cut off.
const MAX_BACKLOG: usize = 8 << 20;
/// A device that has taken nothing for this long has stopped reading, and slows nobody.
const STOPPED_READING: Duration = Duration::from_secs(1);
/// Senders who are turned away are told of only this often, so that they cannot fill the history.
const TURNED_AWAY_NEWS: Duration = Duration::from_secs(10);

/// Why a connection ends.
pub struct Ending {
    pub why: String,
    /// It was cut off with commands unsent.
    pub is_overrun: bool,
}

impl From<String> for Ending {
    fn from(why: String) -> Self {
        Self { why, is_overrun: false }
    }
}

pub struct Connection {
    pub session: Box<dyn Session>,
    pub outbox: Outbox,
    /// For the session's next call.
    pub commands: Vec<Command>,
    pub is_online: bool,
    /// None for a standby, whose sessions only listen.
    pub fence: Option<Fence>,
    socket: Rc<Socket>,
    timeout: Duration,
    /// Whether silence means that the other end is gone.
    expects_answers: bool,
    /// When a sender who is turned away may next be told of.
    next_turned_away: Moment,
    opened: Moment,
    heard: Moment,
    /// The first and the latest probe since then.
    probed: Option<(Moment, Moment)>,
    read_bytes: usize,
    /// How much of the outbox's stream has gone.
    sent: usize,
    /// Since when there is a backlog of which nothing has been taken.
    stuck_since: Option<Moment>,
    /// Since when the session is congested, and nothing has arrived.
    unanswered_since: Option<Moment>,
    failure: Option<Ending>,
}

impl Connection {
    pub fn new(session: Box<dyn Session>, socket: Rc<Socket>, timeout: Duration, now: Moment) -> Self {
        let watched = if session.can_probe() { Ok(()) } else { socket.watch_peer(timeout) };
        Self {
            expects_answers: session.can_probe(),
            next_turned_away: now,
            session,
            outbox: Outbox::default(),
            commands: Vec::new(),
            is_online: false,
            fence: None,
            socket,
            timeout,
            opened: now,
            heard: now,
            probed: None,
            read_bytes: *READ_BYTES.start(),
            sent: 0,
            stuck_since: None,
            unanswered_since: None,
            failure: watched.err().map(|error| format!("cannot turn on keep-alive: {error}").into()),
        }
    }

    /// Gives the session what has arrived. True if there may well be more.
    pub fn receive(&mut self, now: Moment, buffer: &mut [u8; MAX_DATAGRAM], device: &dyn Device) -> bool {
        let (room, reads) =
            if self.socket.is_stream() { (self.read_bytes, 1) } else { (MAX_DATAGRAM, READ_DATAGRAMS) };
        let mut is_flooded = false;
        for read in 1..=reads {
            match self.socket.receive(&mut buffer[..room]) {
                Ok(Some(arrival)) => {
                    let length = self.take_arrival(now, arrival, buffer);
                    self.outbox.end_message();
                    is_flooded = length == room || read == READ_DATAGRAMS;
                }
                Ok(None) => break,
                Err(error) => {
                    self.session.finish(now, &mut self.outbox);
                    self.fail(error.to_string().into());
                    break;
                }
            }
        }
        self.unanswered_since = None;
        if is_flooded {
            coalesce_meters(&mut self.outbox.reports, device);
        }
        is_flooded
    }

    /// Gives the number of bytes that it brought.
    fn take_arrival(&mut self, now: Moment, arrival: Arrival, buffer: &[u8]) -> usize {
        let (client, caller, length) = match arrival {
            Arrival::Bytes(length) => {
                self.count_as_heard(now);
                self.session.receive(now, &buffer[..length], &mut self.outbox);
                return length;
            }
            Arrival::TurnedAway(news) => {
                if now >= self.next_turned_away {
                    self.next_turned_away = now + TURNED_AWAY_NEWS;
                    self.outbox.report(Report::Warning(news));
                }
                return 0;
            }
            Arrival::Joined(client) => (client, Caller::Joined, 0),
            Arrival::From(client, length) => (client, Caller::Said(&buffer[..length]), length),
            Arrival::Left(client) => (client, Caller::Left, 0),
        };
        self.session.hear_caller(now, client, caller, &mut self.outbox);
        length
    }

    /// Sizes the next read by how long a full one took to handle.
    pub fn size_reads(&mut self, took: Duration) {
        let bytes = if took > TURN { self.read_bytes / 2 } else { self.read_bytes * 2 };
        self.read_bytes = bytes.clamp(*READ_BYTES.start(), *READ_BYTES.end());
    }

    /// Also for while we choose not to read.
    pub fn count_as_heard(&mut self, now: Moment) {
        (self.heard, self.probed) = (now, None);
    }

    /// Sends as much as the socket takes.
    pub fn flush(&mut self, now: Moment) {
        self.unanswered_since = self.session.is_congested().then(|| self.unanswered_since.unwrap_or(now));
        let before = self.backlog();
        if before == 0 {
            return;
        }
        if let Err(error) = self.send_backlog() {
            self.fail(error.to_string().into());
        }
        let left = self.backlog();
        // A full stream gets room only when the device reads, and our probe may be far back in it.
        if self.stuck_since.is_some() && left < before && self.outbox.datagrams.is_empty() {
            self.count_as_heard(now);
        }
        self.stuck_since = (left > 0).then(|| self.stuck_since.filter(|_| left == before).unwrap_or(now));
        if left > MAX_BACKLOG {
            self.cut_off(format!("it is more than {} MiB behind with its commands", MAX_BACKLOG >> 20));
        }
    }

    fn send_backlog(&mut self) -> std::io::Result<()> {
        let Outbox { stream, datagrams, .. } = &mut self.outbox;
        // What is past the deadline is dropped. The connection is about to be.
        let send = |bytes: &[u8]| match &self.fence {
            Some(fence) if !fence.is_open() => Ok(Some(bytes.len())),
            _ => self.socket.send(bytes),
        };
        while self.sent < stream.len()
            && let Some(length @ 1..) = send(&stream[self.sent..])?
        {
            self.sent += length;
        }
        // Moving the rest down only now and then keeps a long backlog cheap.
        if self.sent * 2 >= stream.len() {
            stream.drain(..std::mem::take(&mut self.sent));
            stream.shrink_to(SLOW_SENDERS_AT);
        }
        let mut gone = 0;
        while let Some(datagram) = datagrams.get(gone)
            && send(datagram)?.is_some()
        {
            gone += 1;
        }
        datagrams.drain(..gone);
        Ok(())
    }

    pub fn abandon(&self) {
        self.socket.abandon();
    }

    pub fn backlog(&self) -> usize {
        self.outbox.stream.len() - self.sent
            + self.outbox.datagrams.iter().map(|datagram| datagram.len().max(1)).sum::<usize>()
    }

    /// If whoever adds to its backlog should wait: when to look again at the latest.
    pub fn holds_back(&self, now: Moment, is_own_sender: bool) -> Option<Moment> {
        let limit = if is_own_sender { SLOW_SELF_AT } else { SLOW_SENDERS_AT };
        let unsent = self.stuck_since.filter(|_| self.backlog() > limit);
        // Its own answers are what ends a congestion, so it must be read.
        let unanswered = self.unanswered_since.filter(|_| !is_own_sender);
        unsent.max(unanswered).map(|since| since + STOPPED_READING).filter(|until| now < *until)
    }

    /// Ticks the session, probes, and gives up on the device, as each is due.
    pub fn attend(&mut self, now: Moment) {
        if self.session.deadline().is_some_and(|deadline| deadline <= now) {
            self.session.tick(now, &mut self.outbox);
        }
        // First, since after a stall of our own it may have read long ago.
        self.flush(now);
        if self.stuck_since.is_some_and(|since| now >= since + self.timeout) {
            self.cut_off(format!("it has read nothing for {}", units::show_duration(self.timeout)));
        }
        if self.give_up_at().is_some_and(|limit| now >= limit) {
            let what = if self.is_online || self.heard == self.opened {
                "no answer"
            } else {
                "no answer that this driver understands"
            };
            self.cut_off(format!("{what} for {}", units::show_duration(self.timeout)));
        } else if self.expects_answers && now >= self.probe_at() {
            self.probed = Some((self.probed.map_or(now, |(first, _)| first), now));
            self.session.probe(now, &mut self.outbox);
        }
    }

    /// Three probes fit in a `timeout`, so that one lost datagram takes nothing offline.
    fn probe_at(&self) -> Moment {
        self.probed.map_or(self.heard, |(_, latest)| latest) + self.timeout / 4
    }

    /// A device always gets time to answer a probe, even if we were held up and sent it late.
    fn give_up_at(&self) -> Option<Moment> {
        let is_mute = self.probed.map(|(first, _)| (self.heard + self.timeout).max(first + self.timeout / 2));
        if self.is_online { is_mute } else { Some(self.opened + self.timeout) }
    }

    /// When [`Connection::attend`] is next due.
    pub fn deadline(&self) -> Option<Moment> {
        let probe = self.expects_answers.then(|| self.probe_at());
        let stuck = self.stuck_since.map(|since| since + self.timeout);
        [self.session.deadline(), probe, self.give_up_at(), stuck].into_iter().flatten().min()
    }

    fn fail(&mut self, ending: Ending) {
        self.failure.get_or_insert(ending);
    }

    /// Ends it by our own choice.
    fn cut_off(&mut self, why: String) {
        self.fail(Ending { why, is_overrun: self.backlog() > 0 || self.session.is_congested() });
    }

    pub fn has_ended(&self) -> bool {
        self.failure.is_some() || self.outbox.hang_up.is_some()
    }

    pub fn take_ending(&mut self) -> Option<Ending> {
        if let Some(why) = self.outbox.hang_up.take() {
            self.cut_off(why);
        }
        self.failure.take()
    }
}

/// Keeps only the newest reading of each meter.
fn coalesce_meters(reports: &mut Vec<Report>, device: &dyn Device) {
    let catalogue = device.catalogue();
    let meter = |report: &Report| match report {
        Report::Value(key, _) if catalogue.entry(key.entry).flow == Flow::Meter => Some(*key),
        _ => None,
    };
    let newest: std::collections::HashMap<_, usize> =
        reports.iter().enumerate().filter_map(|(at, report)| Some((meter(report)?, at))).collect();
    if !newest.is_empty() {
        let mut places = 0..;
        reports.retain(|report| {
            places.next().zip(meter(report)).is_none_or(|(at, key)| newest.get(&key) == Some(&at))
        });
    }
}
