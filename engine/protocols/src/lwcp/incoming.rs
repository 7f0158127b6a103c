//! What both drivers do with a message that arrives: read it, and tell scripts and points of it.

use std::collections::BTreeSet;

use airlogic_core::Value;
use airlogic_core::device::{Event, Flow, Interest, Key, Outbox, Report};

use super::PASSWORD;
use super::codec::{Datum, Frame, Item, Message, Object, Operation, find_word};
use super::points::Points;
use crate::text::{decode, excerpt};

/// Far more than there are fingers and contacts. It bounds what a faulty unit can make us keep.
const MAX_HELD: usize = 4096;

/// The message, without any password that the unit echoed, or why it is skipped.
pub(super) fn read(frame: &Frame, password: Option<&str>) -> Result<Message, String> {
    let Frame::Whole(bytes) = frame else { return Err("a message was too long".into()) };
    let may_hold_password =
        || [PASSWORD].into_iter().chain(password).any(|word| find_word(bytes, word).is_some());
    let mut message: Message = decode(bytes).parse().map_err(|error| {
        let shown = if may_hold_password() { "(it may hold a password)".into() } else { excerpt(bytes) };
        format!("{error}: {shown}")
    })?;
    // A unit's own kind of error message may quote the login in any way.
    if matches!(message.operation, Operation::Other(_)) && may_hold_password() {
        return Err("a message of an unknown kind may hold a password".into());
    }
    message.properties.retain(|property| !property.name.is(PASSWORD));
    Ok(message)
}

/// The message as scripts get it. Names are in small letters, since units write them in any case.
pub(super) fn event(message: &Message) -> Event {
    let kind = match message.operation {
        Operation::Event => "event",
        Operation::Indi => "indi",
        Operation::Ack => "ack",
        _ => "message",
    };
    let items = |items: &[Item]| {
        Value::map(items.iter().map(|item| (item.name.as_str().to_ascii_lowercase(), item_value(item))))
    };
    let object = message.object.as_ref().map_or("", Object::as_str);
    let fields = vec![
        ("operation", message.operation.name().to_ascii_uppercase().into()),
        ("object", object.to_ascii_lowercase().into()),
        ("properties", items(&message.properties)),
        ("system", items(&message.system)),
        ("status", message.failure().map_or("OK".into(), |status| status.name().into())),
    ];
    Event { kind, fields }
}

fn item_value(item: &Item) -> Value {
    let has_one_line = ["src_name", "ShowProfName", "input_uri"].iter().any(|name| item.name.is(name));
    match &item.value {
        Some(Datum::Literal(text)) if has_one_line => text.as_str().into(),
        Some(datum) => datum.to_value(),
        None => "".into(),
    }
}

/// The values that some properties give. A point whose value is unreadable becomes unknown.
pub(super) fn values(
    points: &Points,
    object: &Object,
    items: &[Item],
    out: &mut Outbox,
) -> Vec<(Key, Value)> {
    let mut values = Vec::new();
    for item in items {
        let Some(datum) = &item.value else { continue };
        for key in points.keys(object, item.name.as_str()) {
            if let Some(value) = points.binding(key.entry).form.decode(datum) {
                values.push((key, value));
            } else {
                let shown = excerpt(item.to_string().as_bytes());
                out.report(Report::Skipped(format!("`{object}` gave an unreadable value: {shown}")));
                out.report(Report::Unknown(key));
            }
        }
    }
    values
}

/// Which points are true now, so that the first press of a button is an edge like any other.
#[derive(Debug, Default)]
pub(super) struct Held(BTreeSet<Key>);

impl Held {
    pub fn contains(&self, key: Key) -> bool {
        self.0.contains(&key)
    }

    /// Forgets what is no longer watched, whose release may go unheard.
    pub fn retain(&mut self, interest: &Interest) {
        self.0.retain(|key| interest.covers(*key));
    }

    /// Reports the values of one message. A point that has just been pressed is first reported as
    /// released, because the engine takes no first value for an edge.
    pub fn report(
        &mut self,
        points: &Points,
        values: &[(Key, Value)],
        is_press: impl Fn(Key) -> bool,
        out: &mut Outbox,
    ) {
        let has_state = |key: &Key| points.catalogue.entry(key.entry).flow != Flow::Messages;
        for (key, value) in values.iter().filter(|(key, _)| has_state(key)) {
            if *value != Value::Bool(true) {
                self.0.remove(key);
            } else if self.0.len() < MAX_HELD && self.0.insert(*key) && is_press(*key) {
                out.value(*key, false);
                out.end_message();
            }
        }
        for (key, value) in values {
            out.value(*key, value.clone());
        }
        out.end_message();
    }
}
