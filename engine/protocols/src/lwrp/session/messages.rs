//! `CMD:` messages. Each of ours is reported once, whether the unit echoes it or not.

use std::collections::{BTreeSet, VecDeque};

use airlogic_core::device::{Command, Key, Order, Outbox, Report};
use airlogic_core::{Moment, Value};

use super::port::ECHO_WINDOW;
use super::requests::{Purpose, Wire};
use crate::lwrp::codec::{Error, Side, message};

/// Messages are cues, a few a second at most. Past this many, an echo counts as a new message.
const MAX_AWAITED_ECHOES: usize = 1024;

#[derive(Default)]
pub(super) struct Messages {
    pub watched: BTreeSet<Key>,
    awaited: VecDeque<(Moment, Key, Value)>,
}

impl Messages {
    pub fn write(&mut self, side: Side, key: Key, text: &Value, command: &Command, wire: &mut Wire<'_>) {
        let encoded = match message::encode(&text.to_string()) {
            Ok(encoded) => encoded,
            Err(cause) => return wire.out.report(Report::Refused(command.clone(), cause)),
        };
        if self.awaited.len() == MAX_AWAITED_ECHOES {
            self.awaited.pop_front();
        }
        self.awaited.push_back((wire.now, key, message::decode(&encoded).into()));
        let line = format!("{} {} CMD:\"{encoded}\"", side.gpio_verb(), key.numbers[0]);
        wire.ask(Purpose::Message(command.clone()), [line]);
    }

    pub fn finish_writing(&mut self, command: Command, error: Option<&Error>, out: &mut Outbox) {
        let Order::Write(key, text) = &command.order else { return };
        if let Some(error) = error {
            self.take_awaited(*key, text);
            out.report(Report::Refused(command, error.to_string()));
        } else {
            out.value(*key, text.clone());
            out.end_message();
        }
    }

    pub fn hear(&mut self, now: Moment, key: Key, text: Value, out: &mut Outbox) {
        self.awaited.retain(|(at, ..)| now.since(*at) < ECHO_WINDOW);
        if !self.take_awaited(key, &text) && self.watched.contains(&key) {
            out.value(key, text);
            out.end_message();
        }
    }

    fn take_awaited(&mut self, key: Key, text: &Value) -> bool {
        let found = self.awaited.iter().position(|(_, ours, sent)| *ours == key && sent == text);
        found.and_then(|index| self.awaited.remove(index)).is_some()
    }
}
