//! Hears a peer and writes to it. It need not answer, so writes are assumed.

use std::sync::Arc;

use airlogic_core::device::{
    Access, Command, EntryId, Flow, Interest, Order, Outbox, Report, Session, Surroundings,
};
use airlogic_core::{Moment, Value};
use rosc::OscMessage;

use super::Settings;
use crate::declared::Values;
use crate::echoes::Echoes;
use crate::osc::{arguments, codec, syntax};
use crate::peer::Presence;
use crate::text::excerpt;

pub(super) struct OscSession {
    settings: Arc<Settings>,
    presence: Presence,
    values: Values,
    echoes: Echoes<(String, Value)>,
    wants_events: bool,
}

impl OscSession {
    pub fn new(settings: Arc<Settings>, surroundings: Surroundings<'_>) -> Self {
        Self {
            presence: Presence::new(&settings.peer, surroundings),
            values: Values::new(&settings.catalogue),
            echoes: Echoes::default(),
            wants_events: false,
            settings,
        }
    }

    /// The point that a message gives a value, if any. For a state, a bare address is a question.
    fn subject(&self, message: &OscMessage) -> Option<(EntryId, Flow)> {
        let point = *self.settings.by_address.get(&message.addr)?;
        let flow = self.settings.catalogue.entry(point).flow;
        (flow == Flow::Messages || !message.args.is_empty()).then_some((point, flow))
    }

    /// What a message and its echo have in common, though one says 1 and the other 1.0.
    fn gist(&self, message: &OscMessage) -> (String, Value) {
        let value = self
            .subject(message)
            .and_then(|(point, _)| self.settings.point(point).value_of(&message.args).ok());
        (message.addr.clone(), value.unwrap_or_else(|| arguments::to_value(&message.args)))
    }

    fn hear(&mut self, message: &OscMessage, out: &mut Outbox) {
        if self.echoes.take(&self.gist(message)) {
            return;
        }
        let is_read = |(point, _): &_| self.settings.catalogue.entry(*point).access != Access::Write;
        if let Some((point, flow)) = self.subject(message).filter(is_read) {
            if flow == Flow::State {
                // An echo that comes after this does change the value back.
                self.echoes.forget(|(address, _)| *address == message.addr);
            }
            self.take_value(point, message, out);
        }
        if self.wants_events {
            out.report(Report::Event(arguments::event(message)));
        }
    }

    fn take_value(&mut self, point: EntryId, message: &OscMessage, out: &mut Outbox) {
        let value = self.settings.point(point).value_of(&message.args);
        let value = value.map_err(|why| out.report(Report::Skipped(format!("{}: {why}", message.addr))));
        self.values.report(point, value.ok(), out);
    }

    fn message_for(&self, order: &Order) -> Result<OscMessage, String> {
        match order {
            Order::Send(text) => syntax::parse(text),
            Order::Write(key, value) => {
                let point = self.settings.point(key.entry);
                Ok(OscMessage { addr: point.address.clone(), args: point.arguments_for(value)? })
            }
        }
    }
}

impl Session for OscSession {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        if self.presence.start(now, &self.settings.peer, out) {
            self.values.assume_all(out);
        }
    }

    fn watch(&mut self, _: Moment, interest: &Interest, out: &mut Outbox) {
        self.wants_events = interest.events;
        self.values.repeat_all(out);
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        let messages = match codec::decode(bytes) {
            Ok(messages) => messages,
            Err(why) => return out.report(Report::Skipped(format!("{why}: {}", excerpt(bytes)))),
        };
        // The answer to the first probe brings first values, so `initial:` comes after it.
        let is_first = self.presence.confirm(out);
        self.echoes.expire(now, self.settings.peer.echo_window);
        messages.iter().for_each(|message| self.hear(message, out));
        if is_first {
            self.values.assume_all(out);
        }
        out.end_message();
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        for command in commands {
            let message = match self.message_for(&command.order) {
                Ok(message) => message,
                Err(why) => {
                    out.report(Report::Refused(command.clone(), why));
                    continue;
                }
            };
            if let Some((point, Flow::State)) = self.subject(&message) {
                self.take_value(point, &message, out);
                out.end_message();
            }
            self.echoes.expect(now, self.gist(&message));
            out.datagrams.push(codec::encode(&message.addr, message.args));
        }
    }

    fn probe(&mut self, _: Moment, out: &mut Outbox) {
        self.settings.peer.send_probe(out);
    }

    fn can_probe(&self) -> bool {
        self.settings.peer.probe.is_some()
    }

    fn deadline(&self) -> Option<Moment> {
        self.presence.deadline()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        self.presence.tick(now, out);
    }
}
