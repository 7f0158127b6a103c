//! All that differs between X AIR and X32 mixers.

use std::ops::{Range, RangeInclusive};

use rosc::OscType;

use super::blob::Packing;
use crate::osc::codec;

/// A line of mixers that share their addresses.
#[derive(Debug)]
pub(super) struct Family {
    pub port: u16,
    pub channels: Strips,
    /// The other strips, but for `main`.
    pub others: [Strips; 4],
    pub main: Strips,
    pub sends: u32,
    pub mute_groups: u32,
    pub headamps: Headamps,
    /// In the order of their numbers, from 0.
    pub banks: &'static [Bank],
    pub snapshots: Snapshots,
    /// How the addresses start that do something when written, and hold no value.
    pub actions: &'static [&'static str],
    /// Whether a client hears its own writes.
    pub echoes: bool,
    /// How many clients can hold `/xremote` at once.
    pub max_listeners: usize,
    /// The model and firmware that the simulator claims.
    pub typical: [&'static str; 2],
}

/// The strips of one kind.
#[derive(Debug)]
pub(super) struct Strips {
    pub name: &'static str,
    /// With only one, its name has no number, and its number is 0.
    pub count: u32,
    pub address: fn(u32) -> String,
    /// What comes between the address and `/fader` or `/on`.
    pub mix: &'static str,
    pub bank: usize,
    /// The slots of the first strip; those of the others follow.
    pub first_slots: Range<usize>,
}

#[derive(Debug)]
pub(super) struct Headamps {
    pub count: u32,
    /// Those after these are line inputs, which have less gain.
    pub for_mics: u32,
    pub address: fn(u32) -> String,
}

/// Meters that are sent together.
#[derive(Debug)]
pub(super) struct Bank {
    pub size: u32,
    pub packing: Packing,
    pub choice: Choice,
    pub about: &'static str,
}

/// What a request for a bank has to choose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Choice {
    Nothing,
    /// The channel whose meters it shows, from 0.
    Channel,
    /// A layer of the X32's surface for each of its two sections. The first has the DCAs.
    Layers,
}

#[derive(Debug)]
pub(super) struct Snapshots {
    pub numbers: RangeInclusive<u32>,
    pub recall: &'static str,
    pub current: &'static str,
    pub name: fn(u32) -> String,
}

impl Family {
    pub fn strips(&self) -> impl Iterator<Item = &Strips> {
        [&self.channels].into_iter().chain(&self.others).chain([&self.main])
    }

    pub fn is_action(&self, address: &str) -> bool {
        self.actions.iter().any(|start| address.starts_with(start))
    }

    /// The bank that a message with this address carries.
    pub fn bank_at(&self, address: &str) -> Option<(usize, &Bank)> {
        let number = address.strip_prefix("/meters/")?.parse().ok()?;
        Some((number, self.banks.get(number)?))
    }

    /// The datagram that subscribes to a bank. `channel` counts from 1.
    pub fn meter_request(&self, bank: usize, channel: u16) -> Vec<u8> {
        let mut arguments = vec![OscType::from(format!("/meters/{bank}"))];
        match self.banks.get(bank).map(|bank| bank.choice) {
            Some(Choice::Channel) => arguments.push(OscType::Int(i32::from(channel) - 1)),
            Some(Choice::Layers) => arguments.extend([0, 0].map(OscType::Int)),
            Some(Choice::Nothing) | None => {}
        }
        codec::encode("/meters", arguments)
    }
}

impl Snapshots {
    /// For each, `word` with its number, and the address of its name.
    pub fn as_points(&self, word: &str) -> Vec<(String, String)> {
        self.numbers.clone().map(|number| (format!("{word}{number}"), (self.name)(number))).collect()
    }
}

impl Strips {
    pub fn numbers(&self) -> RangeInclusive<u32> {
        if self.count == 1 { 0..=0 } else { 1..=self.count }
    }

    /// As in the names of its points: `ch3`, `main`.
    pub fn label(&self, number: u32) -> String {
        if self.count == 1 { self.name.to_owned() } else { format!("{}{number}", self.name) }
    }

    /// The address of `on` or `fader`.
    pub fn mix_address(&self, number: u32, control: &str) -> String {
        format!("{}{}/{control}", (self.address)(number), self.mix)
    }

    /// One slot of its bank, or two for a stereo strip.
    pub fn slots(&self, number: u32) -> Range<usize> {
        let offset = number.saturating_sub(1) as usize * self.first_slots.len();
        self.first_slots.start + offset..self.first_slots.end + offset
    }
}

const fn strips(
    name: &'static str,
    count: u32,
    address: fn(u32) -> String,
    bank: usize,
    first_slots: Range<usize>,
) -> Strips {
    Strips { name, count, address, mix: "/mix", bank, first_slots }
}

const fn decibels(size: u32, about: &'static str) -> Bank {
    Bank { size, packing: Packing::Decibels, choice: Choice::Nothing, about }
}

