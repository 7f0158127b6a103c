//! What a unit says.

use std::fmt;

use super::{Attributes, PinsLine, Row, Side, Table, Words, from_tenths, port_number, split_verb};
use crate::text::decode;

#[derive(Debug, PartialEq)]
pub(in crate::lwrp) enum Indication {
    Pins(PinsLine),
    Message {
        side: Side,
        port: u32,
        text: String,
    },
    Row(Row, Attributes),
    Meter(Meter),
    Alarm(Alarm),
    Error(Error),
    Begin,
    End,
    /// A line that the vendor's document does not have.
    Other,
}

/// `MTR`, in dBFS: a value for each channel of the port, and at least one peak.
#[derive(Debug, PartialEq)]
pub(in crate::lwrp) struct Meter {
    pub side: Side,
    pub port: u32,
    pub peak: Vec<f64>,
    pub rms: Vec<f64>,
}

/// `LVL`: one of the unit's detectors changed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lwrp) struct Alarm {
    pub side: Side,
    pub port: u32,
    pub channel: Channel,
    /// About clipping, not silence.
    pub is_clip: bool,
    pub raised: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lwrp) enum Channel {
    Left,
    Right,
    /// A mono port calls its channel 1.
    Numbered(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::lwrp) struct Error {
    pub code: u32,
    pub text: String,
}

impl Indication {
    /// `None` for a known verb in a form that makes no sense.
    pub fn read(line: &[u8]) -> Option<Self> {
        if let Some((pins, _)) = PinsLine::read(line) {
            return Some(Self::Pins(pins));
        }
        let (verb, rest) = split_verb(line);
        match verb.to_ascii_uppercase().as_slice() {
            b"BEGIN" => Some(Self::Begin),
            b"END" => Some(Self::End),
            b"ERROR" => {
                let (code, text) = split_verb(rest);
                Some(Self::Error(Error { code: decode(code).parse().ok()?, text: decode(text).into() }))
            }
            b"GPI" | b"GPO" => read_message(&Words::read(line)?),
            b"MTR" => read_meter(&Words::read(rest)?).map(Self::Meter),
            b"LVL" => read_alarm(&Words::read(rest)?),
            b"VER" | b"IP" | b"SET" | b"SRC" | b"DST" | b"CFG" => read_row(Words::read(line)?),
            _ => Some(Self::Other),
        }
    }
}

fn read_message(line: &Words) -> Option<Indication> {
    let [verb, port] = line.words.as_slice() else { return None };
    Some(Indication::Message {
        side: Side::read(verb, Side::gpio_verb)?,
        port: port_number(port)?,
        text: message::decode(line.attributes.get("CMD")?),
    })
}

fn read_meter(line: &Words) -> Option<Meter> {
    let [side, port] = line.words.as_slice() else { return None };
    let levels = |name| line.attributes.get(name)?.split(':').map(from_tenths).collect::<Option<Vec<_>>>();
    Some(Meter {
        side: Side::read(side, Side::audio_word)?,
        port: port_number(port)?,
        peak: levels("PEEK").or_else(|| levels("PEAK"))?,
        rms: levels("RMS").unwrap_or_default(),
    })
}

fn read_alarm(line: &Words) -> Option<Indication> {
    let [side, place, state] = line.words.as_slice() else {
        let repeats_settings = !line.attributes.0.is_empty();
        return repeats_settings.then_some(Indication::Other);
    };
    let (port, channel) = place.split_once('.')?;
    let channel = match channel {
        "L" | "l" => Channel::Left,
        "R" | "r" => Channel::Right,
        number => Channel::Numbered(number.parse().ok()?),
    };
    let (is_clip, raised) = match state.to_ascii_uppercase().as_str() {
        "LOW" => (false, true),
        "NO-LOW" => (false, false),
        "CLIP" => (true, true),
        "NO-CLIP" => (true, false),
        _ => return None,
    };
    let (side, port) = (Side::read(side, Side::audio_word)?, port_number(port)?);
    Some(Indication::Alarm(Alarm { side, port, channel, is_clip, raised }))
}

fn read_row(Words { words, mut attributes }: Words) -> Option<Indication> {
    let Some((table, rest)) = Table::read(&words) else { return Some(Indication::Other) };
    if table == Table::Network {
        attributes.add_pairs(rest);
    }
    let port = if table.has_ports() { port_number(rest.first()?)? } else { 0 };
    Some(Indication::Row(table.row(port), attributes))
}

impl Alarm {
    pub fn state(self) -> &'static str {
        match (self.is_clip, self.raised) {
            (false, true) => "LOW",
            (false, false) => "NO-LOW",
            (true, true) => "CLIP",
            (true, false) => "NO-CLIP",
        }
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "LVL {} {}.{} {}", self.side.audio_word(), self.port, self.channel, self.state())
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Left => f.write_str("L"),
            Self::Right => f.write_str("R"),
            Self::Numbered(number) => number.fmt(f),
        }
    }
}

impl Error {
    /// A bad command, or one that needs a login.
    pub const NOT_ALLOWED: u32 = 1000;
    pub const WRONG_PASSWORD: u32 = 1004;
    pub const BUSY: u32 = 2000;
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the unit answered `ERROR {} {}`", self.code, self.text.escape_debug())?;
        if self.code == Self::NOT_ALLOWED {
            f.write_str(" (a command that it lacks, or a missing or wrong `password:`)")?;
        }
        Ok(())
    }
}

/// The text of `CMD:`, which is URL-encoded Latin-1.
pub(in crate::lwrp) mod message {
    use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

    /// The protocol's limit, after encoding.
    const MAX_BYTES: usize = 128;

    const ENCODED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'$')
        .remove(b'-')
        .remove(b'_')
        .remove(b'.')
        .remove(b'+')
        .remove(b'!')
        .remove(b'*')
        .remove(b'\'')
        .remove(b'(')
        .remove(b')')
        .remove(b',');

    pub fn encode(text: &str) -> Result<String, String> {
        let latin1 =
            |c: char| u8::try_from(c).map_err(|_| format!("a message is Latin-1, which has no {c:?}"));
        let bytes = text.chars().map(latin1).collect::<Result<Vec<_>, _>>()?;
        let encoded = percent_encode(&bytes, ENCODED).to_string();
        match encoded.len() {
            ..=MAX_BYTES => Ok(encoded),
            length => {
                Err(format!("a message has at most {MAX_BYTES} characters once URL-encoded, not {length}"))
            }
        }
    }

    pub fn decode(text: &str) -> String {
        crate::text::decode(&percent_decode_str(text).collect::<Vec<_>>()).into_owned()
    }
}
