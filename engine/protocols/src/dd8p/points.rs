//! The catalogue, and where each of its points is among the amplifier's resources.

use std::net::Ipv4Addr;

use airlogic_core::device::{Catalogue, Entry, Key};
use airlogic_core::files::{Faults, Fields};
use airlogic_core::{Kind, Value};

use super::http::check_path;
use super::place::Place;
use crate::custom::{self, Custom};
use crate::keys;
use Role::{Address, Clip, Name, ReadOnly, Setting, Silence};

pub(super) const INFO: &str = "/info";
pub(super) const SETTINGS: &str = "/settings";
pub(super) const STATUS: &str = "/status";

pub(super) const INPUTS: u32 = 19;
/// Outputs, and processing channels.
pub(super) const CHANNELS: u32 = 8;
pub(super) const BANDS: u32 = 10;
pub(super) const PAIRS: u32 = 4;

/// Keeps a request for a custom point under the limit, whatever the host is called.
const MAX_ADDRESS_BYTES: usize = 128;

/// JSON has no minus infinity, so `off` and anything quieter is written as this.
const QUIETEST: f64 = -100.0;

/// The document gives no ranges for levels. These only catch slips.
const VOLUME: Kind = Kind::Decibels(f64::NEG_INFINITY, 24.0);
const BOOST: Kind = Kind::Decibels(-48.0, 24.0);
const COEFFICIENT: Kind = Kind::Number(-16.0, 16.0);
const FREQUENCY: Kind = Kind::Integer(1, 24_000);
const SLOPE: Kind = Kind::Integer(0, 4);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    ReadOnly,
    Setting,
    /// Text of at most this many characters.
    Name(usize),
    Address,
    /// The opposite of the field, once that has lasted.
    Silence,
    /// The field, held for a while.
    Clip,
}

