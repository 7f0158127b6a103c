//! A message, and how it is written.

use std::fmt;

use super::{Datum, Name, Object, Status};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operation {
    Login,
    Set,
    Get,
    Indi,
    Event,
    Sub,
    Unsub,
    Ack,
    Other(Name),
}

impl Operation {
    pub(super) fn named(name: Name) -> Self {
        [Self::Indi, Self::Event, Self::Ack, Self::Set, Self::Get, Self::Sub, Self::Unsub, Self::Login]
            .into_iter()
            .find(|known| name.is(known.name()))
            .unwrap_or(Self::Other(name))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Login => "LOGIN",
            Self::Set => "SET",
            Self::Get => "GET",
            Self::Indi => "INDI",
            Self::Event => "EVENT",
            Self::Sub => "SUB",
            Self::Unsub => "UNSUB",
            Self::Ack => "ACK",
            Self::Other(name) => name.as_str(),
        }
    }
}

/// A property or a system item.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Item {
    pub name: Name,
    pub value: Option<Datum>,
}

impl Item {
    pub fn new(name: impl Into<Name>, value: Datum) -> Self {
        Self { name: name.into(), value: Some(value) }
    }

    pub fn bare(name: impl Into<Name>) -> Self {
        Self { name: name.into(), value: None }
    }
}

/// The value of the item that has this name.
pub(crate) fn value_of<'a>(items: &'a [Item], name: &str) -> Option<&'a Datum> {
    items.iter().rfind(|item| item.name.is(name))?.value.as_ref()
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Message {
    pub operation: Operation,
    pub object: Option<Object>,
    pub properties: Vec<Item>,
    /// Their names are without the `$`.
    pub system: Vec<Item>,
}

impl Message {
    pub fn new(operation: Operation, object: Object, properties: impl IntoIterator<Item = Item>) -> Self {
        Self { operation, object: Some(object), properties: Vec::from_iter(properties), system: Vec::new() }
    }

    /// Adds a system item.
    pub fn with(mut self, item: Item) -> Self {
        self.system.push(item);
        self
    }

    /// Makes this a part of `request`'s transaction, if that has one.
    pub fn answering(mut self, request: &Self) -> Self {
        self.system.extend(request.transaction().map(|id| Item::new("TRXI", id.clone())));
        self
    }

    /// The `ACK` for this message. It names the channel, by which multicast receivers select.
    pub fn acknowledgement(&self) -> Self {
        let object = self.object.as_ref().map(Object::root);
        Self { operation: Operation::Ack, object, properties: Vec::new(), system: Vec::new() }.answering(self)
    }

    pub fn has_system(&self, name: &str) -> bool {
        self.system.iter().any(|item| item.name.is(name))
    }

    pub fn transaction(&self) -> Option<&Datum> {
        value_of(&self.system, "TRXI")
    }

    /// The status, unless it is OK.
    pub fn failure(&self) -> Option<Status> {
        Status::failure(value_of(&self.system, "STATUS")?)
    }

    /// The bytes for the wire.
    pub fn line(&self) -> Vec<u8> {
        format!("{self}\r\n").into_bytes()
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)?;
        self.value.iter().try_for_each(|value| write!(f, "={value}"))
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.operation.name())?;
        if let Some(object) = &self.object {
            write!(f, " {object}")?;
        }
        for (index, property) in self.properties.iter().enumerate() {
            write!(f, "{}{property}", if index == 0 { ' ' } else { ',' })?;
        }
        self.system.iter().try_for_each(|item| write!(f, " ${item}"))
    }
}
