//! Telling devices the values of the station's points that they mirror.

use super::Engine;
use super::state::Reader;
use crate::ids::MirrorId;

impl Engine {
    /// A mirror reads its device's `online` too, so that a new connection is told everything.
    pub(super) fn index_mirrors(&mut self) {
        for (id, mirror) in MirrorId::all(self.station.mirrors.len()).zip(&self.station.mirrors) {
            self.slots[mirror.point].add_reader(Reader::Mirror(id));
            self.slots[self.points.units[mirror.device].online].add_reader(Reader::Mirror(id));
        }
    }

    pub(super) fn refresh_mirrors(&mut self) {
        MirrorId::all(self.station.mirrors.len()).for_each(|id| self.refresh_mirror(id));
    }

    pub(super) fn refresh_mirror(&mut self, id: MirrorId) {
        let mirror = &self.station.mirrors[id];
        if self.is_online(mirror.device) {
            self.outputs.mirrored.push((
                mirror.device,
                mirror.place,
                self.points[mirror.point].value.clone(),
            ));
        }
    }
}
