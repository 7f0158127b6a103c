//! The points of a mixer, and where on the mixer each one is.

use std::collections::BTreeSet;
use std::ops::Range;

use airlogic_core::Kind;
use airlogic_core::device::{Access, Catalogue, Entry, EntryId, Flow, Interest, Key};

use super::family::{Family, Strips};
use super::form::Form;
use super::law::Law;
use super::settings::Custom;
use crate::detector::{Detection, Thresholds};
use crate::keys;

/// Who the mixer is. Every firmware answers it, so it is also the probe.
pub(super) const IDENTITY: &str = "/xinfo";
pub(super) const STATUS: &str = "/status";

/// The name after `info.`, the reply that has it, its place there, and its meaning.
const INFO: [(&str, &str, usize, &str); 5] = [
    ("address", IDENTITY, 0, "The IP address that the mixer gives"),
    ("name", IDENTITY, 1, "The mixer's name"),
    ("device_type", IDENTITY, 2, "The model"),
    ("version", IDENTITY, 3, "The firmware's version"),
    ("state", STATUS, 0, "`active`, or `standby` when it cannot serve subscriptions"),
];

/// Where a point is on the mixer.
#[derive(Clone, Debug)]
pub(super) enum Place {
    /// An address that holds a value.
    Parameter(String, Form),
    /// An address that does something when written.
    Action(String, Form),
    Meter(Tap),
    Snapshot,
    SnapshotName,
}

