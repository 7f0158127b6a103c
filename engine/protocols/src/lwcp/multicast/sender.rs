//! How messages are written to the group, in either dialect.

use airlogic_core::device::Key;
use airlogic_core::{Moment, Value};

use super::duplicates::is_identified;
use crate::lwcp::codec::{Datum, Item, Message, Name, Operation, id_after};
use crate::lwcp::points::{Binding, Points};

/// How accessory modules are spoken to. Both ways are always understood, and GPIO has only the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Dialect {
    /// As in the protocol's document.
    Classic,
    /// Other property names, single quotes, no `$MSGI` and no line end.
    Newer,
}

impl Dialect {
    pub fn property(self, binding: &Binding) -> Option<Name> {
        binding.newer_property.filter(|_| self == Self::Newer).map(Name::from)
    }

    pub fn encode(self, binding: &Binding, value: &Value) -> Result<Datum, String> {
        Ok(match binding.form.encode(value)? {
            // An apostrophe would end the text.
            Datum::Literal(text) if self.property(binding).is_some() => {
                Datum::SingleQuoted(text.replace('\'', "`"))
            }
            datum => datum,
        })
    }

    pub fn set(self, points: &Points, key: Key, datum: Datum) -> Message {
        let binding = points.binding(key.entry);
        let property = self.property(binding).unwrap_or_else(|| binding.written_property());
        Message::new(Operation::Set, points.object(key), [Item::new(property, datum)])
    }
}

#[derive(Debug)]
pub(super) struct Sender {
    pub dialect: Dialect,
    last_id: Option<i64>,
}

impl Sender {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, last_id: None }
    }

    /// The datagrams for a message: two copies, marked as such where the dialect can.
    pub fn datagrams(&mut self, now: Moment, message: &Message) -> Vec<Vec<u8>> {
        self.datagrams_as(now, message, &message.to_string())
    }

    /// The same for a message that is to be spelled as `text`.
    pub fn datagrams_as(&mut self, now: Moment, message: &Message, text: &str) -> Vec<Vec<u8>> {
        let is_for_module = message.object.as_ref().is_some_and(|object| object.is_within("LwCH"));
        let (datagram, copies) = if self.dialect == Dialect::Newer && is_for_module {
            // Without an id, only what can be done twice without harm is sent twice.
            (text.to_owned(), if message.operation == Operation::Set { 2 } else { 1 })
        } else if is_identified(message) {
            (format!("{text}\r\n"), 2)
        } else {
            (format!("{text} $MSGI={}\r\n", self.next_id(now)), 2)
        };
        vec![datagram.into_bytes(); copies]
    }

    /// Ids should differ from every other sender's, and from our own before a restart. The
    /// nanoseconds of the first message are as good as a random start.
    fn next_id(&mut self, now: Moment) -> i64 {
        let last = self.last_id.unwrap_or_else(|| now.since(Moment::START).subsec_nanos().into());
        *self.last_id.insert(id_after(last))
    }
}
