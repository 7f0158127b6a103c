//! The catalogue, and what each of its entries is on the wire.

use airlogic_core::Kind;
use airlogic_core::device::{Catalogue, Entry, EntryId, Flow, Interest, Key};
use airlogic_core::files::{Faults, Fields};

use super::codec::{MAX_PORT, PINS, PerSide, Side, Size, Table, Words, address, port_number};
use super::field::{Field, Form};
use super::passwords::is_secret;
use crate::custom::{self, Custom};

#[derive(Clone, Debug)]
pub(super) enum Point {
    Pin(Side),
    Message(Side),
    Audio(Side, Measure),
    Field(Field),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure {
    Silent,
    SilentLeft,
    SilentRight,
    Clip,
    Level,
    Rms,
}

impl Measure {
    pub fn is_meter(self) -> bool {
        matches!(self, Self::Level | Self::Rms)
    }
}

const MEASURES: [(Measure, &str, &str); 6] = [
    (Measure::Silent, "silent", "Both sides are silent"),
    (Measure::SilentLeft, "silent_left", "The left side is silent"),
    (Measure::SilentRight, "silent_right", "The right side is silent"),
    (Measure::Clip, "clip", "Either side clips"),
    (Measure::Level, "level", "The louder side's peak"),
    (Measure::Rms, "rms", "The louder side's RMS level; xNodes do not give it"),
];

const TEXT: Form = Form::Plain(Kind::Text);

#[rustfmt::skip]
const FIELDS: [(&str, Table, &str, Form, &str); 22] = [
    ("gpo{N}.follow", Table::GpoConfig, "SRCA", Form::Follow, "The GPI port that it follows, as `ADDRESS/PORT`; empty for none"),
    ("gpo{N}.function", Table::GpoConfig, "FUNC", Form::Function, "`FOLLOW`, or `PULSE/change/polarity/milliseconds`"),
    ("dst{N}.source", Table::Destinations, "ADDR", Form::Stream, "The route: a Livewire channel, 0 for none, or a stream's address"),
    ("dst{N}.name", Table::Destinations, "NAME", Form::Name(16), "The destination's name, up to 16 characters"),
    ("dst{N}.source_name", Table::Destinations, "ADDR", Form::StreamName, "The `Name@Host` that the unit gives with the route, or empty"),
    ("src{N}.name", Table::Sources, "PSNM", Form::Name(16), "The source's name, up to 16 characters"),
    ("src{N}.label", Table::Sources, "LABL", Form::Name(10), "Its label on a console, up to 10 characters"),
    ("src{N}.enabled", Table::Sources, "RTPE", Form::Plain(Kind::Bool), "Its stream is sent"),
    ("src{N}.channel", Table::Sources, "RTPA", Form::Stream, "Its Livewire channel, 0 for none, or its stream's address"),
    ("src{N}.gain", Table::Sources, "INGN", Form::Tenths, "Its input gain, in steps of 0.1 dB"),
    ("info.device_type", Table::Version, "DEVN", TEXT, "The kind of unit, as it names itself"),
    ("info.product", Table::Version, "PRODUCT", TEXT, "The product's name, or empty"),
    ("info.version", Table::Version, "SYSV", TEXT, "The firmware's version"),
    ("info.protocol", Table::Version, "LWRP", TEXT, "The protocol's version"),
    ("info.sources", Table::Version, "NSRC", Form::Count, "The number of sources"),
    ("info.destinations", Table::Version, "NDST", Form::Count, "The number of destinations"),
    ("info.gpi_ports", Table::Version, "NGPI", Form::Count, "The number of GPI ports"),
    ("info.gpo_ports", Table::Version, "NGPO", Form::Count, "The number of GPO ports"),
    ("info.address", Table::Network, "ADDRESS", TEXT, "The IP address"),
    ("info.netmask", Table::Network, "NETMASK", TEXT, "The network mask"),
    ("info.gateway", Table::Network, "GATEWAY", TEXT, "The gateway"),
    ("info.hostname", Table::Network, "HOSTNAME", TEXT, "The host name"),
];

#[derive(Debug)]
pub(super) struct Points {
    pub catalogue: Catalogue,
    pub pin: PerSide<EntryId>,
    pub message: PerSide<EntryId>,
    /// In the catalogue's order.
    meanings: Vec<Point>,
}

impl Points {
    /// The built-in points, and those under `points:`.
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let (mut catalogue, mut meanings) = (Catalogue::default(), Vec::new());
        let mut add = |entry, point| {
            meanings.push(point);
            catalogue.add(entry)
        };
        let pin = PerSide::new(|side| add(pin_entry(side), Point::Pin(side)));
        let message = PerSide::new(|side| add(message_entry(side), Point::Message(side)));
        for side in Side::BOTH {
            for (measure, name, about) in MEASURES {
                add(audio_entry(side, measure, name, about), Point::Audio(side, measure));
            }
        }
        for (pattern, table, attribute, form, about) in FIELDS {
            let field = Field { table, port: None, attribute: attribute.into(), form };
            add(field_entry(pattern, &field, about), Point::Field(field));
        }
        for Custom { name, address, kind, .. } in custom::read(fields, &catalogue, faults) {
            let Some(field) = faults.take(address.parse(|text| custom_field(text, kind))) else { continue };
            let entry = Entry::new(name, &[], kind, address.key());
            catalogue.add(if field.table == Table::Version { entry } else { entry.writable() });
            meanings.push(Point::Field(field));
        }
        Self { catalogue, pin, message, meanings }
    }