/// The loudest of some slots of a meter bank, and what to make of it.
#[derive(Clone, Debug)]
pub(super) struct Tap {
    pub bank: usize,
    pub slots: Range<usize>,
    pub measure: Measure,
    pub thresholds: Thresholds,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure {
    Level,
    Silent,
    Clip,
}

/// What an entry of the catalogue stands for.
#[derive(Debug)]
enum Role {
    On(&'static Strips),
    Fader(&'static Strips),
    Name(&'static Strips),
    Meter(&'static Strips, Measure),
    Send,
    Headamp,
    MuteGroup,
    Snapshot,
    SnapshotName,
    Bank(usize),
    Info(&'static str, usize),
    Custom(Custom),
}

#[derive(Debug)]
pub(super) struct Points {
    family: &'static Family,
    detection: Detection,
    catalogue: Catalogue,
    /// One for each entry, in the same order.
    roles: Vec<Role>,
    pub snapshot: Key,
    pub snapshot_name: Key,
}

impl Points {
    pub fn new(family: &'static Family, detection: Detection) -> Self {
        let mut catalogue = Catalogue::default();
        let (first, last) = family.snapshots.numbers.clone().into_inner();
        let name = catalogue.add(Entry::new("snapshot_name", &[], Kind::Text, "The name of `snapshot`"));
        let kind = Kind::NumberOrName(first.into(), last.into());
        let about = "The snapshot last recalled; a write always recalls";
        let number = catalogue.add(Entry::new("snapshot", &[], kind, about).writable().named_by(name));
        let mut points = Self {
            family,
            detection,
            catalogue,
            roles: vec![Role::SnapshotName, Role::Snapshot],
            snapshot: number.key([]),
            snapshot_name: name.key([]),
        };
        family.strips().for_each(|strips| points.add_strips(strips));
        points.add_controls();
        for (number, bank) in family.banks.iter().enumerate() {
            let pattern = format!("meters{number}.value{{N}}");
            let entry = Entry::new(pattern, &[1..=bank.size], Kind::DECIBELS, bank.about);
            points.add(Role::Bank(number), entry.flow(Flow::Meter));
        }
        for (name, address, place, about) in INFO {
            points
                .add(Role::Info(address, place), Entry::new(format!("info.{name}"), &[], Kind::Text, about));
        }
        points
    }

    pub fn add_custom(&mut self, name: &str, custom: Custom) {
        let access = if self.family.is_action(&custom.address) { Access::Write } else { Access::ReadWrite };
        let entry = Entry::new(name, &[], custom.kind, format!("`{}`", custom.address));
        self.add(Role::Custom(custom), entry.access(access));
    }

    fn add(&mut self, role: Role, entry: Entry) {
        self.catalogue.add(entry);
        self.roles.push(role);
    }

    fn add_strips(&mut self, strips: &'static Strips) {
        let (number, ranges) = if strips.count == 1 { ("", vec![]) } else { ("{N}", vec![strips.numbers()]) };
        let entry = |point: &str, kind, about: &str| {
            Entry::new(format!("{}{number}.{point}", strips.name), &ranges, kind, about)
        };
        let level = if strips.first_slots.len() == 1 { "The meter" } else { "The meter of the louder side" };
        self.add(Role::On(strips), entry("on", Kind::Bool, "False when muted").writable());
        self.add(Role::Fader(strips), entry("gain", gain(Law::FADER), "The fader").writable());
        self.add(Role::Name(strips), entry("name", Kind::Text, "The strip's name").writable());
        self.add(
            Role::Meter(strips, Measure::Level),
            entry("level", Kind::DECIBELS, level).flow(Flow::Meter),
        );
        self.add(
            Role::Meter(strips, Measure::Silent),
            entry("silent", Kind::Bool, "As `silence:` defines it"),
        );
        self.add(Role::Meter(strips, Measure::Clip), entry("clip", Kind::Bool, "As `clip:` defines it"));
    }

    fn add_controls(&mut self) {
        let family = self.family;
        let sends = [family.channels.numbers(), 1..=family.sends];
        let send =
            Entry::new("ch{N}.send{M}", &sends, gain(Law::SEND), "A channel's send to a bus or effect");
        let headamp = Entry::new("headamp{N}.gain", &[1..=family.headamps.count], gain(Law::MIC), "A preamp");
        let group = Entry::new("mute_group{N}", &[1..=family.mute_groups], Kind::Bool, "True when muting");
        self.add(Role::Send, send.writable());
        self.add(Role::Headamp, headamp.writable());
        self.add(Role::MuteGroup, group.writable());
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn role(&self, entry: EntryId) -> &Role {
        &self.roles[entry.0 as usize]
    }

    pub fn place(&self, key: Key) -> Place {
        let [n, m, _] = key.numbers;
        let family = self.family;
        let (address, form) = match self.role(key.entry) {
            Role::On(strips) => (strips.mix_address(n, "on"), Form::Switch),
            Role::Fader(strips) => (strips.mix_address(n, "fader"), Form::Gain(Law::FADER)),
            Role::Name(strips) => ((strips.address)(n) + "/config/name", Form::Name),
            Role::Send => (family.channels.mix_address(n, &format!("{m:02}/level")), Form::Gain(Law::SEND)),
            Role::Headamp => {
                let law = if n <= family.headamps.for_mics { Law::MIC } else { Law::LINE };
                ((family.headamps.address)(n) + "/gain", Form::Gain(law))
            }
            Role::MuteGroup => (format!("/config/mute/{n}"), Form::Switch),
            Role::Info(address, place) => ((*address).to_owned(), Form::Field(*place)),
            Role::Custom(custom) => (custom.address.clone(), custom.form()),
            Role::Snapshot => return Place::Snapshot,
            Role::SnapshotName => return Place::SnapshotName,
            &Role::Meter(strips, measure) => {
                let thresholds = self.detection.of(&strips.label(n));
                return Place::Meter(Tap { bank: strips.bank, slots: strips.slots(n), measure, thresholds });
            }
            &Role::Bank(bank) => {
                let (slots, thresholds) = ((n as usize).saturating_sub(1)..n as usize, Thresholds::default());
                return Place::Meter(Tap { bank, slots, measure: Measure::Level, thresholds });
            }
        };
        if family.is_action(&address) {
            Place::Action(address, form)
        } else {
            Place::Parameter(address, form)
        }
    }

    /// Every point of interest, with each `*` filled in.
    pub fn wanted(&self, interest: &Interest) -> BTreeSet<Key> {
        interest.points.iter().flat_map(|selector| keys::selected(&self.catalogue, *selector)).collect()
    }

    /// Every point, the built-in ones first.
    pub fn all(&self) -> impl Iterator<Item = Key> {
        keys::all(&self.catalogue)
    }

    /// Meters are taken before the fader, so only main's, and a bus's, hear what another point does.
    pub fn is_downstream(&self, switch: Key, listener: Key) -> bool {
        let Role::Meter(heard, _) = self.role(listener.entry) else { return false };
        match self.role(switch.entry) {
            Role::Send => heard.name == "bus" && listener.numbers[0] == switch.numbers[1],
            Role::On(strips) | Role::Fader(strips) => heard.name == "main" && strips.name != "bus",
            Role::MuteGroup | Role::Snapshot => heard.name == "main",
            _ => false,
        }
    }
}

fn gain(law: Law) -> Kind {
    Kind::Decibels(law.least, law.most)
}
