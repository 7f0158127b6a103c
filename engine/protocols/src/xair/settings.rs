//! What `station.yaml` says about a mixer.

use airlogic_core::Kind;
use airlogic_core::device::{Catalogue, Endpoint};
use airlogic_core::files::{Content, Fault, Faults, Fields, Node};

use super::catalogue::Points;
use super::family::Family;
use super::form::Form;
use crate::detector::{Detection, Levels};
use crate::osc::syntax;

/// Covers the rounding of any control that has more than 50 positions.
const DEFAULT_STEP: f64 = 0.01;

const TYPES: &[(&str, Kind)] =
    &[("bool", Kind::Bool), ("integer", Kind::INTEGER), ("number", Kind::NUMBER), ("text", Kind::Text)];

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
        for (name, node) in fields.optional("points", faults, Node::entries).unwrap_or_default() {
            let name = faults.take(free_name(name, points.catalogue()));
            if let (Some(name), Some(custom)) = (name, Custom::read(node, faults)) {
                points.add_custom(name, custom);
            }
        }
        Self { family, endpoint, meter_channel: meter_channel.unwrap_or(1), points }
    }
}

impl Custom {
    fn read(node: &Node, faults: &mut Faults) -> Option<Self> {
        if !matches!(node.content, Content::Map(_)) {
            let address = faults.take(read_address(node))?;
            return Some(Self { address, kind: Kind::Any, step: DEFAULT_STEP });
        }
        let mut fields = faults.take(node.fields())?;
        let address = fields.required("address", faults, read_address);
        let kind = fields.optional("type", faults, |node| node.choice(TYPES));
        let step =
            fields.optional("step", faults, |node| node.parse(|text| Kind::Number(0.0, 0.5).parse(text)));
        fields.finish(faults);
        let step = step.and_then(|step| step.as_float()).unwrap_or(DEFAULT_STEP);
        Some(Self { address: address?, kind: kind.unwrap_or(Kind::Any), step })
    }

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
        syntax::check_address(address)?;
        check_snapshot_address(address)?;
        if address.contains(['*', '?', '[', '{']) {
            return Err(format!("`{address}` is a pattern, and a point has one address"));
        }
        if address.starts_with("/meters") {
            return Err("meters have points of their own, such as `meters1.value1`".into());
        }
        Ok(address.to_owned())
    })
}

fn free_name<'a>(node: &'a Node, catalogue: &Catalogue) -> Result<&'a str, Fault> {
    let name = node.identifier()?;
    // `ch1` is no point itself, but `mixer.ch1.on` could then be read in two ways.
    let taken = ["", ".on", ".gain", ".name", ".value1"]
        .iter()
        .any(|rest| catalogue.key(&format!("{name}{rest}")).is_some());
    if taken || name == "online" {
        return Err(node.error(format!("`{name}` is a built-in name")).help("give this point another name"));
    }
    Ok(name)
}
