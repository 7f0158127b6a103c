//! What `station.yaml` says about a mixer.

use airlogic_core::Kind;
use airlogic_core::device::Endpoint;
use airlogic_core::files::{Fault, Faults, Fields, Node};

use super::catalogue::Points;
use super::family::Family;
use super::form::Form;
use crate::custom;
use crate::detector::{Detection, Levels};
use crate::osc::syntax;

/// Covers the rounding of any control that has more than 50 positions.
const DEFAULT_STEP: f64 = 0.01;

#[derive(Debug)]
pub(super) struct Settings {
    pub family: &'static Family,
    pub endpoint: Endpoint,
    /// The channel, from 1, of the bank that shows only one.
    pub meter_channel: u16,
    pub points: Points,
}

/// A point named under `points:`.
#[derive(Clone, Debug)]
pub(super) struct Custom {
    pub address: String,
    pub kind: Kind,
    step: f64,
}

impl Settings {
    pub fn read(family: &'static Family, fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let endpoint = Endpoint::read(fields, family.port, faults);
        let is_strip =
            |name: &str| family.strips().any(|strips| strips.numbers().any(|n| strips.label(n) == name));
        let mut points = Points::new(family, Detection::read(fields, Levels::Settable, is_strip, faults));
        let channels = 1..=family.channels.count as u16;
        let meter_channel = fields.optional("meter_channel", faults, |node| node.integer(channels));
        let declared = custom::read_with(fields, points.catalogue(), faults, |fields, _| fields.get("step"));
        for custom::Custom { name, address, kind, options: step } in declared {
            let step = custom::read_for(&[Kind::NUMBER, Kind::Any], kind, step, faults, read_step);
            let Some(address) = faults.take(read_address(address)) else { continue };
            points.add_custom(name, Custom { address, kind, step: step.unwrap_or(DEFAULT_STEP) });
        }
        Self { family, endpoint, meter_channel: meter_channel.unwrap_or(1), points }
    }
}

impl Custom {
    pub fn form(&self) -> Form {
        match self.kind {
            Kind::Bool => Form::Switch,
            kind => Form::Raw { kind, step: self.step },
        }
    }
}

/// Refuses the snapshot addresses that the vendor's document gives, which no mixer answers.
pub(super) fn check_snapshot_address(address: &str) -> Result<(), String> {
    match address.strip_prefix("/snap/") {
        Some(rest) => Err(format!("the mixer ignores `{address}`: write `/-snap/{rest}`")),
        None => Ok(()),
    }
}

fn read_address(node: &Node) -> Result<String, Fault> {
    node.parse(|address| {
        syntax::check_point_address(address)?;
        check_snapshot_address(address)?;
        if address.starts_with("/meters") {
            return Err("meters have points of their own, such as `meters1.value1`".into());
        }
        Ok(address.to_owned())
    })
}

fn read_step(node: &Node) -> Result<f64, Fault> {
    Ok(node.parse(|text| Kind::Number(0.0, 0.5).parse(text))?.as_float().unwrap_or_default())
}
