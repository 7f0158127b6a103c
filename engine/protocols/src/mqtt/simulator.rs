//! A small broker that takes any login, together with the devices behind the declared points.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airlogic_core::device::{ClientId, EntryId, Flow, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};
use bytes::Bytes;
use rumqttc::mqttbytes::v4::{
    ConnAck, ConnectReturnCode, Packet, PubAck, PubComp, PubRec, Publish, SubAck, Subscribe,
    SubscribeReasonCode, UnsubAck,
};
use rumqttc::mqttbytes::{QoS, matches};

use super::payload::Reading;
use super::settings::Settings;
use super::wire::{self, Frame, Reader};
use crate::text;

/// Of retained topics, and of one client's subscriptions: more than a station declares.
const MAX_TOPICS: usize = 4096;

pub(super) struct SimulatedBroker {
    settings: Arc<Settings>,
    clients: BTreeMap<ClientId, Client>,
    retained: BTreeMap<String, Bytes>,
    /// Of clients that have gone, until the next tick.
    wills: Vec<Publish>,
    values: BTreeMap<EntryId, Value>,
}

#[derive(Default)]
struct Client {
    reader: Reader,
    filters: BTreeSet<String>,
    will: Option<Publish>,
}

impl SimulatedBroker {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            settings,
            clients: BTreeMap::new(),
            retained: BTreeMap::new(),
            wills: Vec::new(),
            values: BTreeMap::new(),
        }
    }

    fn serve(&mut self, id: ClientId, packet: Packet, out: &mut Replies) {
        let Some(client) = self.clients.get_mut(&id) else { return };
        match packet {
            Packet::Connect(connect) => {
                client.will =
                    connect.last_will.map(|will| wire::publication(&will.topic, will.message, will.retain));
                send(id, &Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)), out);
            }
            Packet::Subscribe(request) => self.subscribe(id, request, out),
            Packet::Unsubscribe(request) => {
                client.filters.retain(|filter| !request.topics.contains(filter));
                send(id, &Packet::UnsubAck(UnsubAck::new(request.pkid)), out);
            }
            Packet::Publish(message) => {
                match message.qos {
                    QoS::AtMostOnce => {}
                    QoS::AtLeastOnce => send(id, &Packet::PubAck(PubAck::new(message.pkid)), out),
                    QoS::ExactlyOnce => send(id, &Packet::PubRec(PubRec::new(message.pkid)), out),
                }
                self.distribute(&message, out);
                self.obey(&message, out);
            }
            Packet::PubRel(release) => send(id, &Packet::PubComp(PubComp::new(release.pkid)), out),
            Packet::PingReq => send(id, &Packet::PingResp, out),
            Packet::Disconnect => client.will = None,
            _ => {}
        }
    }

    fn subscribe(&mut self, id: ClientId, request: Subscribe, out: &mut Replies) {
        let Some(client) = self.clients.get_mut(&id) else { return };
        let filters: Vec<String> = request.filters.into_iter().map(|filter| filter.path).collect();
        let has_room = client.filters.len() + filters.len() <= MAX_TOPICS;
        let code = if has_room {
            SubscribeReasonCode::Success(QoS::AtMostOnce)
        } else {
            SubscribeReasonCode::Failure
        };
        send(id, &Packet::SubAck(SubAck::new(request.pkid, vec![code; filters.len()])), out);
        if has_room {
            for (topic, payload) in self.retained.iter().filter(|(topic, _)| is_wanted(topic, &filters)) {
                send(id, &Packet::Publish(wire::publication(topic, payload.clone(), true)), out);
            }
            client.filters.extend(filters);
        }
    }

    fn distribute(&mut self, message: &Publish, out: &mut Replies) {
        let topic = text::decode(&message.topic);
        if message.retain {
            self.retained.remove(&*topic);
            if !message.payload.is_empty() && self.retained.len() < MAX_TOPICS {
                self.retained.insert(topic.to_string(), message.payload.clone());
            }
        }
        let live = Packet::Publish(wire::publication(&topic, message.payload.clone(), false));
        for (id, _) in self.clients.iter().filter(|(_, client)| is_wanted(&topic, &client.filters)) {
            send(*id, &live, out);
        }
    }

    /// Does what the devices would: each takes its value, and confirms a command on its own topic.
    fn obey(&mut self, message: &Publish, out: &mut Replies) {
        let settings = self.settings.clone();
        for (id, entry) in settings.catalogue.entries() {
            let point = settings.point(id);
            if (message.topic == point.topic || message.topic == point.write_topic())
                && let Ok(Reading::Value(value)) = point.form.decode(&message.payload)
            {
                if message.topic != point.topic && entry.flow == Flow::State {
                    self.announce(id, &value, out);
                }
                self.values.insert(id, value);
            }
        }
    }

    fn announce(&mut self, id: EntryId, value: &Value, out: &mut Replies) {
        let (point, is_state) =
            (self.settings.point(id), self.settings.catalogue.entry(id).flow == Flow::State);
        self.distribute(&wire::publication(&point.topic, point.form.encode(value), is_state), out);
    }
}

impl Simulator for SimulatedBroker {
    fn connect(&mut self, _: Moment, client: ClientId, _: &mut Replies) {
        self.clients.insert(client, Client::default());
    }

    fn disconnect(&mut self, client: ClientId) {
        self.wills.extend(self.clients.remove(&client).and_then(|client| client.will));
    }

    fn receive(&mut self, _: Moment, id: ClientId, bytes: &[u8], out: &mut Replies) {
        self.clients.entry(id).and_modify(|client| client.reader.feed(bytes));
        while let Some(client) = self.clients.get_mut(&id) {
            match client.reader.next() {
                Ok(Some(Frame::Packet(packet))) => self.serve(id, packet, out),
                Ok(Some(Frame::TooLong(_))) => {}
                Ok(None) => break,
                Err(_) => return out.hang_ups.push(id),
            }
        }
    }

    fn operate(&mut self, _: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        self.announce(key.entry, value, out);
        self.values.insert(key.entry, value.clone());
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        self.values.get(&key.entry).or(self.settings.catalogue.entry(key.entry).initial.as_ref()).cloned()
    }

    fn deadline(&self) -> Option<Moment> {
        (!self.wills.is_empty()).then_some(Moment::START)
    }

    fn tick(&mut self, _: Moment, out: &mut Replies) {
        std::mem::take(&mut self.wills).iter().for_each(|will| self.distribute(will, out));
    }
}

fn is_wanted<'a>(topic: &str, filters: impl IntoIterator<Item = &'a String>) -> bool {
    filters.into_iter().any(|filter| filter == topic || matches(topic, filter))
}

fn send(client: ClientId, packet: &Packet, out: &mut Replies) {
    if let Ok(bytes) = wire::encode(packet) {
        out.send(client, bytes);
    }
}
