//! `at` and `cron`.

use std::time::Duration;

use airlogic_core::Moment;
use jiff::Timestamp;

use super::Engine;
use super::agenda::Sleeper;
use super::clock::{TOLERANCE, elapsed};
use crate::calendar::{Timetable, show_time};
use crate::ids::{DeviceId, RuleId};
use crate::station::{Gate, React, Rule};

/// A disk that is stuck must not keep a show off the air, so a firing waits only this long to be stored.
const COMMIT_WITHIN: Duration = Duration::from_millis(500);

/// A firing whose time has come.
#[derive(Clone, Copy)]
pub(super) enum Due {
    /// It is late, and waits for its devices.
    CatchingUp(Timestamp),
    /// It waits to be stored, so that a crash cannot make it fire again.
    Committing { time: Timestamp, ticket: u64, until: Moment },
}

impl Engine {
    pub(super) fn look_at_timed(
        &mut self,
        id: RuleId,
        rule: &Rule,
        react: &React,
        timetable: &Timetable,
        catch_up: Duration,
        devices: &[DeviceId],
    ) {
        if !self.clock_is_set() {
            return;
        }
        let zone = self.station.zone.clone();
        if let Some(time) = self
            .advance_cursor(id, timetable.latest(self.now.wall, &zone))
            .filter(|_| self.rules[id].is_active)
        {
            self.rules[id].due =
                Some(if self.is_on_time(time) { self.commit(id, time) } else { Due::CatchingUp(time) });
        }
        if let Some(next) = timetable.next(self.rules[id].cursor.position(self.now.wall), &zone) {
            self.wall_agenda.wake_by(Sleeper::Rule(id), next);
        }

        if let Some(Due::CatchingUp(time)) = self.rules[id].due {
            let gate_is_known =
                !matches!(react.gate, Some(Gate::Awaited(gate)) if self.truth(gate).is_none());
            // A time that falls within a takeover is kept, as one is on a busy machine.
            let catch_up = if self.is_state_shared { catch_up.max(TOLERANCE) } else { catch_up };
            match catch_up.checked_sub(elapsed(time, self.now.wall)) {
                Some(_) if gate_is_known && devices.iter().all(|device| self.is_online(*device)) => {
                    self.rules[id].due = Some(self.commit(id, time))
                }
                Some(left) if !left.is_zero() => self.agenda.wake_by(Sleeper::Rule(id), self.now.mono + left),
                _ => {
                    self.rules[id].due = None;
                    let missed = format!("it missed {}", show_time(time, &zone));
                    self.warn(&rule.name, format!("{missed}, and is not run late (see `catch_up`)"));
                    self.skipped(id, missed);
                }
            }
        }
        if let Some(Due::Committing { time, ticket, until }) = self.rules[id].due {
            if !self.ledger.has_committed(ticket, id) {
                if self.is_state_shared {
                    return;
                } else if self.now.mono < until {
                    return self.agenda.wake_by(Sleeper::Rule(id), until);
                }
            }
            self.rules[id].due = None;
            self.trigger(id, rule, react, format!("it is due at {}", show_time(time, &zone)), None);
        }
    }

    fn commit(&mut self, id: RuleId, time: Timestamp) -> Due {
        self.rules[id].cursor.fired = Some(time);
        self.ledger.rule_changed(id);
        Due::Committing { time, ticket: self.ledger.hurry(), until: self.now.mono + COMMIT_WITHIN }
    }
}
