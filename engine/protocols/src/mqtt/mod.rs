//! The `mqtt` driver: topics on a broker as points, and the station's points as topics. MQTT 3.1.1.

mod payload;
mod session;
mod settings;
mod simulator;
#[cfg(test)]
mod tests;
mod wire;

use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::device::{
    Catalogue, Device, Driver, Interest, Key, Session, Simulator, Surroundings, Transport,
};
use airlogic_core::files::Node;

use self::session::MqttSession;
use self::settings::Settings;
use self::simulator::SimulatedBroker;

pub(crate) const DRIVER: Driver = Driver {
    name: "mqtt",
    about: "An MQTT broker",
    configure: |fields, faults| Box::new(Broker(Settings::read(fields, faults).into())),
};

struct Broker(Arc<Settings>);

impl Device for Broker {
    fn catalogue(&self) -> &Catalogue {
        &self.0.catalogue
    }

    fn transport(&self) -> Transport {
        self.0.transport.clone()
    }

    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        Ok(Box::new(MqttSession::new(self.0.clone(), surroundings)?))
    }

    fn simulator(&self, _: &Interest) -> Box<dyn Simulator> {
        Box::new(SimulatedBroker::new(self.0.clone()))
    }

    fn mirrored(&self) -> &[Node] {
        &self.0.publishing.points
    }

    // A last will is given only when connecting, and a broker allows one connection for each id.
    fn is_exclusive(&self) -> bool {
        !self.mirrored().is_empty() || self.0.client_id.is_some()
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        let form = &self.0.point(key.entry).form;
        let payload = form.encode(&value);
        wire::check_payload(&payload)?;
        form.decode(payload.as_bytes())?
            .into_value()
            .ok_or_else(|| format!("{} would read as unknown", value.quoted()))
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        parse_message(text).map(drop)
    }
}

/// Reads the text of a `send`: a topic, a space, and the payload.
fn parse_message(text: &str) -> Result<(&str, &str), String> {
    let (topic, payload) = text.split_once(' ').unwrap_or((text, ""));
    wire::check_topic(topic)?;
    wire::check_payload(payload)?;
    Ok((topic, payload))
}
