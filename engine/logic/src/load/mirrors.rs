//! The station's points that devices mirror. They are looked up last, since they may be any point.

use airlogic_core::device::Flow;
use airlogic_core::files::{Fault, Node};

use super::Loader;
use crate::ids::{DeviceId, PointId};
use crate::station::Mirror;

impl Loader<'_> {
    pub(super) fn read_mirrors(&mut self) {
        let units = self.station.points.units.clone();
        for (device, unit) in DeviceId::all(units.len()).zip(units) {
            for (place, name) in unit.device.mirrored().iter().enumerate() {
                let point = self.mirrored_point(name);
                self.station.mirrors.extend(self.faults.take(point).map(|point| Mirror {
                    point,
                    device,
                    place,
                }));
            }
        }
    }

    fn mirrored_point(&mut self, node: &Node) -> Result<PointId, Fault> {
        let name = node.text()?;
        let point = self.station.points.resolve(name).map_err(|fault| fault.at(node.span.clone()))?;
        if self.station.points[point].flow == Flow::Messages {
            return Err(node
                .error(format!("`{name}` carries messages, so has no value to mirror"))
                .help("pass them on with a `changed:` rule"));
        }
        Ok(point)
    }
}
