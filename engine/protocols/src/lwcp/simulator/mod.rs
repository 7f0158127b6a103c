//! A simulated console: its clients, and the protocol as it serves them.

mod desk;
mod install;
mod operator;
mod pulses;
mod stock;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airlogic_core::device::{ClientId, Interest, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};

use self::desk::Desk;
pub(super) use self::pulses::Pulses;
use super::PASSWORD;
use super::codec::{Datum, Frame, Framer, Item, Message, Name, Object, Operation, Status, value_of};
use super::points::Points;
use crate::text::decode;

/// Twice what our own session asks for at most.
const MAX_SUBSCRIPTIONS: usize = 8192;

pub(super) struct SimulatedConsole {
    desk: Desk,
    password: Option<String>,
    clients: BTreeMap<ClientId, Client>,
}

#[derive(Default)]
struct Client {
    framer: Framer,
    logged_in: bool,
    /// `None` stands for every property.
    subscriptions: BTreeSet<(Object, Option<Name>)>,
}

impl Client {
    fn follows(&self, event: &Message) -> bool {
        self.subscriptions.iter().any(|(outer, property)| {
            event.object.as_ref().is_some_and(|object| object.is_within(outer.as_str()))
                && property.as_ref().is_none_or(|name| value_of(&event.properties, name.as_str()).is_some())
        })
    }
}

impl SimulatedConsole {
    pub fn new(points: Arc<Points>, needed: &Interest, password: Option<String>) -> Self {
        Self { desk: Desk::new(points, needed), password, clients: BTreeMap::new() }
    }

    /// Carries a request out. Gives the properties to indicate, if that is its answer.
    fn serve(
        &mut self,
        now: Moment,
        client: ClientId,
        request: &Message,
    ) -> Result<Option<Vec<Item>>, Status> {
        let client = self.clients.get_mut(&client).ok_or_else(error)?;
        if request.operation == Operation::Login {
            let given = value_of(&request.properties, PASSWORD).and_then(Datum::text);
            client.logged_in = self.password.is_none() || given == self.password.as_deref();
            return if client.logged_in { Ok(None) } else { Err(Status::AuthorizationFailure) };
        }
        let object = request.object.as_ref().ok_or(Status::UnknownObject)?;
        let names = || request.properties.iter().map(|item| &item.name);
        let subscriptions = || {
            let whole = request.properties.is_empty().then_some(None);
            names().cloned().map(Some).chain(whole).map(|name| (object.clone(), name))
        };
        match request.operation {
            Operation::Get => self.desk.get(object, names()).map(Some),
            Operation::Set if self.password.is_some() && !client.logged_in => {
                Err(Status::AuthorizationFailure)
            }
            Operation::Set => {
                request.properties.iter().try_for_each(|item| self.desk.set(now, object, item))?;
                // What cannot be read is indicated as it was written.
                let read = || self.desk.get(object, names()).unwrap_or_else(|_| request.properties.clone());
                Ok(request.has_system("IND").then(read))
            }
            Operation::Sub if !self.desk.has(object) => Err(Status::UnknownObject),
            Operation::Sub if client.subscriptions.len() + request.properties.len() < MAX_SUBSCRIPTIONS => {
                client.subscriptions.extend(subscriptions());
                Ok(None)
            }
            Operation::Unsub => {
                client.subscriptions.retain(|held| {
                    !subscriptions().any(|ended| ended == *held || (ended.1.is_none() && ended.0 == held.0))
                });
                Ok(None)
            }
            _ => Err(error()),
        }
    }

    fn answer(&mut self, now: Moment, client: ClientId, frame: &Frame) -> Option<Message> {
        let request = match frame {
            Frame::Whole(bytes) => decode(bytes).parse::<Message>().ok(),
            Frame::TooLong => None,
        };
        let ack = Message { operation: Operation::Ack, object: None, properties: vec![], system: vec![] };
        let Some(request) = request else { return Some(ack.with(error().item())) };
        if request.operation == Operation::Ack {
            return None;
        }
        match self.serve(now, client, &request) {
            Ok(Some(items)) => {
                Some(Message::new(Operation::Indi, request.object.clone()?, items).answering(&request))
            }
            Ok(None) => request.has_system("ACK").then(|| ack.answering(&request)),
            Err(failure) => Some(ack.answering(&request).with(failure.item())),
        }
    }

    fn publish(&mut self, out: &mut Replies) {
        for event in std::mem::take(&mut self.desk.events) {
            for (id, _) in self.clients.iter().filter(|(_, client)| client.follows(&event)) {
                out.send(*id, event.line());
            }
        }
    }
}

/// The status for what has no code of its own.
fn error() -> Status {
    Status::Other("ERROR".into())
}

impl Simulator for SimulatedConsole {
    fn connect(&mut self, _now: Moment, client: ClientId, _out: &mut Replies) {
        self.clients.insert(client, Client::default());
    }

    fn disconnect(&mut self, client: ClientId) {
        self.clients.remove(&client);
    }

    fn receive(&mut self, now: Moment, client: ClientId, bytes: &[u8], out: &mut Replies) {
        let frames = self.clients.get_mut(&client).map(|client| client.framer.feed(bytes));
        for frame in frames.unwrap_or_default() {
            if let Some(answer) = self.answer(now, client, &frame) {
                out.send(client, answer.line());
            }
            self.publish(out);
        }
    }

    fn operate(&mut self, now: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        self.desk.operate(now, key, value)?;
        self.publish(out);
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        self.desk.read(key)
    }

    fn deadline(&self) -> Option<Moment> {
        self.desk.deadline()
    }

    fn tick(&mut self, now: Moment, out: &mut Replies) {
        self.desk.tick(now);
        self.publish(out);
    }
}
