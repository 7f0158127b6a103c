//! For drivers whose points are all declared by the user, and whose peers cannot be asked for a value.

use airlogic_core::Value;
use airlogic_core::device::{Catalogue, Entry, EntryId, Flow, Outbox, Report};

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