    pub fn meaning(&self, entry: EntryId) -> &Point {
        &self.meanings[entry.0 as usize]
    }

    pub fn field(&self, key: Key) -> Option<&Field> {
        match self.meaning(key.entry) {
            Point::Field(field) => Some(field),
            _ => None,
        }
    }

    /// The port that a point belongs to, or 0.
    pub fn port(&self, key: Key) -> u32 {
        self.field(key).map_or(key.numbers[0], |field| field.row(key).port)
    }

    /// How many ports of the kind that an entry is about a unit has.
    fn port_count(&self, entry: EntryId, size: &Size) -> u32 {
        match self.meaning(entry) {
            Point::Pin(side) | Point::Message(side) => size.gpio[*side],
            Point::Audio(side, _) => size.audio[*side],
            Point::Field(field) => size.rows(field.table),
        }
    }

    /// Says so if a unit of this size lacks the point.
    pub fn check_port(&self, key: Key, size: &Size) -> Result<(), String> {
        match (self.port(key), self.port_count(key.entry, size)) {
            (port, count) if port <= count => Ok(()),
            (port, count) => Err(format!("the unit has no port {port}: it has {count} of that kind")),
        }
    }

    /// Each point of interest, with `*` standing for the ports of a unit of this size.
    pub fn expand(&self, interest: &Interest, size: &Size) -> Vec<Key> {
        let mut keys = Vec::new();
        for selector in &interest.points {
            let places = self.catalogue.entry(selector.entry).ranges().len();
            let numbers = |place: usize, most: u32| match selector.numbers[place] {
                _ if place >= places => 0..=0,
                Some(number) => number..=number,
                None => 1..=most,
            };
            for port in numbers(0, self.port_count(selector.entry, size)) {
                keys.extend(numbers(1, PINS as u32).map(|pin| selector.entry.key([port, pin])));
            }
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

fn pin_entry(side: Side) -> Entry {
    let about = PerSide(["The input is active. Only software drivers take a write", "The output is active"]);
    let pattern = format!("{}{{N}}.pin{{P}}", side.gpio_name());
    Entry::new(pattern, &[1..=MAX_PORT, 1..=PINS as u32], Kind::Bool, about[side]).writable()
}

fn message_entry(side: Side) -> Entry {
    let pattern = format!("{}{{N}}.message", side.gpio_name());
    Entry::new(pattern, &[1..=MAX_PORT], Kind::Text, "A `CMD:` message").writable().flow(Flow::Messages)
}

fn audio_entry(side: Side, measure: Measure, name: &str, about: &str) -> Entry {
    let (kind, flow) =
        if measure.is_meter() { (Kind::DECIBELS, Flow::Meter) } else { (Kind::Bool, Flow::State) };
    Entry::new(format!("{}{{N}}.{name}", side.audio_name()), &[1..=MAX_PORT], kind, about).flow(flow)
}

fn field_entry(pattern: &str, field: &Field, about: &str) -> Entry {
    let kind = match field.form {
        Form::Plain(kind) => kind,
        Form::Stream => Kind::NumberOrName(0, address::MAX_CHANNEL),
        Form::Tenths => Kind::Decibels(-100.0, 100.0),
        Form::Count => Kind::INTEGER,
        Form::Name(_) | Form::StreamName | Form::Follow | Form::Function => Kind::Text,
    };
    if !field.table.has_ports() {
        return Entry::new(pattern, &[], kind, about);
    }
    let mut entry = Entry::new(pattern, &[1..=MAX_PORT], kind, about);
    entry.no_route = field.is_route().then_some(address::NO_ROUTE);
    if field.form == Form::StreamName { entry } else { entry.writable() }
}

/// `SRC 1 NCHN`, `SET NAME`, `IP hostname`.
fn custom_field(text: &str, kind: Kind) -> Result<Field, String> {
    let read = || {
        let line = Words::read(text.as_bytes()).filter(|line| line.attributes.0.is_empty())?;
        let (table, port, attribute) = match Table::read(&line.words)? {
            (table, [port, attribute]) if table.has_ports() => (table, port_number(port)?, attribute),
            (table, [attribute]) if !table.has_ports() => (table, 0, attribute),
            _ => return None,
        };
        let is_name = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        (port <= MAX_PORT && !attribute.is_empty() && attribute.chars().all(is_name)).then(|| Field {
            table,
            port: Some(port),
            attribute: attribute.to_ascii_uppercase(),
            form: Form::Plain(kind),
        })
    };
    match read() {
        Some(field) if is_secret(&field.attribute) => Err("a password cannot be a point".into()),
        Some(field) => Ok(field),
        None => Err("expected `SRC N`, `DST N`, `CFG GPO N`, `SET`, `IP` or `VER` and then an attribute, \
                     such as `SRC 1 NCHN`"
            .into()),
    }
}
