//! `SUB` and `UNSUB`.

use std::collections::{BTreeMap, BTreeSet};

use airlogic_core::device::Key;

use super::line::{Tag, Turn};
use crate::lwcp::codec::{Item, Message, Name, Object, Operation};
use crate::lwcp::points::{PROFILE, Place, Points};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subscription {
    object: Object,
    property: Option<Name>,
}

impl Subscription {
    pub fn whole(object: Object) -> Self {
        Self { object, property: None }
    }

    /// The one that tells of a point's changes, in the form that the document gives for its object.
    pub fn to(points: &Points, key: Key) -> Option<Self> {
        let binding = points.binding(key.entry);
        if !binding.announced {
            return None;
        }
        let object = points.object(key);
        if let Some(class) = ["VMIX", "VMODE"].into_iter().find(|class| object.is_within(class)) {
            return Some(Self::whole(Object::new(class)));
        }
        let property = if PROFILE.iter().any(|name| binding.property.is(name)) {
            Some("ShowProfStat".into())
        } else {
            let is_single = matches!(binding.place, Place::Fixed(_))
                || ["CH", "MOD_USER"].iter().any(|class| object.is_within(class));
            is_single.then(|| binding.property.clone())
        };
        Some(Self { object, property })
    }

    pub fn message(&self, operation: Operation) -> Message {
        Message::new(operation, self.object.clone(), self.property.clone().map(Item::bare))
    }

    fn overlaps(&self, other: &Self) -> bool {
        let holds = |outer: &Self, inner: &Self| {
            outer.property.is_none() && inner.object.is_within(outer.object.as_str())
        };
        holds(self, other) || holds(other, self)
    }
}

#[derive(Debug)]
struct Sent {
    tag: Tag,
    refused: bool,
}

/// What has been subscribed to on this connection.
#[derive(Debug, Default)]
pub(super) struct Subscriptions(BTreeMap<Subscription, Sent>);

impl Subscriptions {
    pub fn adjust(&mut self, wanted: &BTreeSet<Subscription>, turn: &mut Turn<'_>) {
        self.0.retain(|subscription, _| {
            // Ending one that overlaps another might end that too, so it lasts as long.
            let keep =
                wanted.contains(subscription) || wanted.iter().any(|other| other.overlaps(subscription));
            if !keep {
                turn.request(subscription.message(Operation::Unsub));
            }
            keep
        });
        for subscription in wanted {
            if !self.0.contains_key(subscription) {
                self.renew(subscription, turn);
            }
        }
    }

    pub fn renew(&mut self, subscription: &Subscription, turn: &mut Turn<'_>) {
        let tag = turn.request(subscription.message(Operation::Sub));
        self.0.insert(subscription.clone(), Sent { tag, refused: false });
    }

    /// Notes a refusal, and gives the subscription that it was for.
    pub fn refuse(&mut self, tag: Tag) -> Option<&Subscription> {
        let (subscription, sent) = self.0.iter_mut().find(|(_, sent)| sent.tag == tag)?;
        sent.refused = true;
        Some(subscription)
    }

    pub fn is_refused(&self, subscription: &Subscription) -> bool {
        self.0.get(subscription).is_some_and(|sent| sent.refused)
    }
}
