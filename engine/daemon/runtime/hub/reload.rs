//! Putting a new engine in the old one's place, between two events.

use std::sync::Arc;

use airlogic_logic::{Engine, Happening, Lifecycle, Now, Station, Successor};

use super::Hub;
use crate::loading::summary;

impl Hub {
    /// What is left in `successor` is slow to drop.
    pub fn hand_over(&mut self, successor: &mut Successor) {
        let station = Arc::clone(successor.station());
        self.operate(|engine, now| engine.make_way_for(now, &station));
        self.renumber_links(&station);
        self.engine.hand_over(successor);
        self.operate(note_reload);
        self.history.note_reload();
    }

    /// Ends the links of the devices that `next` changes or removes.
    fn renumber_links(&mut self, next: &Station) {
        let links = std::mem::replace(&mut self.links, next.units().map(|_| None).collect());
        for ((_, unit), link) in self.engine.station().units().zip(links) {
            if let (Some(device), Some(mut link)) = (next.same_unit(unit), link) {
                link.handle.device.set(device);
                link.feeds.clear();
                self.links[device] = Some(link);
            }
        }
        self.held_back.drain(..).for_each(|handle| handle.nudge.notify_one());
    }
}

/// Records the reload, and clears those of the daemon's alarms that it ends.
fn note_reload(engine: &mut Engine, now: Now) {
    let station = Arc::clone(engine.station());
    let text = format!("reloaded: {}", summary(&station));
    engine.note(now, Happening::Lifecycle { stage: Lifecycle::Reload, text });
    let is_gone = |name: &str| station.units().all(|(_, unit)| *unit.name != *name);
    for alarm in engine.alarms().map(|alarm| alarm.key.clone()).collect::<Vec<_>>() {
        if matches!(alarm.kind, "reload" | "state_lost")
            || (alarm.kind == "overrun" && is_gone(&alarm.subject))
        {
            engine.set_alarm(now, alarm.kind, &alarm.subject, None);
        }
    }
}
