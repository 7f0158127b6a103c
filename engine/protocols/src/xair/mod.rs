//! Behringer X AIR and X32 mixers, and their Midas twins: OSC over UDP.

mod blob;
mod catalogue;
mod family;
mod form;
mod law;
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
use rosc::OscMessage;

use self::catalogue::Place;
use self::session::MixerSession;
use self::settings::Settings;
use self::simulator::SimulatedMixer;
use crate::osc::syntax;

pub(crate) const XAIR: Driver = Driver {
    name: "xair",
    about: "Behringer X AIR and Midas M AIR mixers",
    configure: |fields, faults| Box::new(Mixer(Settings::read(&family::X_AIR, fields, faults).into())),
};

pub(crate) const X32: Driver = Driver {
    name: "x32",
    about: "Behringer X32 and Midas M32 mixers",
    configure: |fields, faults| Box::new(Mixer(Settings::read(&family::X32, fields, faults).into())),
};

/// Custom points, as names and addresses, for the name of each snapshot.
pub(crate) fn x_air_snapshots() -> Vec<(String, String)> {
    family::X_AIR.snapshots.as_points("snapshot")
}

/// The same for an X32's scenes.
pub(crate) fn x32_scenes() -> Vec<(String, String)> {
    family::X32.snapshots.as_points("scene")
}

struct Mixer(Arc<Settings>);

impl Device for Mixer {
    fn catalogue(&self) -> &Catalogue {
        self.0.points.catalogue()
    }

    fn transport(&self) -> Transport {
        Transport::Udp(self.0.endpoint.clone())
    }

    /// There is no login, and only commands change the mixer, so the surroundings do not matter.
    fn session(&self, _: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        Ok(Box::new(MixerSession::new(self.0.clone())))
    }

    /// The simulated mixer has every point, needed or not.
    fn simulator(&self, _: &Interest) -> Box<dyn Simulator> {
        Box::new(SimulatedMixer::new(self.0.clone()))
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        match (self.0.points.place(key), value) {
            (Place::Parameter(_, form) | Place::Action(_, form), value) => form.prepare(&value),
            (Place::Snapshot, Value::Text(name)) => match name.trim() {
                "" => Err("expected the number or name of a snapshot, found nothing".into()),
                name => Ok(name.into()),
            },
            (_, value) => Ok(value),
        }
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        parse_message(text).map(drop)
    }

    fn confirms(&self, key: Key, written: &Value, read: &Value) -> bool {
        match self.0.points.place(key) {
            Place::Parameter(_, form) => form.confirms(written, read),
            _ => written == read,
        }
    }

    fn is_downstream(&self, switch: Key, listener: Key) -> bool {
        self.0.points.is_downstream(switch, listener)
    }
}

/// Reads the text of a `send`.
fn parse_message(text: &str) -> Result<OscMessage, String> {
    let OscMessage { addr, args } = syntax::parse(text)?;
    settings::check_snapshot_address(&addr)?;
    Ok(OscMessage { addr, args: form::without_booleans(args) })
}

/// Whether a snapshot's name is the one that a person typed.
fn is_same_name(name: &str, typed: &str) -> bool {
    name.trim().to_lowercase() == typed.trim().to_lowercase()
}
