//! A simulated accessory module and GPIO port on every channel.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airlogic_core::device::{Access, ClientId, Flow, Key, Replies, Simulator};
use airlogic_core::{Kind, Moment, Value};

use super::duplicates::Duplicates;
use super::sender::{Dialect, Sender};
use crate::lwcp::codec::{Datum, Framer, Item, Message, Object, Operation};
use crate::lwcp::incoming;
use crate::lwcp::points::Points;
use crate::lwcp::simulator::Pulses;

/// Every channel exists, so this bounds what clients can make the simulator remember.
const MAX_VALUES: usize = 4096;

pub(super) struct SimulatedModules {
    points: Arc<Points>,
    values: BTreeMap<Key, Value>,
    clients: BTreeSet<ClientId>,
    sender: Sender,
    duplicates: Duplicates,
    pulses: Pulses,
}

impl SimulatedModules {
    pub fn new(points: Arc<Points>, dialect: Dialect) -> Self {
        Self {
            points,
            values: BTreeMap::new(),
            clients: BTreeSet::new(),
            sender: Sender::new(dialect),
            duplicates: Duplicates::default(),
            pulses: Pulses::default(),
        }
    }

    fn serve(&mut self, now: Moment, request: &Message, out: &mut Replies) {
        let Some(object) = &request.object else { return };
        match request.operation {
            Operation::Set => {
                let mut ack = request.acknowledgement();
                for Item { name, value } in &request.properties {
                    let Some(datum) = value else { continue };
                    if !name.is("PULSE") || object.numbers_in("CH#.GPO#").is_none() {
                        self.store(object, name.as_str(), datum);
                    } else if let Err(status) = self.pulses.start(now, object, datum) {
                        ack.system.retain(|item| !item.name.is("STATUS"));
                        ack = ack.with(status.item());
                    }
                }
                self.tick(now, out);
                if request.has_system("ACK") || ack.failure().is_some() {
                    self.send(now, &ack, out);
                }
            }
            Operation::Get => {
                let items: Vec<_> =
                    request.properties.iter().filter_map(|item| self.indicate(object, item)).collect();
                if !items.is_empty() {
                    self.send(
                        now,
                        &Message::new(Operation::Indi, object.clone(), items).answering(request),
                        out,
                    );
                }
            }
            _ => {}
        }
    }

    fn indicate(&self, object: &Object, asked: &Item) -> Option<Item> {
        let key = *self.points.keys(object, asked.name.as_str()).first()?;
        let datum = self.points.binding(key.entry).form.encode(&self.read(key)?).ok()?;
        Some(Item::new(asked.name.clone(), datum))
    }

    fn store(&mut self, object: &Object, property: &str, datum: &Datum) {
        for key in self.points.keys(object, property) {
            let has_room = self.values.len() < MAX_VALUES || self.values.contains_key(&key);
            if let Some(value) = self.points.binding(key.entry).form.decode(datum).filter(|_| has_room) {
                self.values.insert(key, value);
            }
        }
    }

    fn send(&mut self, now: Moment, message: &Message, out: &mut Replies) {
        for datagram in self.sender.datagrams(now, message) {
            for client in &self.clients {
                out.send(*client, datagram.clone());
            }
        }
    }
}

impl Simulator for SimulatedModules {
    fn connect(&mut self, _now: Moment, client: ClientId, _out: &mut Replies) {
        self.clients.insert(client);
    }

    fn disconnect(&mut self, client: ClientId) {
        self.clients.remove(&client);
    }

    fn receive(&mut self, now: Moment, _client: ClientId, bytes: &[u8], out: &mut Replies) {
        for request in Framer::datagram(bytes).iter().filter_map(|frame| incoming::read(frame, None).ok()) {
            if !self.duplicates.is_copy(now, &request) {
                self.serve(now, &request, out);
            }
        }
    }

    fn operate(&mut self, now: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        let (entry, binding) = (self.points.catalogue.entry(key.entry), self.points.binding(key.entry));
        if entry.access == Access::Write {
            return Err(format!(
                "{} is set by the controller, not at the module",
                self.points.catalogue.name(key)
            ));
        }
        if entry.flow == Flow::State && self.read(key).as_ref() == Some(value) {
            return Ok(());
        }
        let property = self.sender.dialect.property(binding).unwrap_or_else(|| binding.property.clone());
        let (object, datum) = (self.points.object(key), self.sender.dialect.encode(binding, value)?);
        self.store(&object, property.as_str(), &datum);
        self.send(now, &Message::new(Operation::Event, object, [Item::new(property, datum)]), out);
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        let entry = self.points.catalogue.entry(key.entry);
        let at_rest = match entry.kind {
            Kind::Bool | Kind::Any => false.into(),
            Kind::Text => "".into(),
            number => number.accept(0.into()).ok()?,
        };
        self.values.get(&key).cloned().or((entry.flow == Flow::State).then_some(at_rest))
    }

    fn deadline(&self) -> Option<Moment> {
        self.pulses.deadline()
    }

    fn tick(&mut self, now: Moment, _out: &mut Replies) {
        for (output, state) in self.pulses.take_due(now) {
            self.store(&output, "STATE", &state);
        }
    }
}
