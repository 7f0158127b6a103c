//! Gains in dB, and the positions from 0 to 1 that stand for them on the wire.

/// Gains are given to a tenth of a dB, as on the mixer's own display. So a fader that was set to
/// 0 dB reads as 0, though its nearest step is -0.0098 dB.
const RESOLUTION: f64 = 0.1;

/// A straight piece of a law: from this position up, the gain is `slope * position + offset`.
#[derive(Debug, PartialEq)]
struct Piece {
    from: f64,
    slope: f64,
    offset: f64,
}

/// How the position of one kind of control maps to its gain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Law {
    /// From the top down.
    pieces: &'static [Piece],
    /// The gain at position 0.
    pub least: f64,
    /// The gain at position 1.
    pub most: f64,
    /// How many positions the control has.
    steps: u16,
}

impl Law {
    pub const FADER: Self = Self {
        pieces: &[
            Piece { from: 0.5, slope: 40.0, offset: -30.0 },
            Piece { from: 0.25, slope: 80.0, offset: -50.0 },
            Piece { from: 0.0625, slope: 160.0, offset: -70.0 },
            Piece { from: 0.0, slope: 480.0, offset: -90.0 },
        ],
        least: f64::NEG_INFINITY,
        most: 10.0,
        steps: 1024,
    };
    pub const SEND: Self = Self { steps: 161, ..Self::FADER };
    pub const MIC: Self = Self {
        pieces: &[Piece { from: 0.0, slope: 72.0, offset: -12.0 }],
        least: -12.0,
        most: 60.0,
        steps: 145,
    };
    pub const LINE: Self = Self {
        pieces: &[Piece { from: 0.0, slope: 32.0, offset: -12.0 }],
        most: 20.0,
        steps: 65,
        ..Self::MIC
    };

    /// The distance between two positions.
    pub fn step(self) -> f64 {
        1.0 / f64::from(self.steps - 1)
    }

    /// The nearest position that the control has.
    pub fn snap(self, position: f64) -> f64 {
        (position.clamp(0.0, 1.0) / self.step()).round() * self.step()
    }

    pub fn gain(self, position: f64) -> f64 {
        let Some(piece) = self.pieces.iter().find(|piece| position > piece.from) else { return self.least };
        let gain = piece.slope * position.min(1.0) + piece.offset;
        // Adding zero turns -0 into 0.
        (gain / RESOLUTION).round() / RESOLUTION.recip() + 0.0
    }

    /// The position whose gain is nearest.
    pub fn position(self, gain: f64) -> f64 {
        let on_piece =
            |piece: &Piece| Some((gain - piece.offset) / piece.slope).filter(|at| *at >= piece.from);
        self.snap(self.pieces.iter().find_map(on_piece).unwrap_or(0.0))
    }

    /// Whether two gains are at most one step apart, of the control or of its display.
    pub fn within_a_step(self, a: f64, b: f64) -> bool {
        (self.position(a) - self.position(b)).abs() < 1.5 * self.step() || (a - b).abs() < 1.5 * RESOLUTION
    }
}
