//! The `lwcp-multicast` driver: accessory modules and channel GPIO, from the console's side.

mod duplicates;
mod sender;
mod session;
mod simulator;

use std::net::Ipv4Addr;
use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::device::{
    Catalogue, Device, Driver, Interest, Key, Session, Simulator, Surroundings, Transport,
};
use airlogic_core::files::{Fault, Faults, Fields, Node};

use self::sender::Dialect;
use self::session::MulticastSession;
use self::simulator::SimulatedModules;
use super::points::Points;
use super::{outgoing, read_levels};

pub(crate) const MULTICAST: Driver =
    Driver { name: "lwcp-multicast", about: "Livewire accessory modules and channel GPIO", configure };

const GROUP: Ipv4Addr = Ipv4Addr::new(239, 192, 255, 4);
const FROM_MODULES: u16 = 4011;
const TO_MODULES: u16 = 4012;

/// What fits an Ethernet frame with a `$MSGI` added. A module may not put fragments together.
const MAX_MESSAGE_BYTES: usize = 1400;

struct Group {
    transport: Transport,
    dialect: Dialect,
    points: Arc<Points>,
}

fn configure(fields: &mut Fields<'_>, faults: &mut Faults) -> Box<dyn Device> {
    let levels = read_levels(fields, faults);
    let mut points = Points::of_accessories(&levels);
    points.add_custom(fields, &levels, faults);
    let port = |node: &Node| node.integer(1..=u16::MAX);
    let transport = Transport::Multicast {
        group: fields.optional("group", faults, read_group).unwrap_or(GROUP),
        from_devices: fields.optional("listen_port", faults, port).unwrap_or(FROM_MODULES),
        to_devices: fields.optional("send_port", faults, port).unwrap_or(TO_MODULES),
        interface: fields.optional("interface", faults, read_interface).unwrap_or(Ipv4Addr::UNSPECIFIED),
    };
    let dialects = [("classic", Dialect::Classic), ("newer", Dialect::Newer)];
    let dialect =
        fields.optional("dialect", faults, |node| node.choice(&dialects)).unwrap_or(Dialect::Classic);
    Box::new(Group { transport, dialect, points: Arc::new(points) })
}

fn read_group(node: &Node) -> Result<Ipv4Addr, Fault> {
    let group = node.text()?.parse().ok().filter(Ipv4Addr::is_multicast);
    group.ok_or_else(|| node.error(format!("expected a multicast address, such as {GROUP}")))
}

fn read_interface(node: &Node) -> Result<Ipv4Addr, Fault> {
    let address = node.text()?.parse().ok().filter(|address: &Ipv4Addr| !address.is_multicast());
    address.ok_or_else(|| {
        node.error("expected this computer's address on the Livewire network, such as 192.0.2.5")
    })
}

fn check_size(bytes: usize) -> Result<(), String> {
    if bytes > MAX_MESSAGE_BYTES {
        return Err(format!("a multicast message holds at most {MAX_MESSAGE_BYTES} bytes"));
    }
    Ok(())
}

impl Device for Group {
    fn catalogue(&self) -> &Catalogue {
        &self.points.catalogue
    }

    fn transport(&self) -> Transport {
        self.transport.clone()
    }

    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        Ok(Box::new(MulticastSession::new(Arc::clone(&self.points), self.dialect, surroundings.listen_only)))
    }

    fn simulator(&self, _needed: &Interest) -> Box<dyn Simulator> {
        Box::new(SimulatedModules::new(Arc::clone(&self.points), self.dialect))
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        let binding = self.points.binding(key.entry);
        let datum = self.dialect.encode(binding, &value)?;
        check_size(self.dialect.set(&self.points, key, datum.clone()).line().len())?;
        Ok(binding.form.read_back(&datum, value))
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        outgoing::read_raw(text)?;
        check_size(text.len())
    }

    fn confirms(&self, key: Key, written: &Value, read: &Value) -> bool {
        self.points.binding(key.entry).form.confirms(written, read)
    }
}
