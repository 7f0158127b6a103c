use std::sync::Arc;

use super::{ClientId, Interest, Key};
use crate::{Moment, Value};

/// The client side of one connection. A reconnect gets a new session.
///
/// The link around it connects, takes the device offline when nothing has arrived for its
/// `timeout`, and retries. The session owes the engine this:
///
/// - [`Report::Online`] once the unit has answered and commands can be sent;
/// - the present value of every point of interest, after that, and then each change, in order;
/// - for each write, either a report of the point's value afterwards (echoed, read back, or
///   assumed where it cannot be read), even if unchanged, or [`Report::Refused`]; but a message
///   that we send need not be reported, since it is not one that we hear;
/// - no change that did not happen: a late echo or a stale answer must not look like one.
pub trait Session: Send {
    /// The connection is open. [`Session::watch`] follows at once.
    fn start(&mut self, now: Moment, out: &mut Outbox);

    /// The engine now wants this. Each newly wanted point is reported, even if it was before.
    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox);

    /// A standby takes over, so the session is no longer [`listen_only`](super::Surroundings::listen_only).
    /// [`Session::watch`] follows at once.
    fn take_over(&mut self) {}

    /// Bytes arrived: any piece of a stream, or one whole datagram.
    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox);

    /// In place of [`Session::receive`] where [we are called](super::Transport::TcpListener).
    /// Every client is sent the outbox's stream.
    fn hear_caller(&mut self, _now: Moment, _client: ClientId, _caller: Caller<'_>, _out: &mut Outbox) {}

    /// Nothing more will arrive. What is reported now is still heard.
    fn finish(&mut self, _now: Moment, _out: &mut Outbox) {}

    /// The point at this place in [`Device::mirrored`](super::Device::mirrored) has this value, or is
    /// unknown. Each is told after [`Report::Online`], and then when it changes; repeats occur.
    fn mirror(&mut self, _now: Moment, _place: usize, _value: Option<Value>, _out: &mut Outbox) {}

    /// Carries out commands, in order. They come only while online, and have passed
    /// [`Device::prepare`](super::Device::prepare) or [`Device::check_message`](super::Device::check_message).
    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox);

    /// Nothing has arrived for a while: asks something that the unit always answers.
    fn probe(&mut self, now: Moment, out: &mut Outbox);

    /// False if there is nothing that the unit always answers. It is then never probed, and its
    /// silence means nothing; over TCP, keep-alive notices its death.
    fn can_probe(&self) -> bool {
        true
    }

    /// When [`Session::tick`] is next due. It is asked after every call, so must be cheap.
    fn deadline(&self) -> Option<Moment>;

    /// Does what is due, leaving the deadline later than `now`. It may be called early.
    fn tick(&mut self, now: Moment, out: &mut Outbox);

    /// So many commands await the unit's answer that whoever causes them should be slowed.
    fn is_congested(&self) -> bool {
        false
    }
}

/// What a client that called us did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Caller<'a> {
    /// It connected.
    Joined,
    /// It sent this piece of its stream.
    Said(&'a [u8]),
    /// It is gone.
    Left,
}

/// Something for a device to do, and who wants it.
#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    /// What to do.
    pub order: Order,
    /// The rule, script or operator to name if it is refused.
    pub origin: Arc<str>,
}

/// What a [`Command`] asks.
#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    /// Gives a point a value.
    Write(Key, Value),
    /// Sends one raw protocol message.
    Send(Arc<str>),
}

/// What a session tells the engine.
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    /// The unit has answered, and takes commands.
    Online,
    /// A point has this value. Repeats and points of no interest do no harm. Where a point has a
    /// [name](super::Entry::named_by), the name is reported in the same message.
    Value(Key, Value),
    /// A point's value can no longer be known, as when meters stop.
    Unknown(Key),
    /// The values since the last such mark changed together, and rules must see them together.
    /// The end of the reports counts as one.
    EndOfMessage,
    /// A typed event, for scripts.
    Event(Event),
    /// A command did not take effect, and why. If its value had been assumed, the true one follows.
    Refused(Command, String),
    /// The unit does not have a point of interest, or will not tell it, and why.
    Unavailable(Key, String),
    /// Something else that an engineer should know, such as a wrong password. The link limits
    /// the rate at which these are logged.
    Warning(String),
    /// A message was unreadable or too long, and was skipped.
    Skipped(String),
}

/// A message from a device, as `on_event` hands it to a script.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// `gpi`, `route`, `meter`, `osc` and so on.
    pub kind: &'static str,
    /// Its fields, under names that Rhai does not reserve, other than `kind` and `device`.
    pub fields: Vec<(&'static str, Value)>,
}

/// What a session has to say, to the device and to the engine.
#[derive(Debug, Default)]
pub struct Outbox {
    /// Bytes for a stream transport.
    pub stream: Vec<u8>,
    /// Packets for a datagram transport.
    pub datagrams: Vec<Vec<u8>>,
    /// For the engine, in order.
    pub reports: Vec<Report>,
    /// Set to end the connection, with the reason. The link then connects again.
    pub hang_up: Option<String>,
}

impl Outbox {
    /// Adds a report.
    pub fn report(&mut self, report: Report) {
        self.reports.push(report);
    }

    /// Reports a point's value.
    pub fn value(&mut self, key: Key, value: impl Into<Value>) {
        self.report(Report::Value(key, value.into()));
    }

    /// Marks the end of values that changed together.
    pub fn end_message(&mut self) {
        if !matches!(self.reports.last(), None | Some(Report::EndOfMessage)) {
            self.report(Report::EndOfMessage);
        }
    }
}
