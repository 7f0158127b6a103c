//! Livewire nodes, through the Livewire Routing Protocol: lines of text over TCP.

mod codec;
mod field;
mod passwords;
mod points;
mod session;
mod settings;
mod simulator;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::device::{
    Catalogue, Device, Driver, Interest, Key, Session, Simulator, Surroundings, Transport,
};

use codec::{Side, message};
use points::Point;
use settings::Settings;

/// Room for a whole row of attributes, and little enough for a small unit's line buffer.
const MAX_SEND_BYTES: usize = 1024;

pub(crate) const DRIVER: Driver = Driver {
    name: "lwrp",
    about: "Livewire audio and GPIO nodes",
    configure: |fields, faults| Box::new(Node(Arc::new(Settings::read(fields, faults)))),
};

struct Node(Arc<Settings>);

impl Device for Node {
    fn catalogue(&self) -> &Catalogue {
        &self.0.points.catalogue
    }

    fn transport(&self) -> Transport {
        Transport::Tcp(self.0.endpoint.clone())
    }

    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        let password = match &self.0.password {
            _ if surroundings.simulated => self.0.simulator.password.clone(),
            Some(secret) => secret.reveal(surroundings.folder)?,
            None => String::new(),
        };
        if password.contains(char::is_control) {
            return Err("the password has a line break or another control character in it".into());
        }
        Ok(Box::new(session::Client::new(Arc::clone(&self.0), &password, surroundings.listen_only)))
    }

    fn simulator(&self, needed: &Interest) -> Box<dyn Simulator> {
        Box::new(simulator::Unit::new(Arc::clone(&self.0), needed))
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        match self.0.points.meaning(key.entry) {
            Point::Field(field) => field.prepare(&value),
            Point::Message(_) => message::encode(&value.to_string()).map(|_| value),
            Point::Pin(_) | Point::Audio(..) => Ok(value),
        }
    }

    // These errors do not quote the text, which may hold a password.
    fn check_message(&self, text: &str) -> Result<(), String> {
        if text.trim().is_empty() {
            Err("there is nothing to send".into())
        } else if text.contains(char::is_control) {
            Err("a message is one line, without control characters".into())
        } else if text.len() > MAX_SEND_BYTES {
            Err(format!("a message has at most {MAX_SEND_BYTES} bytes"))
        } else if codec::Words::read(text.as_bytes()).is_none() {
            Err("a quoted value must end in a quote, before a space or the end of the line".into())
        } else {
            Ok(())
        }
    }

    fn confirms(&self, key: Key, written: &Value, read: &Value) -> bool {
        self.0.points.field(key).map_or(written == read, |field| field.confirms(written, read))
    }

    fn is_downstream(&self, switch: Key, listener: Key) -> bool {
        let points = &self.0.points;
        points.field(switch).is_some_and(|field| field.is_route())
            && matches!(points.meaning(listener.entry), Point::Audio(Side::Output, _))
            && switch.numbers[0] == listener.numbers[0]
    }
}
