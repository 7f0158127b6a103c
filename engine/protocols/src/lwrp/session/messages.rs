//! `CMD:` messages. One that we send is not one that we hear, even if the unit echoes it.

use std::collections::BTreeSet;

use airlogic_core::device::{Command, Key, Order, Outbox, Report};
use airlogic_core::{Moment, Value};

use super::port::ECHO_WINDOW;
use super::requests::{Purpose, Wire};
use crate::echoes::Echoes;
use crate::lwrp::codec::{Error, Side, message};

#[derive(Default)]
pub(super) struct Messages {
    pub watched: BTreeSet<Key>,
    awaited: Echoes<(Key, Value)>,
}

impl Messages {
    pub fn write(&mut self, side: Side, key: Key, text: &Value, command: &Command, wire: &mut Wire<'_>) {
        let encoded = match message::encode(&text.to_string()) {
            Ok(encoded) => encoded,
            Err(cause) => return wire.out.report(Report::Refused(command.clone(), cause)),
        };
        self.awaited.expect(wire.now, (key, message::decode(&encoded).into()));
        let line = format!("{} {} CMD:\"{encoded}\"", side.gpio_verb(), key.numbers[0]);
        wire.ask(Purpose::Message(command.clone()), [line]);
    }

    pub fn finish_writing(&mut self, command: Command, error: Option<&Error>, out: &mut Outbox) {
        if let (Order::Write(key, text), Some(error)) = (&command.order, error) {
            self.awaited.take(&(*key, text.clone()));
            out.report(Report::Refused(command, error.to_string()));
        }
    }

    pub fn hear(&mut self, now: Moment, key: Key, text: Value, out: &mut Outbox) {
        self.awaited.expire(now, ECHO_WINDOW);
        if !self.awaited.take(&(key, text.clone())) && self.watched.contains(&key) {
            out.value(key, text);
            out.end_message();
        }
    }
}
