//! Slows a fast sender to the pace of the devices that it feeds, by not reading from it.

use std::rc::Rc;

use airlogic_core::Moment;
use airlogic_logic::DeviceId;

use super::Hub;

impl Hub {
    /// Input from `sender` has added to the commands of `receiver`, which is behind.
    pub(super) fn note_feeding(&mut self, sender: DeviceId, receiver: DeviceId) {
        if let Some(link) = self.links[sender].as_mut().filter(|link| !link.feeds.contains(&receiver)) {
            link.feeds.push(receiver);
        }
    }

    /// As [`Hub::held_until`], and sees to it that the device is woken when it may go on.
    pub(super) fn pace(&mut self, device: DeviceId, now: Moment) -> Option<Moment> {
        let until = self.held_until(device, now);
        let link = self.links[device].as_mut()?;
        if until.is_none() {
            // Or a later backlog, of another's making, would hold this one up too.
            link.feeds.clear();
        } else if !self.held_back.iter().any(|handle| Rc::ptr_eq(handle, &link.handle)) {
            self.held_back.push(Rc::clone(&link.handle));
        }
        until
    }

    /// If a device is not to be read just now: when to look again at the latest.
    pub(super) fn held_until(&self, device: DeviceId, now: Moment) -> Option<Moment> {
        let holds_back =
            |&fed: &DeviceId| self.links[fed].as_ref()?.connection.as_ref()?.holds_back(now, fed == device);
        self.links[device].as_ref()?.feeds.iter().filter_map(holds_back).min()
    }

    /// Wakes the links that need wait no longer.
    pub(super) fn release_held_back(&mut self, now: Moment) {
        let mut held_back = std::mem::take(&mut self.held_back);
        let free = held_back.extract_if(.., |handle| self.held_until(handle.device.get(), now).is_none());
        free.for_each(|handle| handle.nudge.notify_one());
        self.held_back = held_back;
    }
}
