//! What `station.yaml` says about a node.

use airlogic_core::device::Endpoint;
use airlogic_core::files::{Faults, Fields, Node, Secret};

use super::codec::Side;
use super::points::Points;
use super::simulator::Options;
use crate::detector::{Detection, Levels, Thresholds};

const DEFAULT_PORT: u16 = 93;

pub(super) struct Settings {
    pub endpoint: Endpoint,
    pub password: Option<Secret>,
    /// A low pin is true.
    pub active_low: bool,
    /// A write states all five pins, for units that refuse `x`.
    pub all_pins: bool,
    pub points: Points,
    pub simulator: Options,
    detection: Detection,
}

impl Settings {
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let points = Points::read(fields, faults);
        let is_port = |name: &str| points.catalogue.key(&format!("{name}.silent")).is_some();
        Self {
            endpoint: Endpoint::read(fields, DEFAULT_PORT, faults),
            password: fields.optional("password", faults, Secret::read),
            active_low: fields
                .optional("active", faults, |node| node.choice(&[("low", true), ("high", false)]))
                .unwrap_or(true),
            all_pins: fields.optional("all_pins", faults, Node::boolean).unwrap_or(false),
            detection: Detection::read(fields, Levels::Settable, is_port, faults),
            simulator: Options::read(fields, faults),
            points,
        }
    }

    pub fn thresholds(&self, side: Side, port: u32) -> Thresholds {
        self.detection.of(&format!("{}{port}", side.audio_name()))
    }

    /// Whether a pin that is low or not is active. It also gives the reverse: whether an active pin is low.
    pub fn polarity(&self, state: bool) -> bool {
        state == self.active_low
    }
}
