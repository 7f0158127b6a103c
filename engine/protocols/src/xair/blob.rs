//! The blob in a meter message: a count, then levels. Unlike the rest of OSC it is little-endian.

/// The lowest level that an X AIR can send, and so what silence reads as on both families.
pub(super) const FLOOR: f64 = -128.0;

const STEPS_PER_DECIBEL: f64 = 256.0;

/// How a bank's levels are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Packing {
    /// 16-bit integers in 1/256 dB.
    Decibels,
    /// The same, but the count is of pairs.
    DecibelPairs,
    /// 32-bit floats, with 1 for full scale.
    Linear,
}

/// One reading of a bank. A level is worked out only when it is asked for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Frame<'a> {
    Decibels(&'a [[u8; 2]]),
    Linear(&'a [[u8; 4]]),
}

impl Packing {
    /// Goes by the count, since padding may or may not follow the levels.
    pub fn read(self, blob: &[u8]) -> Option<Frame<'_>> {
        let (count, levels) = blob.split_first_chunk()?;
        let count = usize::try_from(i32::from_le_bytes(*count)).ok()?;
        match self {
            Self::Decibels => levels.as_chunks().0.get(..count).map(Frame::Decibels),
            Self::DecibelPairs => levels.as_chunks().0.get(..count.checked_mul(2)?).map(Frame::Decibels),
            Self::Linear => {
                let levels = levels.as_chunks().0.get(..count)?;
                let are_numbers = levels.iter().all(|level| f32::from_le_bytes(*level).is_finite());
                are_numbers.then_some(Frame::Linear(levels))
            }
        }
    }

    /// The blob for levels in dB.
    pub fn write(self, levels: &[f64]) -> Vec<u8> {
        let count = if self == Self::DecibelPairs { levels.len() / 2 } else { levels.len() };
        let mut blob = (count as i32).to_le_bytes().to_vec();
        for level in levels {
            match self {
                Self::Linear => blob.extend((10f64.powf(level / 20.0) as f32).to_le_bytes()),
                _ => blob.extend(((level * STEPS_PER_DECIBEL).round() as i16).to_le_bytes()),
            }
        }
        blob
    }
}

impl Frame<'_> {
    /// The level in a slot, in dB.
    pub fn level(self, slot: usize) -> Option<f64> {
        let steps = match self {
            Self::Decibels(levels) => f64::from(i16::from_le_bytes(*levels.get(slot)?)),
            Self::Linear(levels) => {
                let linear = f64::from(f32::from_le_bytes(*levels.get(slot)?));
                (20.0 * linear.abs().log10() * STEPS_PER_DECIBEL).round()
            }
        };
        Some((steps / STEPS_PER_DECIBEL).max(FLOOR))
    }

    pub fn levels(self) -> impl Iterator<Item = f64> {
        (0..).map_while(move |slot| self.level(slot))
    }
}
