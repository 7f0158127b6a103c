//! As much of LWRP as the tests need: eight GPIO ports each way, two inputs and one destination.

use std::time::{Duration, Instant};

const PORTS: usize = 8;

/// A port, a pin, and whether it is now active.
pub type Edge = (usize, usize, bool);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Manner {
    #[default]
    Sound,
    /// Reads, and neither acts nor answers.
    Mute,
    /// Stops reading.
    Deaf,
    /// Pauses after each read.
    Slow(Duration),
}

/// What it does about a write to an output.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Echo {
    #[default]
    AtOnce,
    Never,
    /// Keeps it in `held_echoes`.
    Held,
}

#[derive(Default)]
pub struct Unit {
    pub manner: Manner,
    pub echo: Echo,
    pub held_echoes: String,
    pub connections: usize,
    /// The connections up to this one are over.
    pub(super) resets: usize,
    /// What the newest connection has sent, other than writes to outputs, and when.
    pub lines: Vec<(String, Instant)>,
    /// Every write to an output, on any connection, whether it changed the pin or not.
    pub writes: Vec<Edge>,
    pub route: String,
    inputs: [[bool; 5]; PORTS],
    outputs: [[bool; 5]; PORTS],
    silent: [bool; 2],
}

impl Unit {
    pub fn output(&self, port: usize, pin: usize) -> bool {
        self.outputs[port - 1][pin - 1]
    }

    pub fn set_input(&mut self, (port, pin, is_active): Edge) -> String {
        self.inputs[port - 1][pin - 1] = is_active;
        indication("GPI", port, self.inputs[port - 1], pin)
    }

    pub fn set_output(&mut self, (port, pin, is_active): Edge) -> String {
        self.outputs[port - 1][pin - 1] = is_active;
        indication("GPO", port, self.outputs[port - 1], pin)
    }

    pub fn set_silent(&mut self, input: usize, is_silent: bool) -> String {
        self.silent[input - 1] = is_silent;
        let state = if is_silent { "LOW" } else { "NO-LOW" };
        format!("LVL ICH {input}.L {state}\r\nLVL ICH {input}.R {state}\r\n{}", self.meters())
    }

    pub(super) fn connect(&mut self) -> usize {
        self.lines.clear();
        self.connections += 1;
        self.connections
    }

    pub(super) fn answer(&mut self, line: &str) -> String {
        if self.manner == Manner::Mute {
            return String::new();
        }
        let ports = |side, pins: &[[bool; 5]]| -> String {
            (1..).zip(pins).map(|(port, pins)| indication(side, port, *pins, 0)).collect()
        };
        let answer = match line.split(' ').collect::<Vec<_>>()[..] {
            ["GPO", port, pins] => return self.write(port.parse().unwrap(), pins),
            ["GPO", port] => {
                let port = port.parse().unwrap();
                indication("GPO", port, self.outputs[port - 1], 0)
            }
            ["VER"] => format!("VER LWRP:1.4.2 DEVN:\"mock\" NSRC:2 NDST:1 NGPI:{PORTS} NGPO:{PORTS}\r\n"),
            ["ADD", "GPI", ..] => ports("GPI", &self.inputs),
            ["ADD", "GPO", ..] => ports("GPO", &self.outputs),
            ["MTR", ..] => self.meters(),
            ["DST", ref rest @ ..] => {
                if let Some(address) = rest.iter().find_map(|word| word.strip_prefix("ADDR:")) {
                    self.route = address.trim_matches('"').to_owned();
                }
                format!("DST 1 NAME:\"Air\" ADDR:\"{}\"\r\n", self.route)
            }
            _ => String::new(),
        };
        self.lines.push((line.to_owned(), Instant::now()));
        answer
    }

    fn write(&mut self, port: usize, pins: &str) -> String {
        let mut echoes = String::new();
        for (pin, level) in (1..).zip(pins.to_lowercase().chars()).filter(|(_, level)| *level != 'x') {
            self.writes.push((port, pin, level == 'l'));
            echoes += &self.set_output((port, pin, level == 'l'));
        }
        match self.echo {
            Echo::AtOnce => return echoes,
            Echo::Held => self.held_echoes += &echoes,
            Echo::Never => {}
        }
        String::new()
    }

    fn meters(&self) -> String {
        let line = |(input, is_silent)| {
            let level = if is_silent { -1000 } else { -200 };
            format!("MTR ICH {input} PEEK:{level}:{level} RMS:{level}:{level}\r\n")
        };
        (1..).zip(self.silent).map(line).collect()
    }
}

/// Low is active, and the pin that `moved` is in capitals.
fn indication(side: &str, port: usize, pins: [bool; 5], moved: usize) -> String {
    let letter = |(pin, is_active): (usize, bool)| {
        let letter = if is_active { 'l' } else { 'h' };
        if pin == moved { letter.to_ascii_uppercase() } else { letter }
    };
    format!("{side} {port} {}\r\n", (1..).zip(pins).map(letter).collect::<String>())
}
