//! The `osc` driver: any program or surface that speaks OSC over UDP.

mod point;
mod session;
mod simulator;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::device::{
    Access, Catalogue, Device, Driver, EntryId, Interest, Key, Session, Simulator, Surroundings, Transport,
};
use airlogic_core::files::{Faults, Fields};
use rustc_hash::FxHashMap;

use self::point::Point;
use self::session::OscSession;
use self::simulator::SimulatedPeer;
use super::{codec, syntax};
use crate::custom::{self, Custom, Usage};
use crate::peer::Peer;

pub(crate) const DRIVER: Driver = Driver {
    name: "osc",
    about: "Anything that speaks OSC over UDP",
    configure: |fields, faults| Box::new(OscDevice(Settings::read(fields, faults).into())),
};

struct Settings {
    peer: Peer,
    catalogue: Catalogue,
    /// By entry.
    points: Vec<Point>,
    by_address: FxHashMap<String, EntryId>,
}

impl Settings {
    fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let peer = Peer::read(fields, false, encode_message, faults);
        let mut settings = Self {
            peer,
            catalogue: Catalogue::default(),
            points: Vec::new(),
            by_address: FxHashMap::default(),
        };
        let declared = custom::read_with(fields, &settings.catalogue, faults, |fields, faults| {
            (Usage::read_with_initial(fields, faults), fields.get("send_as"))
        });
        for Custom { name, address, kind, options: (mut usage, send_as) } in declared {
            if let Err(why) = settings.peer.check_sending() {
                if matches!(usage.access, Some(Access::Write | Access::ReadWrite)) {
                    faults.add(address.error(why));
                }
                usage.access = Some(Access::Read);
            }
            let point = Point::read(address, kind, send_as, faults);
            let entry =
                settings.catalogue.add(usage.entry(name, kind, format!("`{}`", point.address), faults));
            if settings.by_address.insert(point.address.clone(), entry).is_some() {
                faults.add(address.error("another point has this address"));
            }
            settings.points.push(point);
        }
        settings
    }

    fn point(&self, entry: EntryId) -> &Point {
        &self.points[entry.0 as usize]
    }
}

struct OscDevice(Arc<Settings>);

impl Device for OscDevice {
    fn catalogue(&self) -> &Catalogue {
        &self.0.catalogue
    }

    fn transport(&self) -> Transport {
        self.0.peer.transport.clone()
    }

    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        Ok(Box::new(OscSession::new(self.0.clone(), surroundings)))
    }

    fn simulator(&self, _: &Interest) -> Box<dyn Simulator> {
        Box::new(SimulatedPeer::new(self.0.clone()))
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        let point = self.0.point(key.entry);
        point.value_of(&point.arguments_for(&value)?)
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        self.0.peer.check_sending()?;
        encode_message(text).map(drop)
    }
}

fn encode_message(text: &str) -> Result<Vec<u8>, String> {
    syntax::parse(text).map(|message| codec::encode(&message.addr, message.args))
}
