//! A peer that remembers what it is sent, answers the probe, and sends what is done at its panel.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airlogic_core::device::{ClientId, EntryId, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};

use super::Settings;
use crate::osc::codec;

pub(super) struct SimulatedPeer {
    settings: Arc<Settings>,
    clients: BTreeSet<ClientId>,
    values: BTreeMap<EntryId, Value>,
}

impl SimulatedPeer {
    pub fn new(settings: Arc<Settings>) -> Self {
        let entries = settings.catalogue.entries();
        let values = entries.filter_map(|(point, entry)| Some((point, entry.initial.clone()?))).collect();
        Self { settings, clients: BTreeSet::new(), values }
    }
}

impl Simulator for SimulatedPeer {
    fn connect(&mut self, _: Moment, client: ClientId, _: &mut Replies) {
        self.clients.insert(client);
    }

    fn disconnect(&mut self, client: ClientId) {
        self.clients.remove(&client);
    }

    fn receive(&mut self, _: Moment, client: ClientId, bytes: &[u8], out: &mut Replies) {
        if self.settings.peer.probe.as_deref() == Some(bytes) {
            return out.send(client, codec::encode("/simulator/alive", []));
        }
        for message in codec::decode(bytes).unwrap_or_default() {
            if let Some(&point) = self.settings.by_address.get(&message.addr)
                && let Ok(value) = self.settings.point(point).value_of(&message.args)
            {
                self.values.insert(point, value);
            }
        }
    }

    fn operate(&mut self, _: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        let point = self.settings.point(key.entry);
        let datagram = codec::encode(&point.address, point.arguments_for(value)?);
        self.clients.iter().for_each(|client| out.send(*client, datagram.clone()));
        self.values.insert(key.entry, value.clone());
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        self.values.get(&key.entry).cloned()
    }

    fn deadline(&self) -> Option<Moment> {
        None
    }

    fn tick(&mut self, _: Moment, _: &mut Replies) {}
}
