//! The `text` driver: lines over TCP or UDP, for playout systems and switchers.

mod framing;
mod session;
mod simulator;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use airlogic_core::device::{
    Access, Catalogue, Device, Driver, Entry, Flow, Interest, Key, Session, Simulator, Surroundings,
    Transport,
};
use airlogic_core::files::{Faults, Fields};
use airlogic_core::{Kind, Value};

use self::framing::Framing;
use self::session::TextSession;
use self::simulator::SimulatedPeer;
use crate::peer::Peer;

pub(crate) const DRIVER: Driver = Driver {
    name: "text",
    about: "Lines of text over TCP or UDP",
    configure: |fields, faults| Box::new(TextDevice(Settings::read(fields, faults).into())),
};

struct Settings {
    peer: Peer,
    framing: Framing,
    catalogue: Catalogue,
    line: Key,
    /// Where we are called.
    clients: Option<Key>,
}

impl Settings {
    fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let is_stream =
            fields.optional("protocol", faults, |node| node.choice(&[("tcp", true), ("udp", false)]));
        let framing = Framing::read(fields, faults);
        let peer = Peer::read(fields, is_stream.unwrap_or(true), |probe| framing.encode(probe), faults);
        let access = if peer.check_sending().is_ok() { Access::ReadWrite } else { Access::Read };
        let mut catalogue = Catalogue::default();
        let line = Entry::new("line", &[], Kind::Text, "Each line that is heard; a write sends one");
        let line = catalogue.add(line.access(access).flow(Flow::Messages)).key([]);
        let clients = matches!(peer.transport, Transport::TcpListener(_)).then(|| {
            catalogue.add(Entry::new("clients", &[], Kind::INTEGER, "How many clients are connected")).key([])
        });
        Self { peer, framing, catalogue, line, clients }
    }
}

struct TextDevice(Arc<Settings>);

impl Device for TextDevice {
    fn catalogue(&self) -> &Catalogue {
        &self.0.catalogue
    }

    fn transport(&self) -> Transport {
        self.0.peer.transport.clone()
    }

    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        Ok(Box::new(TextSession::new(self.0.clone(), surroundings)))
    }

    fn simulator(&self, _: &Interest) -> Box<dyn Simulator> {
        Box::new(SimulatedPeer::new(self.0.clone()))
    }

    fn prepare(&self, _: Key, value: Value) -> Result<Value, String> {
        self.check_message(&value.to_string()).map(|()| value)
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        self.0.peer.check_sending()?;
        self.0.framing.encode(text).map(drop)
    }
}
