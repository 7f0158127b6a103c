//! The simulated unit's rows.

use std::collections::BTreeMap;

use airlogic_core::Kind;

use super::options::Model;
use crate::lwrp::codec::{Attributes, PerSide, Row, Size, Table, address, quote};
use crate::lwrp::field::Form;
use crate::lwrp::points::Points;

/// Source and destination N start on this channel plus N.
const FIRST_CHANNELS: u16 = 100;

/// Clients may invent attributes, but not without end.
const MAX_ATTRIBUTES: usize = 32;

pub(super) struct Tables(BTreeMap<Row, Attributes>);

impl Tables {
    pub fn new(model: Model, size: Size, points: &Points) -> Self {
        let mut rows = BTreeMap::<Row, Attributes>::new();
        let mut add = |row: Row, attributes: &[(&str, &str)]| {
            let row = rows.entry(row).or_default();
            attributes.iter().for_each(|(name, value)| row.set(name, value));
        };
        let version = Table::Version.row(0);
        let identity: &[_] = match model {
            Model::Document => &[("LWRP", "1.4.2"), ("DEVN", "LiveIO"), ("SYSV", "1.1.1")],
            Model::Xnode2 => &[
                ("LWRP", "1.2"),
                ("DEVN", "axiaxnode.mixed"),
                ("PRODUCT", "Axia xNode"),
                ("SVER", "2.4.7-1"),
            ],
        };
        add(version, identity);
        let Size { audio: PerSide([sources, destinations]), gpio: PerSide([inputs, outputs]) } = size;
        for (name, count) in [("NSRC", sources), ("NDST", destinations), ("NGPI", inputs), ("NGPO", outputs)]
        {
            add(version, &[(name, &count.to_string())]);
        }
        add(Table::Network.row(0), &[("ADDRESS", "192.0.2.10"), ("NETMASK", "255.255.255.0")]);
        add(Table::Network.row(0), &[("GATEWAY", "192.0.2.1"), ("HOSTNAME", "simulator")]);
        add(Table::Globals.row(0), &[]);
        let stream = |port: u32| address::of_channel(FIRST_CHANNELS + port as u16).to_string();
        for port in 1..=sources {
            let (row, name) = (Table::Sources.row(port), format!("SRC {port}"));
            add(row, &[("PSNM", &name), ("LABL", &name), ("RTPE", "1"), ("RTPA", &stream(port))]);
            add(row, &[("INGN", "0"), ("NCHN", "2")]);
        }
        for port in 1..=destinations {
            let name = format!("DST {port}");
            add(Table::Destinations.row(port), &[("NAME", &name), ("ADDR", &stream(port)), ("NCHN", "2")]);
        }
        for port in 1..=outputs {
            add(Table::GpoConfig.row(port), &[("SRCA", ""), ("FUNC", "FOLLOW")]);
        }
        for (entry, _) in points.catalogue.entries() {
            let key = entry.key([]);
            let Some(custom) = points.field(key).filter(|field| field.port.is_some()) else { continue };
            if let Some(row) =
                rows.get_mut(&custom.row(key)).filter(|row| row.get(&custom.attribute).is_none())
            {
                row.set(&custom.attribute, if custom.form == Form::Plain(Kind::Text) { "" } else { "0" });
            }
        }
        Self(rows)
    }

    pub fn get(&self, row: Row) -> Option<&Attributes> {
        self.0.get(&row)
    }

    pub fn attribute(&self, row: Row, name: &str) -> &str {
        self.get(row).and_then(|row| row.get(name)).unwrap_or_default()
    }

    /// Whether there is such a row, with room for the changes.
    pub fn merge(&mut self, row: Row, changes: &Attributes) -> bool {
        let Some(attributes) = self.0.get_mut(&row) else { return false };
        let mut merged = attributes.clone();
        changes.0.iter().for_each(|(name, value)| merged.set(name, value));
        let fits = merged.0.len() <= MAX_ATTRIBUTES.max(attributes.0.len());
        if fits {
            *attributes = merged;
        }
        fits
    }

    /// The lines that show a row.
    pub fn show(&self, row: Row, model: Model) -> Vec<String> {
        let attributes = self.get(row).map_or(&[][..], |attributes| &attributes.0);
        let line = |attributes: &[(String, String)]| {
            attributes.iter().fold(row.to_string(), |line, (name, value)| {
                let is_bare =
                    value.parse::<i64>().is_ok() || matches!(name.as_str(), "LWRP" | "SYSV" | "SVER");
                let is_word = !value.is_empty()
                    && value.chars().all(|c| c.is_ascii_alphanumeric() || "./-+".contains(c));
                match row.table {
                    Table::Network if is_word => format!("{line} {} {value}", name.to_ascii_lowercase()),
                    _ if is_word && (is_bare || name == "FUNC") => format!("{line} {name}:{value}"),
                    _ => format!("{line} {name}:{}", quote(value)),
                }
            })
        };
        match (model, row.table) {
            // The host name comes in a line of its own.
            (Model::Xnode2, Table::Network) => attributes.chunks(3).map(line).collect(),
            _ => vec![line(attributes)],
        }
    }
}
