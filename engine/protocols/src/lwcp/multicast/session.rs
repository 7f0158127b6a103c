//! Listens to the group and writes to it. Nobody there has to answer, so writes are assumed.

use std::sync::Arc;

use airlogic_core::Moment;
use airlogic_core::device::{Access, Command, Flow, Interest, Key, Order, Outbox, Report, Selector, Session};

use super::duplicates::Duplicates;
use super::sender::{Dialect, Sender};
use crate::lwcp::codec::{Framer, Item, Message, Operation};
use crate::lwcp::incoming::{self, Held};
use crate::lwcp::outgoing;
use crate::lwcp::points::{Asking, Form, Points};

pub(super) struct MulticastSession {
    points: Arc<Points>,
    listen_only: bool,
    interest: Interest,
    sender: Sender,
    duplicates: Duplicates,
    held: Held,
}

impl MulticastSession {
    pub fn new(points: Arc<Points>, dialect: Dialect, listen_only: bool) -> Self {
        Self {
            points,
            listen_only,
            interest: Interest::default(),
            sender: Sender::new(dialect),
            duplicates: Duplicates::default(),
            held: Held::default(),
        }
    }

    /// Gets a newly watched point its first value, as far as the group allows.
    fn introduce(&mut self, now: Moment, key: Key, out: &mut Outbox) {
        let binding = self.points.binding(key.entry);
        if binding.form == Form::Button && self.points.catalogue.entry(key.entry).flow == Flow::State {
            out.value(key, self.held.contains(key));
        } else if binding.asking != Asking::Never
            && self.points.catalogue.entry(key.entry).access != Access::Write
        {
            let get =
                Message::new(Operation::Get, self.points.object(key), [Item::bare(binding.property.clone())]);
            out.datagrams.extend(self.sender.datagrams(now, &get));
        }
    }

    fn hear(&mut self, now: Moment, message: &Message, out: &mut Outbox) {
        // A copy is acknowledged too: it may be a repeat, sent because our answer was lost.
        if message.operation == Operation::Event && message.has_system("ACK") && self.is_ours(message) {
            out.datagrams.extend(self.sender.datagrams(now, &message.acknowledgement()));
        }
        if self.duplicates.is_copy(now, message) {
            return;
        }
        if let (Operation::Event | Operation::Indi, Some(object)) = (&message.operation, &message.object) {
            let mut values = incoming::values(&self.points, object, &message.properties, out);
            values.retain(|(key, _)| self.interest.covers(*key));
            // An event is a change, so whatever it makes true was false before.
            self.held.report(&self.points, &values, |_| message.operation == Operation::Event, out);
        }
        if let (Some(status), Some(object)) = (message.failure(), &message.object)
            && self.watched_keys().any(|key| self.points.object(key).root() == object.root())
        {
            out.report(Report::Warning(format!("`{object}` refused a request, perhaps ours: {status}")));
        }
        if self.interest.events {
            out.report(Report::Event(incoming::event(message)));
        }
    }

    /// Whether to acknowledge an event. Doing so for one that was meant for a console would stop
    /// its sender from repeating it.
    fn is_ours(&self, event: &Message) -> bool {
        let Some(object) = event.object.as_ref().filter(|_| !self.listen_only) else { return false };
        let mut keys = event.properties.iter().flat_map(|item| self.points.keys(object, item.name.as_str()));
        keys.any(|key| self.interest.covers(key))
    }

    fn watched_keys(&self) -> impl Iterator<Item = Key> {
        self.interest.points.iter().filter_map(Selector::key)
    }

    fn carry_out(&mut self, now: Moment, order: &Order, out: &mut Outbox) -> Result<(), String> {
        match order {
            Order::Write(key, value) => {
                let dialect = self.sender.dialect;
                let datum = dialect.encode(self.points.binding(key.entry), value)?;
                outgoing::assume(&self.points, *key, &datum, out);
                out.datagrams.extend(self.sender.datagrams(now, &dialect.set(&self.points, *key, datum)));
            }
            Order::Send(text) => {
                out.datagrams.extend(self.sender.datagrams_as(now, &outgoing::read_raw(text)?, text.trim()));
            }
        }
        Ok(())
    }
}

impl Session for MulticastSession {
    fn start(&mut self, _now: Moment, out: &mut Outbox) {
        out.report(Report::Online);
    }

    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox) {
        let new: Vec<_> =
            interest.points.difference(&self.interest.points).filter_map(Selector::key).collect();
        self.interest = interest.clone();
        self.held.retain(interest);
        for key in new {
            self.introduce(now, key, out);
        }
        out.end_message();
    }

    fn take_over(&mut self) {
        self.listen_only = false;
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        for frame in Framer::datagram(bytes) {
            match incoming::read(&frame, None) {
                Ok(message) => self.hear(now, &message, out),
                Err(why) => out.report(Report::Skipped(why)),
            }
        }
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        for command in commands {
            if let Err(why) = self.carry_out(now, &command.order, out) {
                out.report(Report::Refused(command.clone(), why));
            }
        }
    }

    fn probe(&mut self, _now: Moment, _out: &mut Outbox) {}

    /// Nobody in a group has to answer anything.
    fn can_probe(&self) -> bool {
        false
    }

    fn deadline(&self) -> Option<Moment> {
        None
    }

    fn tick(&mut self, _now: Moment, _out: &mut Outbox) {}
}
