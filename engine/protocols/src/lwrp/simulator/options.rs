//! The `simulator:` setting.

use airlogic_core::device::Interest;
use airlogic_core::files::{Faults, Fields, Node};

use crate::lwrp::codec::{MAX_PORT, PerSide, Side, Size, Table};
use crate::lwrp::points::{Point, Points};

const USUAL_PORTS: u32 = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Model {
    /// Does as the vendor's document says.
    #[default]
    Document,
    Xnode2,
}

pub(in crate::lwrp) struct Options {
    /// Empty for none.
    pub password: String,
    pub(super) model: Model,
    pub(super) refuses_lvl: bool,
    /// Each list lacks its last row.
    pub(super) drops_rows: bool,
    size: Size,
}

impl Options {
    pub fn read(device: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let usual = PerSide([USUAL_PORTS; 2]);
        let mut options = Self {
            password: String::new(),
            model: Model::default(),
            refuses_lvl: false,
            drops_rows: false,
            size: Size { audio: usual, gpio: usual },
        };
        let Some(mut fields) = device.optional("simulator", faults, Node::fields) else { return options };
        let models = [("document", Model::Document), ("xnode2", Model::Xnode2)];
        options.model = fields.optional("model", faults, |node| node.choice(&models)).unwrap_or_default();
        options.password = fields.optional("password", faults, Node::text).unwrap_or_default().to_owned();
        options.refuses_lvl = fields.optional("refuse_lvl", faults, Node::boolean).unwrap_or(false);
        options.drops_rows = fields.optional("drop_rows", faults, Node::boolean).unwrap_or(false);
        let mut count =
            |key| fields.optional(key, faults, |node| node.integer(0..=MAX_PORT)).unwrap_or(USUAL_PORTS);
        options.size.audio = PerSide(["sources", "destinations"].map(&mut count));
        options.size.gpio = PerSide(["gpi_ports", "gpo_ports"].map(&mut count));
        fields.finish(faults);
        options
    }

    /// The size that was set, grown to have every point in `needed`.
    pub(super) fn size_for(&self, needed: &Interest, points: &Points) -> Size {
        let mut size = self.size;
        for key in points.expand(needed, &self.size) {
            let count = match points.meaning(key.entry) {
                Point::Pin(side) | Point::Message(side) => &mut size.gpio[*side],
                Point::Audio(side, _) => &mut size.audio[*side],
                Point::Field(field) => match field.table {
                    Table::Sources => &mut size.audio[Side::Input],
                    Table::Destinations => &mut size.audio[Side::Output],
                    _ => &mut size.gpio[Side::Output],
                },
            };
            *count = points.port(key).max(*count);
        }
        size
    }
}
