//! LWRP's lines, as both the session and the simulator read and write them.

pub(super) mod address;
mod indication;
mod lines;
mod pins;
mod words;

use std::fmt;
use std::ops::{Index, IndexMut};

pub(super) use indication::{Alarm, Channel, Error, Indication, Meter, message};
pub(super) use lines::{Lines, MAX_LINE_BYTES};
pub(super) use pins::{ALL_PINS, PINS, Pins, PinsLine, each_pin};
pub(super) use words::{Attributes, Words, quote, split_verb};

/// The highest port number. It bounds every table of ports; the largest node known has 216 sources.
pub(super) const MAX_PORT: u32 = 1024;

/// Which way a port faces: GPI and `ICH`, or GPO and `OCH`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Side {
    Input,
    Output,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Input, Self::Output];

    pub fn gpio_verb(self) -> &'static str {
        PerSide(["GPI", "GPO"])[self]
    }

    pub fn gpio_name(self) -> &'static str {
        PerSide(["gpi", "gpo"])[self]
    }

    pub fn audio_word(self) -> &'static str {
        PerSide(["ICH", "OCH"])[self]
    }

    pub fn audio_name(self) -> &'static str {
        PerSide(["input", "output"])[self]
    }

    /// The side that `spelling` spells as `word`.
    pub fn read(word: &str, spelling: fn(Self) -> &'static str) -> Option<Self> {
        Self::BOTH.into_iter().find(|side| spelling(*side).eq_ignore_ascii_case(word))
    }
}

/// One thing for the inputs and one for the outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct PerSide<T>(pub [T; 2]);

impl<T> PerSide<T> {
    pub fn new(make: impl FnMut(Side) -> T) -> Self {
        Self(Side::BOTH.map(make))
    }
}

impl<T> Index<Side> for PerSide<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for PerSide<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}

/// A kind of line that is made of attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Table {
    Version,
    Network,
    Globals,
    Sources,
    Destinations,
    GpoConfig,
}

impl Table {
    pub fn verb(self) -> &'static str {
        match self {
            Self::Version => "VER",
            Self::Network => "IP",
            Self::Globals => "SET",
            Self::Sources => "SRC",
            Self::Destinations => "DST",
            Self::GpoConfig => "CFG GPO",
        }
    }

    /// The table that a line is about, and the words after its verb.
    pub fn read(words: &[String]) -> Option<(Self, &[String])> {
        let all =
            [Self::Version, Self::Network, Self::Globals, Self::Sources, Self::Destinations, Self::GpoConfig];
        all.into_iter().find_map(|table| {
            let verb = table.verb().split(' ');
            let (head, rest) = words.split_at_checked(verb.clone().count())?;
            verb.zip(head).all(|(ours, theirs)| ours.eq_ignore_ascii_case(theirs)).then_some((table, rest))
        })
    }

    pub fn has_ports(self) -> bool {
        matches!(self, Self::Sources | Self::Destinations | Self::GpoConfig)
    }

    pub fn row(self, port: u32) -> Row {
        Row { table: self, port }
    }
}

/// One line of a table. It shows as the start of that line, which is also the query for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row {
    pub table: Table,
    /// 0 in a table without ports.
    pub port: u32,
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.port {
            0 => f.write_str(self.table.verb()),
            port => write!(f, "{} {port}", self.table.verb()),
        }
    }
}

/// How many ports of each kind a unit has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Size {
    /// Sources and destinations.
    pub audio: PerSide<u32>,
    pub gpio: PerSide<u32>,
}

impl Size {
    pub fn read(version: &Attributes) -> Self {
        let count = |name| version.get(name).and_then(port_count).unwrap_or(0).min(MAX_PORT);
        Self { audio: PerSide(["NSRC", "NDST"].map(count)), gpio: PerSide(["NGPI", "NGPO"].map(count)) }
    }

    pub fn rows(&self, table: Table) -> u32 {
        match table {
            Table::Sources => self.audio[Side::Input],
            Table::Destinations => self.audio[Side::Output],
            Table::GpoConfig => self.gpio[Side::Output],
            Table::Version | Table::Network | Table::Globals => 0,
        }
    }
}

/// `8`, or `8/1` for eight mono ports.
pub(super) fn port_count(text: &str) -> Option<u32> {
    text.split('/').next()?.parse().ok()
}

pub(super) fn port_number(word: &str) -> Option<u32> {
    word.parse().ok().filter(|port| *port > 0)
}

/// Where a port is in a list of ports. Port 0 is in no list.
pub(super) fn slot(port: u32) -> usize {
    (port as usize).wrapping_sub(1)
}

/// Levels and gains travel in tenths of a dB.
pub(super) fn to_tenths(decibels: f64) -> i32 {
    (decibels * 10.0).round() as i32
}

pub(super) fn from_tenths(text: &str) -> Option<f64> {
    text.parse::<i32>().ok().map(|tenths| f64::from(tenths) / 10.0)
}