const fn linear(size: u32, about: &'static str) -> Bank {
    Bank { packing: Packing::Linear, ..decibels(size, about) }
}

pub(super) static X_AIR: Family = Family {
    port: 10024,
    channels: strips("ch", 16, |n| format!("/ch/{n:02}"), 1, 0..1),
    others: [
        strips("aux", 1, |_| "/rtn/aux".into(), 1, 16..18),
        strips("fx", 4, |n| format!("/rtn/{n}"), 1, 18..20),
        strips("bus", 6, |n| format!("/bus/{n}"), 1, 26..27),
        Strips { mix: "", ..strips("dca", 4, |n| format!("/dca/{n}"), 8, 0..1) },
    ],
    main: strips("main", 1, |_| "/lr".into(), 1, 36..38),
    sends: 10,
    mute_groups: 4,
    headamps: Headamps { count: 24, for_mics: 16, address: |n| format!("/headamp/{n:02}") },
    banks: &[
        Bank {
            choice: Choice::Channel,
            ..decibels(8, "`meter_channel`: 2 before the fader, 2 gain reductions, 2 after the fader, 2 keys")
        },
        decibels(40, "16 channels, 2 aux, 8 FX returns, 6 buses, 4 FX sends, 2 main, 2 monitor"),
        decibels(36, "Inputs: 16 mic, 2 aux, 18 USB"),
        decibels(56, "14 for each effect: 2 in, 10 of its own, 2 out"),
        decibels(100, "The bands of the analyser"),
        decibels(44, "Outputs: 6 aux, 2 main, 16 P16, 18 USB, 2 phones"),
        decibels(39, "Gain reduction: 16 gates, then the compressors of 16 channels, 6 buses and main"),
        decibels(16, "The automixer's gains"),
        decibels(4, "DCAs"),
        decibels(4, "Recorder: 2 in, 2 out"),
    ],
    snapshots: Snapshots {
        numbers: 1..=64,
        recall: "/-snap/load",
        current: "/-snap/index",
        name: |n| format!("/-snap/{n:02}/name"),
    },
    actions: &["/-snap/load", "/-snap/save", "/-snap/delete", "/-action/"],
    echoes: true,
    max_listeners: 8,
    typical: ["XR18", "1.17"],
};

pub(super) static X32: Family = Family {
    port: 10023,
    channels: strips("ch", 32, |n| format!("/ch/{n:02}"), 0, 0..1),
    others: [
        strips("aux", 8, |n| format!("/auxin/{n:02}"), 0, 32..33),
        strips("fx", 8, |n| format!("/fxrtn/{n:02}"), 0, 40..41),
        strips("bus", 16, |n| format!("/bus/{n:02}"), 0, 48..49),
        Strips { mix: "", ..strips("dca", 8, |n| format!("/dca/{n}"), 5, 16..17) },
    ],
    main: strips("main", 1, |_| "/main/st".into(), 2, 22..24),
    sends: 16,
    mute_groups: 6,
    headamps: Headamps {
        count: 128,
        for_mics: 128,
        address: |n| format!("/headamp/{:03}", n.saturating_sub(1)),
    },
    banks: &[
        linear(70, "32 channels, 8 aux, 8 FX returns, 16 buses, 6 matrices"),
        linear(96, "32 channels, then the gain reduction of their gates and of their compressors"),
        linear(49, "16 buses, 6 matrices, 2 main, mono, then 24 gain reductions"),
        linear(22, "6 aux sends, 8 aux returns, 8 FX returns"),
        linear(82, "32 inputs, 8 aux in, 16 outputs, 16 P16, 6 aux out, 2 AES, 2 monitor"),
        Bank { choice: Choice::Layers, ..linear(27, "Channels 1 to 16, 8 DCAs, 2 main, mono") },
        Bank {
            choice: Choice::Channel,
            ..linear(4, "`meter_channel`: before the fader, 2 gain reductions, after the fader")
        },
        linear(16, "Bus sends"),
        linear(6, "Matrix sends"),
        linear(32, "4 for each effect: 2 sends, 2 returns"),
        linear(32, "The meters inside some effects"),
        linear(5, "2 monitor, talkback, its gain reduction, oscillator"),
        linear(4, "Recorder: 2 in, 2 out"),
        linear(48, "32 channels, 8 aux, 8 FX returns"),
        linear(80, "The meters inside some other effects"),
        Bank { packing: Packing::DecibelPairs, ..decibels(100, "The bands of the analyser") },
    ],
    snapshots: Snapshots {
        numbers: 0..=99,
        recall: "/-action/goscene",
        current: "/-show/prepos/current",
        name: |n| format!("/-show/showfile/scene/{n:03}/name"),
    },
    actions: &["/-action/", "/load", "/save", "/delete", "/rename", "/copy"],
    echoes: false,
    max_listeners: 4,
    typical: ["X32", "4.06"],
};