/// A point's name after the group's, its field, its type, its role and its meaning.
type Row = (&'static str, &'static str, Kind, Role, &'static str);

/// The start of the points' names, the resource, and the points. In a resource or a field, `{N}` and `{K}`
/// are the first and second number in the name, less one.
#[rustfmt::skip]
const GROUPS: [(&str, &str, &[Row]); 9] = [
    ("output{N}.", "/output/{N}", &[
        ("muted", "mute", Kind::Bool, Setting, "The output is muted"),
        ("dim", "dim", Kind::Bool, Setting, "It is dimmed by 20 dB"),
        ("volume", "volume", VOLUME, Setting, "Its volume; the lower of this and `max_volume` applies"),
        ("max_volume", "max_volume", VOLUME, Setting, "Its highest volume"),
        ("turn_on_volume", "turn_on_volume", VOLUME, Setting, "Its volume at power-on"),
        ("limiter", "limiter", Kind::Decibels(QUIETEST, 0.0), Setting, "The limiter's threshold; 0 turns it off"),
        ("name", "name", Kind::Text, Name(12), "Its name, up to 12 characters"),
        ("mix{K}", "output_mix.{K}", COEFFICIENT, Setting, "How much of channel K it carries, as a factor"),
    ]),
    ("output{N}.", STATUS, &[
        ("silent", "sig_present.{N}", Kind::Bool, Silence, "It has had no signal for `silence.for`"),
        ("clip", "sig_clip.{N}", Kind::Bool, Clip, "It has clipped within `clip.hold`"),
    ]),
    ("input{N}.", "/input/{N}", &[
        ("name", "name", Kind::Text, Name(12), "The name. Inputs 1-8 are analog, 9-16 digital, 17-18 the bus, 19 pink noise"),
        ("mix{K}", "input_mix.{K}", COEFFICIENT, Setting, "How much of it goes to channel K, as a factor"),
    ]),
    ("channel{N}.", "/channel/{N}", &[
        ("muted", "mute", Kind::Bool, Setting, "The channel is muted. Channels 1-8 are A-H on the unit"),
        ("volume", "volume", VOLUME, Setting, "Its volume"),
        ("trim_volume", "trim_volume", VOLUME, Setting, "Its input trim"),
        ("bass_boost", "bass_boost", BOOST, Setting, "Bass"),
        ("treble_boost", "treble_boost", BOOST, Setting, "Treble"),
        ("hpf.mode", "hpf.mode", SLOPE, Setting, "The high-pass filter's slope in steps of 6 dB an octave; 0 is off"),
        ("hpf.freq", "hpf.freq", FREQUENCY, Setting, "Its corner, in Hz"),
        ("lpf.mode", "lpf.mode", SLOPE, Setting, "The low-pass filter's slope, likewise"),
        ("lpf.freq", "lpf.freq", FREQUENCY, Setting, "Its corner, in Hz"),
        ("delay", "delay", Kind::Integer(0, 720), Setting, "The delay, in samples at 48 kHz"),
    ]),
    ("channel{N}.eq{B}.", "/channel/{N}/peq/{K}", &[
        ("enab", "enab", Kind::Bool, Setting, "The equalizer band is on"),
        ("gain", "gain", BOOST, Setting, "Its gain"),
        ("freq", "freq", FREQUENCY, Setting, "Its centre, in Hz"),
        ("q", "q", Kind::Number(0.01, 128.0), Setting, "Its Q"),
    ]),
    ("pair{N}.", "/pair/{N}", &[
        ("mode", "mode", Kind::Integer(0, 255), Setting, "Whether the web page links the pair's volumes"),
    ]),
    ("", STATUS, &[
        ("trigger", "trigger_in", Kind::Bool, ReadOnly, "The trigger input"),
        ("cfg_change_ctr", "cfg_change_ctr", Kind::INTEGER, ReadOnly, "The count of changes to any setting"),
    ]),
    ("", SETTINGS, &[
        ("preset", "loaded_preset", Kind::Integer(0, 3), Setting, "The loaded preset, 0 for the defaults; a write loads it"),
        ("preset{N}.name", "preset_names.{N}", Kind::Text, Name(32), "A preset's name"),
        ("preset_settings_modified", "preset_settings_modified", Kind::Bool, ReadOnly, "Something has changed since a preset was loaded or saved"),
        ("config_name", "config_name", Kind::Text, Name(12), "The present configuration's name, up to 12 characters"),
        ("auto_powerdown", "auto_powerdown", Kind::Bool, Setting, "Automatic power-down"),
        ("green_mode", "green_mode", Kind::Bool, Setting, "Green mode"),
        ("device_name", "device_name", Kind::Text, Name(63), "The name that it gives to DHCP"),
        ("use_static_ip", "use_static_ip", Kind::Bool, Setting, "It uses `static_ip` in place of DHCP"),
        ("static_ip", "static_ip", Kind::Text, Address, "The fixed address"),
        ("netmask", "netmask", Kind::Text, Address, "The network mask"),
        ("gateway", "gateway", Kind::Text, Address, "The gateway"),
    ]),
    ("info.", INFO, &[
        ("device_type", "device_type", Kind::Text, ReadOnly, "The model"),
        ("name", "device_name", Kind::Text, ReadOnly, "The unit's name"),
        ("mac", "mac", Kind::Text, ReadOnly, "Its hardware address"),
        ("address", "ip", Kind::Text, ReadOnly, "Its present IP address"),
        ("version", "app_version", Kind::Text, ReadOnly, "The firmware's version"),
        ("boot_version", "boot_version", Kind::Text, ReadOnly, "The boot loader's version"),
        ("build", "build", Kind::Text, ReadOnly, "The firmware's build"),
    ]),
];

/// How many there are of the thing that a word in a name counts.
fn count_of(word: &str) -> u32 {
    match word {
        "input" => INPUTS,
        "eq" => BANDS,
        "pair" => PAIRS,
        "preset" => 3,
        _ => CHANNELS,
    }
}

struct Meaning {
    path: String,
    field: String,
    role: Role,
}

pub(super) struct Points {
    pub catalogue: Catalogue,
    /// In the catalogue's order.
    meanings: Vec<Meaning>,
}

impl Points {
    /// The built-in points, and those under `points:`.
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let mut points = Self { catalogue: Catalogue::default(), meanings: Vec::new() };
        for (group, path, rows) in GROUPS {
            for &(name, field, kind, role, about) in rows {
                let pattern = format!("{group}{name}");
                let counted = pattern.split('.').filter_map(|part| part.split_once('{'));
                let ranges: Vec<_> = counted.map(|(word, _)| 1..=count_of(word)).collect();
                let meaning = Meaning { path: path.into(), field: field.into(), role };
                points.add(Entry::new(pattern, &ranges, kind, about), meaning);
            }
        }
        for Custom { name, address, kind, .. } in custom::read(fields, &points.catalogue, faults) {
            if let Some(meaning) = faults.take(address.parse(read_address)) {
                points.add(Entry::new(name, &[], kind, address.key()), meaning);
            }
        }
        points
    }

    fn add(&mut self, entry: Entry, meaning: Meaning) {
        let is_read_only = matches!(meaning.role, ReadOnly | Silence | Clip);
        self.catalogue.add(if is_read_only { entry } else { entry.writable() });
        self.meanings.push(meaning);
    }

    pub fn kind(&self, key: Key) -> Kind {
        self.catalogue.entry(key.entry).kind
    }

    pub fn role(&self, key: Key) -> Role {
        self.meanings[key.entry.0 as usize].role
    }

    pub fn place(&self, key: Key) -> Place {
        let Meaning { path, field, .. } = &self.meanings[key.entry.0 as usize];
        let [first, second, _] = key.numbers.map(|number| number.saturating_sub(1).to_string());
        let fill = |text: &str| text.replace("{N}", &first).replace("{K}", &second);
        Place::new(&fill(path), &fill(field))
    }

    /// Every point there is.
    pub fn all(&self) -> impl Iterator<Item = Key> {
        keys::all(&self.catalogue)
    }

    /// Checks a value, and puts it in the form in which it will read back.
    pub fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        let refuse = |wanted: &str| Err(format!("expected {wanted}, found {}", value.quoted()));
        match (self.role(key), &value) {
            (_, Value::Text(text)) if text.contains(char::is_control) => refuse("no control characters"),
            (Name(most), Value::Text(text)) if text.chars().count() > most => {
                refuse(&format!("at most {most} characters"))
            }
            (Address, Value::Text(text)) if text.parse::<Ipv4Addr>().is_err() => {
                refuse("an address such as 192.0.2.40")
            }
            (_, Value::Float(level)) if self.kind(key) == VOLUME => Ok(level.max(QUIETEST).into()),
            (_, Value::Float(number)) if !number.is_finite() => refuse("a finite number"),
            _ => Ok(value),
        }
    }
}

/// `/channel/0 hpf.freq`
fn read_address(text: &str) -> Result<Meaning, String> {
    let is_part =
        |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    match text.split_whitespace().collect::<Vec<_>>()[..] {
        [path, field] if field.split('.').all(is_part) && text.len() <= MAX_ADDRESS_BYTES => {
            check_path(path)?;
            let role = if [INFO, STATUS].contains(&path) { ReadOnly } else { Setting };
            Ok(Meaning { path: path.into(), field: field.into(), role })
        }
        _ => Err(format!(
            "expected a resource and a field, such as `/channel/0 hpf.freq`, in at most {MAX_ADDRESS_BYTES} bytes"
        )),
    }
}
