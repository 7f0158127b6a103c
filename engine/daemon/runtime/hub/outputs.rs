//! Carrying out what the engine wants done.

use airlogic_logic::{DeviceId, Now, Trust};

use super::Hub;
use super::links::{Link, connection};

impl Hub {
    /// Carries out the engine's outputs until there are none. `sender` is the device that caused them.
    pub(super) fn carry_out(&mut self, now: Now, sender: Option<DeviceId>) {
        loop {
            self.engine.swap_outputs(&mut self.outputs);
            self.hand_out_commands(now);
            let mut touched = std::mem::take(&mut self.touched);
            touched.iter().for_each(|device| self.command(now, *device, sender));
            // Only now, when the commands are on their way.
            self.log.write(now.mono, &self.outputs.records);
            self.observers.iter_mut().for_each(|observer| observer(&self.outputs.records));
            self.history.record(now.mono, self.engine.station(), &mut self.outputs.records);
            let is_done = touched.is_empty();
            touched.clear();
            self.touched = touched;
            if is_done {
                break;
            }
        }
        self.store.save_when_due(&mut self.engine, now.mono);
        if let Some(next) = self.next_tick().filter(|next| *next < self.planned_tick) {
            self.planned_tick = next;
            self.deadline_moved.notify_one();
        }
    }

    pub(super) fn hand_out_commands(&mut self, now: Now) {
        for device in self.outputs.rewatch.drain(..) {
            let Some(connection) = connection(&mut self.links, device) else { continue };
            connection.session.watch(now.mono, self.engine.interest(device), &mut connection.outbox);
            self.touched.push(device);
        }
        for (device, command) in self.outputs.commands.drain(..) {
            let Some(connection) = connection(&mut self.links, device) else { continue };
            if connection.commands.is_empty() {
                self.touched.push(device);
            }
            connection.commands.push(command);
        }
        for (device, place, value) in self.outputs.mirrored.drain(..) {
            let Some(connection) = connection(&mut self.links, device) else { continue };
            connection.session.mirror(now.mono, place, value, &mut connection.outbox);
            if !self.touched.contains(&device) {
                self.touched.push(device);
            }
        }
    }

    /// Sends a device its commands, in one batch.
    fn command(&mut self, now: Now, device: DeviceId, sender: Option<DeviceId>) {
        let Some(Link { connection: Some(connection), handle, planned, .. }) = &mut self.links[device] else {
            return;
        };
        if !connection.outbox.reports.is_empty() {
            self.engine.report(now, device, Trust::Reported, connection.outbox.reports.drain(..));
        }
        if !connection.commands.is_empty() {
            connection.session.command(now.mono, &connection.commands, &mut connection.outbox);
        }
        connection.flush(now.mono);
        connection.commands.clear();
        self.engine.report(now, device, Trust::Assumed, connection.outbox.reports.drain(..));
        let has_backlog = connection.backlog() > 0;
        if has_backlog
            || connection.has_ended()
            || connection.session.deadline().is_some_and(|deadline| deadline < *planned)
        {
            handle.nudge.notify_one();
        }
        if let Some(sender) = sender
            && connection.holds_back(now.mono, sender == device).is_some()
        {
            self.note_feeding(sender, device);
        }
    }
}
