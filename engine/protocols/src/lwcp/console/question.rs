//! What one `GET` asks.

use std::fmt;

use airlogic_core::device::Key;

use crate::lwcp::codec::{Datum, Item, Message, Name, Object, Operation, value_of};
use crate::lwcp::points::source_status::NO_SOURCE;
use crate::lwcp::points::{PROFILE, Place, Points, SOURCE};

/// Properties are asked for singly, since one that a unit lacks fails the whole `GET`, unless they
/// only make sense together.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    Source,
    Profile,
    /// A property that comes with the answer to `GET supv state`, and may not be had otherwise.
    Supervision(Name),
    Single(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Question {
    pub object: Object,
    pub topic: Topic,
}

impl Question {
    /// The question whose answer gives this point.
    pub fn about(points: &Points, key: Key) -> Self {
        let binding = points.binding(key.entry);
        let among = |names: &[&str]| names.iter().any(|name| binding.property.is(name));
        let topic = match binding.place {
            Place::Shape("supv") => Topic::Supervision(binding.property.clone()),
            _ if among(&SOURCE) => Topic::Source,
            _ if among(&PROFILE) => Topic::Profile,
            _ => Topic::Single(binding.property.clone()),
        };
        Self { object: points.object(key), topic }
    }

    /// Sorts before every other question about `object`.
    pub fn first_about(object: &Object) -> Self {
        Self { object: object.clone(), topic: Topic::Source }
    }

    pub fn message(&self) -> Message {
        let asked = match &self.topic {
            Topic::Supervision(_) => vec![Item::bare("state")],
            _ => self.properties().map(|name| Item::bare(name.to_owned())).collect(),
        };
        Message::new(Operation::Get, self.object.clone(), asked)
    }

    pub fn concerns(&self, item: &Item) -> bool {
        self.properties().any(|name| item.name.is(name))
    }

    pub fn is_answered_by(&self, items: &[Item]) -> bool {
        let has = |name| value_of(items, name).is_some();
        let is_empty_input = self.topic == Topic::Source
            && value_of(items, "src_id").and_then(Datum::integer) == Some(NO_SOURCE)
            && has("src_stat");
        is_empty_input || self.properties().all(has)
    }

    fn properties(&self) -> impl Iterator<Item = &str> {
        let (group, single): (&[&str], _) = match &self.topic {
            Topic::Source => (&SOURCE, None),
            Topic::Profile => (&PROFILE, None),
            Topic::Supervision(name) | Topic::Single(name) => (&[], Some(name.as_str())),
        };
        group.iter().copied().chain(single)
    }
}

impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{} {}`", self.object, self.properties().collect::<Vec<_>>().join(","))
    }
}
