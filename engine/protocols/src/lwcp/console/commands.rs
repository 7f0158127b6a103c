//! Carries commands out in order, holding them back while a name is looked up.

use std::time::Duration;

use airlogic_core::device::{Command, Key, Order, Report};
use airlogic_core::{Moment, Value};

use super::line::{Tag, Turn};
use super::mirror::Mirror;
use super::question::Question;
use super::writes::Awaits;
use crate::lwcp::codec::{Item, Message, Operation};
use crate::lwcp::outgoing;
use crate::lwcp::points::{Asking, Form};

/// The longest that a write by name waits for its list. Later commands wait behind it: a fader
/// that was turned on first would not load its source.
const LIST_WAIT: Duration = Duration::from_secs(2);
/// That wait, filled with fades on fifty faders.
const MAX_QUEUED: usize = 2048;

#[derive(Debug)]
pub(super) struct Queued {
    command: Command,
    lookup: Lookup,
}

#[derive(Debug)]
enum Lookup {
    NotNeeded,
    Waiting { list: Key, until: Moment },
    Found(i64),
    Failed(String),
}

impl Mirror {
    pub fn command(&mut self, command: Command, turn: &mut Turn<'_>) {
        if self.queue.len() == MAX_QUEUED {
            let why = "too many commands are waiting for the console's list of names";
            return turn.out.report(Report::Refused(command, why.into()));
        }
        let lookup = self.look_up(&command.order, turn);
        self.queue.push_back(Queued { command, lookup });
        self.send_queued(turn);
    }

    fn look_up(&mut self, order: &Order, turn: &mut Turn<'_>) -> Lookup {
        let Order::Write(key, Value::Text(name)) = order else { return Lookup::NotNeeded };
        let Some(list) = self.points.binding(key.entry).names else { return Lookup::NotNeeded };
        let list = list.key(key.numbers);
        match self.lists.id_of(list, name) {
            Ok(id) if self.lists.is_fresh(turn.now, list) => Lookup::Found(id),
            // The name may be newer than the list.
            _ => {
                self.read(list, turn);
                Lookup::Waiting { list, until: turn.after(LIST_WAIT) }
            }
        }
    }

    /// Ends the wait for a list that has come, or with the reason why it will not.
    pub fn finish_lookups(&mut self, arrived: Key, failure: Option<&str>, turn: &mut Turn<'_>) {
        for Queued { command, lookup } in &mut self.queue {
            if let Order::Write(_, Value::Text(name)) = &command.order
                && matches!(lookup, Lookup::Waiting { list, .. } if *list == arrived)
            {
                *lookup = match failure {
                    Some(why) => Lookup::Failed(format!("cannot look the name up: {why}")),
                    None => self.lists.id_of(arrived, name).map_or_else(Lookup::Failed, Lookup::Found),
                };
            }
        }
        self.send_queued(turn);
    }

    pub fn send_queued(&mut self, turn: &mut Turn<'_>) {
        while let Some(Queued { command, lookup }) = self.queue.pop_front_if(|next| match next.lookup {
            Lookup::Waiting { until, .. } => turn.is_due(until),
            _ => true,
        }) {
            let sent = match (lookup, &command.order) {
                (Lookup::Waiting { .. }, _) => {
                    Err("the console did not give its list of names in time".into())
                }
                (Lookup::Failed(why), _) => Err(why),
                (Lookup::Found(id), Order::Write(key, _)) => self.write(*key, &id.into(), turn),
                (_, Order::Write(key, value)) => self.write(*key, value, turn),
                (_, Order::Send(text)) => send_raw(text, turn),
            };
            match sent {
                Ok((tag, awaits)) => self.writes.follow(command, tag, awaits, turn),
                Err(why) => turn.out.report(Report::Refused(command, why)),
            }
        }
    }

    fn write(
        &mut self,
        key: Key,
        value: &Value,
        turn: &mut Turn<'_>,
    ) -> Result<(Option<Tag>, Awaits), String> {
        let binding = self.points.binding(key.entry);
        let datum = binding.form.encode(value)?;
        let property = Item::new(binding.written_property(), datum.clone());
        let tag = Some(turn.request(Message::new(Operation::Set, self.points.object(key), [property])));

        let has_no_state = matches!(binding.form, Form::Output(_))
            && self.readings.is_missing(&Question::about(&self.points, key));
        if binding.asking == Asking::Never || has_no_state {
            outgoing::assume(&self.points, key, &datum, turn.out);
            return Ok((tag, Awaits::Assumed));
        }
        // No event follows a gain, or a write that changes nothing, and `$IND` may be ignored.
        self.read(key, turn);
        Ok((tag, Awaits::Value(value.clone())))
    }
}

/// Sends the text as it is, with a transaction id if it has none, so that a refusal can be traced.
fn send_raw(text: &str, turn: &mut Turn<'_>) -> Result<(Option<Tag>, Awaits), String> {
    let message = outgoing::read_raw(text)?;
    let (tag, added) = if message.has_system("TRXI") {
        (Tag::of(&message), String::new())
    } else {
        let tag = turn.new_tag();
        (Some(tag), format!(" ${}", tag.item()))
    };
    turn.out.stream.extend(format!("{}{added}\r\n", text.trim()).bytes());
    Ok((tag, Awaits::Nothing))
}
