//! `GPI 7 hLhhh`: the hot path, read and written without allocating.

use std::fmt;

use super::{Side, split_verb};

pub(in crate::lwrp) const PINS: usize = 5;

/// A set of pins is a mask, with pin 1 in the lowest bit.
pub(in crate::lwrp) const ALL_PINS: u8 = (1 << PINS) - 1;

/// The pins in a mask, counted from 0.
pub(in crate::lwrp) fn each_pin(mask: u8) -> impl Iterator<Item = usize> {
    (0..PINS).filter(move |pin| mask & (1 << pin) != 0)
}

/// The five letters of a port's state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::lwrp) struct Pins {
    /// Not `x`.
    pub stated: u8,
    /// `l` or `L`.
    pub low: u8,
    /// `L` or `H`: a transition.
    pub moved: u8,
}

impl Pins {
    pub fn steady(stated: u8, low: u8) -> Self {
        Self { stated, low: low & stated, moved: 0 }
    }

    pub fn read(letters: &[u8]) -> Option<Self> {
        let mut pins = Self::default();
        for (pin, letter) in <&[u8; PINS]>::try_from(letters).ok()?.iter().enumerate() {
            let bit = 1 << pin;
            match letter {
                b'x' | b'X' => continue,
                b'l' | b'L' => pins.low |= bit,
                b'h' | b'H' => {}
                _ => return None,
            }
            pins.stated |= bit;
            if letter.is_ascii_uppercase() {
                pins.moved |= bit;
            }
        }
        Some(pins)
    }

    /// The low pins of a port that had `low`, once these are applied.
    pub fn over(self, low: u8) -> u8 {
        low & !self.stated | self.low
    }

    fn letters(self) -> [u8; PINS] {
        std::array::from_fn(|pin| {
            let has = |mask: u8| mask & (1 << pin) != 0;
            match (has(self.stated), has(self.low), has(self.moved)) {
                (false, ..) => b'x',
                (true, true, true) => b'L',
                (true, true, false) => b'l',
                (true, false, true) => b'H',
                (true, false, false) => b'h',
            }
        })
    }
}

impl fmt::Display for Pins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.letters().escape_ascii().fmt(f)
    }
}

/// A port's state: an indication from a unit, or a write from a client.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lwrp) struct PinsLine {
    pub side: Side,
    pub port: u32,
    pub pins: Pins,
}

impl PinsLine {
    /// The line, and whatever follows the letters.
    pub fn read(line: &[u8]) -> Option<(Self, &[u8])> {
        let (verb, rest) = split_verb(line);
        let side =
            Side::BOTH.into_iter().find(|side| verb.eq_ignore_ascii_case(side.gpio_verb().as_bytes()))?;
        let (digits, rest) = split_verb(rest);
        let port = digits.iter().try_fold(0u32, |port, digit| {
            port.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)?)
        })?;
        let (letters, rest) = split_verb(rest);
        Some((Self { side, port, pins: Pins::read(letters)? }, rest))
    }

    /// Appends the line, without its end.
    pub fn write(self, to: &mut Vec<u8>) {
        to.extend_from_slice(self.side.gpio_verb().as_bytes());
        to.push(b' ');
        write_digits(self.port, to);
        to.push(b' ');
        to.extend_from_slice(&self.pins.letters());
    }
}

fn write_digits(number: u32, to: &mut Vec<u8>) {
    if number >= 10 {
        write_digits(number / 10, to);
    }
    to.push(b'0' + (number % 10) as u8);
}
