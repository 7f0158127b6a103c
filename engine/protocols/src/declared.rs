//! For drivers whose points are all declared by the user, and whose peers cannot be asked for a value.

use airlogic_core::device::{Access, Catalogue, Entry, EntryId, Flow, Outbox, Report};
use airlogic_core::files::{Faults, Fields, Node};
use airlogic_core::{Kind, Value};

const ACCESSES: [(&str, Access); 3] =
    [("read", Access::Read), ("write", Access::Write), ("read_write", Access::ReadWrite)];

/// A declared point's `access:`, `messages:` and `initial:`.
#[derive(Default)]
pub(crate) struct Usage<'a> {
    pub access: Option<Access>,
    has_messages: bool,
    initial: Option<&'a Node>,
}

impl<'a> Usage<'a> {
    pub fn read(fields: &mut Fields<'a>, faults: &mut Faults) -> Self {
        Self {
            access: fields.optional("access", faults, |node| node.choice(&ACCESSES)),
            has_messages: fields.optional("messages", faults, Node::boolean).unwrap_or(false),
            initial: fields.get("initial"),
        }
    }

    pub fn entry(&self, name: &str, kind: Kind, about: String, faults: &mut Faults) -> Entry {
        let access = self.access.unwrap_or(Access::ReadWrite);
        let flow = if self.has_messages { Flow::Messages } else { Flow::State };
        let mut entry = Entry::new(name, &[], kind, about).access(access).flow(flow);
        entry.initial = self.initial.and_then(|node| {
            faults.take(match (flow, access) {
                (Flow::Messages, _) => Err(node.error("a point that carries messages has no first value")),
                (_, Access::Write) => {
                    Err(node.error("a point that is only written has the value last written"))
                }
                _ => node.parse(|text| kind.parse(text)),
            })
        });
        entry
    }
}

/// What a session has reported of each point, since it cannot ask again.
pub(crate) struct Values(Vec<Held>);

struct Held {
    has_messages: bool,
    /// Until it is reported, or something else is.
    initial: Option<Value>,
    value: Option<Value>,
}

impl Values {
    pub fn new(catalogue: &Catalogue) -> Self {
        let held = |(_, entry): (_, &Entry)| Held {
            has_messages: entry.flow == Flow::Messages,
            initial: entry.initial.clone(),
            value: None,
        };
        Self(catalogue.entries().map(held).collect())
    }

    pub fn get(&self, point: EntryId) -> Option<&Value> {
        self.0[point.0 as usize].value.as_ref()
    }

    pub fn report(&mut self, point: EntryId, value: Option<Value>, out: &mut Outbox) {
        let held = &mut self.0[point.0 as usize];
        if !held.has_messages {
            (held.initial, held.value) = (None, value.clone());
        }
        out.report(value.map_or(Report::Unknown(point.key([])), |value| Report::Value(point.key([]), value)));
    }

    /// Gives a point its `initial:` value, unless it has had a value.
    pub fn assume(&mut self, point: EntryId, out: &mut Outbox) {
        if let Some(initial) = self.0[point.0 as usize].initial.take() {
            self.report(point, Some(initial), out);
        }
    }

    pub fn assume_all(&mut self, out: &mut Outbox) {
        (0..self.0.len() as u32).for_each(|point| self.assume(EntryId(point), out));
        out.end_message();
    }

    /// For points that have only now become of interest.
    pub fn repeat_all(&self, out: &mut Outbox) {
        for (point, held) in (0..).map(EntryId).zip(&self.0) {
            held.value.iter().for_each(|value| out.value(point.key([]), value.clone()));
        }
        out.end_message();
    }
}
