//! Carrying out writes, recalls and raw messages, in order.

use std::time::Duration;

use airlogic_core::device::{Command, Key, Order, Outbox, Report};
use airlogic_core::{Moment, Value};
use rosc::OscType;

use super::MixerSession;
use super::mirror::Address;
use super::parameter::Write;
use super::snapshots::Snapshots;
use crate::osc::{arguments, codec};
use crate::xair::catalogue::Place;
use crate::xair::form::Form;
use crate::xair::parse_message;

/// How long a recall by name, and all behind it, may wait for the list of names. It has to wait
/// only just after connecting, and the list takes a few round trips.
const LONGEST_WAIT_FOR_NAMES: Duration = Duration::from_secs(1);
/// More than rules command in that time, unless they have run away.
const MAX_WAITING: usize = 256;

impl MixerSession {
    pub(super) fn accept(&mut self, now: Moment, command: &Command, out: &mut Outbox) {
        if self.waiting.len() == MAX_WAITING {
            let cause = format!("{MAX_WAITING} commands already wait for the mixer's list of snapshots");
            return out.report(Report::Refused(command.clone(), cause));
        }
        self.waiting.push_back(command.clone());
        self.carry_out_waiting(now, out);
    }

    pub(super) fn carry_out_waiting(&mut self, now: Moment, out: &mut Outbox) {
        while let Some(command) = self.waiting.pop_front() {
            if self.lacks_names(&command) && now < *self.wait_ends.get_or_insert(now + LONGEST_WAIT_FOR_NAMES)
            {
                return self.waiting.push_front(command);
            }
            let result = match &command.order {
                Order::Write(key, value) => self.write(now, &command, *key, value, out),
                Order::Send(text) => self.send(now, text, out),
            };
            if let Err(cause) = result {
                out.report(Report::Refused(command, cause));
            }
        }
        self.wait_ends = None;
    }

    fn lacks_names(&mut self, command: &Command) -> bool {
        match &command.order {
            Order::Write(key, Value::Text(name)) if *key == self.settings.points.snapshot => {
                self.follow_snapshots();
                self.snapshots.as_ref().is_some_and(|snapshots| !snapshots.can_find(name, &self.mirror))
            }
            _ => false,
        }
    }

    fn write(
        &mut self,
        now: Moment,
        command: &Command,
        key: Key,
        value: &Value,
        out: &mut Outbox,
    ) -> Result<(), String> {
        match self.settings.points.place(key) {
            Place::Parameter(address, form) => {
                let address = Address::from(address);
                let arguments = self.arguments(&address, form, value)?;
                let write = Write {
                    command: command.clone(),
                    expected: arguments::to_value(&arguments),
                    datagram: codec::encode(&address, arguments),
                    tolerance: form.tolerance(),
                    is_recall: false,
                };
                self.follow(key, &address, form);
                self.note_change(now, &address);
                self.mirror.write(now, &address, write, out);
            }
            Place::Action(address, form) => {
                out.datagrams.push(codec::encode(&address, form.write(value)?));
                self.note_change(now, &address);
                out.value(key, value.clone());
                out.end_message();
            }
            Place::Snapshot => self.recall(now, command, value, out)?,
            Place::Meter(_) | Place::SnapshotName => return Err("this point cannot be written".into()),
        }
        Ok(())
    }

    /// A point without a type cannot tell 1 from 1.0, so the mixer's own type decides.
    fn arguments(&self, address: &str, form: Form, value: &Value) -> Result<Vec<OscType>, String> {
        match (value, self.mirror.value(address)) {
            (Value::Int(whole), Some(Value::Float(_))) => form.write(&Value::Float(*whole as f64)),
            _ => form.write(value),
        }
    }

    fn recall(
        &mut self,
        now: Moment,
        command: &Command,
        value: &Value,
        out: &mut Outbox,
    ) -> Result<(), String> {
        let table = &self.settings.family.snapshots;
        let snapshots =
            self.snapshots.get_or_insert_with(|| Snapshots::follow(&self.settings, &mut self.mirror));
        let expected = match value {
            Value::Text(name) => snapshots.find(name, &self.mirror)?.into(),
            number => number.clone(),
        };
        let datagram = codec::encode(table.recall, arguments::from_value(&expected)?);
        let write = Write { command: command.clone(), datagram, expected, tolerance: 0.0, is_recall: true };
        self.note_change(now, table.recall);
        self.mirror.write(now, table.current, write, out);
        Ok(())
    }

    fn send(&mut self, now: Moment, text: &str, out: &mut Outbox) -> Result<(), String> {
        let message = parse_message(text)?;
        let is_question = message.args.is_empty();
        out.datagrams.push(codec::encode(&message.addr, message.args));
        if !is_question {
            self.note_change(now, &message.addr);
            // An X32 would not tell us of our own change.
            self.mirror.ask(now, &message.addr, out);
        }
        Ok(())
    }

    /// Keeps the order of commands: no earlier write that this one could clash with is sent again.
    fn note_change(&mut self, now: Moment, address: &str) {
        let family = self.settings.family;
        if family.is_action(address) {
            self.mirror.stop_repeats(|_| true);
            self.reread_after_recall(now);
        } else {
            self.mirror.stop_repeats(|open| open == address || open == family.snapshots.current);
        }
    }
}
