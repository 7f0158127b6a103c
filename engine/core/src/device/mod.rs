//! The seam between the engine and the drivers.
//!
//! A [`Driver`] reads its settings into a [`Device`], which lists its points in a [`Catalogue`]
//! and makes a [`Session`] for each connection. Neither sessions nor [`Simulator`]s do any I/O or
//! read a clock: bytes and the time go in; bytes, [`Report`]s and a deadline come out.

mod catalogue;
mod interest;
mod listen;
mod session;
mod simulator;
mod tls;
mod transport;

use std::path::Path;

pub use catalogue::{Access, Catalogue, Entry, EntryId, Flow, Key, NameError, Selector};
pub use interest::Interest;
pub use listen::Listen;
pub use session::{Caller, Command, Event, Order, Outbox, Report, Session};
pub use simulator::{ClientId, Replies, Simulator};
pub use tls::Tls;
pub use transport::{Endpoint, Transport};

use crate::Value;
use crate::files::{Faults, Fields, Node};

/// One kind of gear.
#[derive(Debug)]
pub struct Driver {
    /// What `driver:` says in `station.yaml`.
    pub name: &'static str,
    /// The gear that it is for, in a few words.
    pub about: &'static str,
    /// Reads a device's settings, other than `driver` and `timeout`, noting every fault.
    ///
    /// It gives a device whatever the faults, so that the rules can still be checked against its
    /// points. The caller refuses the keys that it did not ask for.
    pub configure: fn(&mut Fields<'_>, &mut Faults) -> Box<dyn Device>,
}

/// What a session needs to know of its surroundings.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings<'a> {
    /// Where the paths of secrets start.
    pub folder: &'a Path,
    /// The other end is our own simulator, so no secret is looked up.
    pub simulated: bool,
    /// Nothing may change on the unit, not even a detector's thresholds. No command will come.
    pub listen_only: bool,
}

/// One unit, as `station.yaml` describes it.
pub trait Device: Send + Sync {
    /// Its points, other than `online`, which the engine adds.
    fn catalogue(&self) -> &Catalogue;

    /// How to reach it.
    fn transport(&self) -> Transport;

    /// A session for a new connection. It fails if a secret cannot be had.
    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String>;

    /// A simulated unit that suits these settings and has every point in `needed`.
    fn simulator(&self, needed: &Interest) -> Box<dyn Simulator>;

    /// The names of the station's points whose values it wants, through [`Session::mirror`].
    /// The loader checks them.
    fn mirrored(&self) -> &[Node] {
        &[]
    }

    /// Whether a second engine's connection would be in the way of the first's. A standby then makes none.
    fn is_exclusive(&self) -> bool {
        false
    }

    /// Checks a value that already fits the point's kind against the protocol's own limits, and
    /// puts it in the form in which it will read back. Every write passes through here first.
    fn prepare(&self, _key: Key, value: Value) -> Result<Value, String> {
        Ok(value)
    }

    /// Checks the text of a `send`. Every raw message passes through here first.
    fn check_message(&self, text: &str) -> Result<(), String>;

    /// Whether reading `read` means that `written` took effect, as a fader does within one step.
    fn confirms(&self, _key: Key, written: &Value, read: &Value) -> bool {
        written == read
    }

    /// Whether `listener` measures the audio that `switch` selects.
    fn is_downstream(&self, _switch: Key, _listener: Key) -> bool {
        false
    }
}
