//! Writes that must happen once, however long the device is away: a pulse's release, a schedule's
//! slot, the value from before a `while`.

use std::sync::Arc;

use airlogic_core::device::Access;
use airlogic_core::{Moment, Value};
use serde::{Deserialize, Serialize};

use super::Engine;
use super::agenda::Sleeper;
use super::echoes::{CONFIRM_WITHIN, ECHO_HORIZON};
use super::runaway::Cause;
use super::state::Mover;
use crate::ids::PointId;

pub(super) struct Debt {
    pub value: Value,
    pub origin: Arc<str>,
    pub reason: Reason,
    pub stage: Stage,
    record: u64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Reason {
    /// A pulse has ended.
    Release,
    /// A crash may have cut a pulse short, so the pin is released if it is found active.
    Stray,
    Slot,
    /// A `while` has let go.
    Restore,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Owed,
    Sent(Moment),
    /// Taken as paid, with no word from the device. It is owed again if the link or the engine
    /// dies before this time.
    Assumed(Moment),
}

impl Debt {
    pub fn new(reason: Reason, value: Value, origin: Arc<str>) -> Self {
        Self { value, origin, reason, stage: Stage::Owed, record: 0 }
    }

    /// A release is repeated until it takes. Anything else might do harm if done twice.
    pub fn is_release(&self) -> bool {
        matches!(self.reason, Reason::Release | Reason::Stray)
    }

    pub fn is_open(&self) -> bool {
        !matches!(self.stage, Stage::Assumed(_))
    }
}

impl Engine {
    /// Makes the point owe a value. It is written when the point is next tended, if it differs.
    pub(super) fn owe(&mut self, point: PointId, debt: Debt) {
        self.watch(point);
        self.slots[point].traffic.debt = Some(Box::new(Debt { record: self.cause.record, ..debt }));
        self.ledger.point_changed(point);
    }

    /// As [`Engine::owe`], but if the device is there, it is written now, whether it differs or not.
    pub(super) fn pay_at_once(&mut self, point: PointId, debt: Debt) {
        self.owe(point, debt);
        if self.is_reachable(point) {
            self.send_debt(point);
            self.pursue_debt(point);
        }
    }

    pub(super) fn forgive_debt(&mut self, point: PointId) {
        if self.slots[point].traffic.debt.take().is_some() {
            self.ledger.point_changed(point);
        }
    }

    /// Forgives a point the write of a schedule's slot, if `is_outdated` says so of the schedule.
    pub(super) fn forgive_slot(&mut self, point: PointId, is_outdated: impl FnOnce(&Self, &str) -> bool) {
        if self.slots[point]
            .traffic
            .debt
            .as_ref()
            .is_some_and(|debt| debt.reason == Reason::Slot && is_outdated(self, &debt.origin))
        {
            self.forgive_debt(point);
        }
    }

    pub(super) fn pursue_debt(&mut self, point: PointId) {
        let Some(debt) = self.slots[point].traffic.debt.as_ref().filter(|_| self.is_reachable(point)) else {
            return;
        };
        // Another value that is still on its way, however late, would undo this one.
        let is_undone = self.pending(point).is_some_and(|echo| echo.value != debt.value);
        let (now, holds) =
            (self.now.mono, if is_undone { Some(false) } else { self.points.holds(point, &debt.value) });
        let awaited = self.pending(point).map(|echo| echo.sent + CONFIRM_WITHIN).filter(|limit| now < *limit);
        let patience = if debt.is_release() { CONFIRM_WITHIN } else { ECHO_HORIZON };
        let wait = match (debt.stage, holds) {
            (Stage::Assumed(until), _) if now < until => Some(until),
            (Stage::Assumed(_), _) => return self.forgive_debt(point),
            (Stage::Sent(_), Some(true)) if awaited.is_some() => awaited,
            (stage, Some(true)) if awaited.is_none() => return self.close_debt(point, stage),
            (Stage::Sent(sent), _) if now < sent + patience => Some(sent + patience),
            (Stage::Sent(_), _) if !debt.is_release() => {
                let text =
                    format!("{} = {} was never confirmed", self.points[point].name, debt.value.quoted());
                self.warn(&debt.origin.clone(), text);
                return self.forgive_debt(point);
            }
            (_, None) if debt.reason == Reason::Stray && self.points[point].access != Access::Write => return,
            (_, None) => self.first_value_awaited(point),
            _ => None,
        };
        match wait {
            Some(until) => self.agenda.wake_by(Sleeper::Point(point), until),
            None => self.send_debt(point),
        }
    }

    fn send_debt(&mut self, point: PointId) {
        let Some(debt) = &mut self.slots[point].traffic.debt else { return };
        debt.stage = Stage::Sent(self.now.mono);
        let (value, origin) = (debt.value.clone(), debt.origin.clone());
        let mover = if debt.is_release() { Mover::Operator } else { Mover::Holder };
        let outer_cause = self.cause.clone();
        if debt.record != self.cause.record {
            self.cause = Cause::later(debt.record);
        }
        self.emit(point, value, origin, mover);
        self.cause = outer_cause;
        self.agenda.wake_by(Sleeper::Point(point), self.now.mono + CONFIRM_WITHIN);
    }

    fn close_debt(&mut self, point: PointId, stage: Stage) {
        let device = self.points.device_of(point).map(|device| &self.points.units[device]);
        let traffic = &mut self.slots[point].traffic;
        match (&mut traffic.debt, stage, device) {
            (Some(debt), Stage::Sent(sent), Some(device)) if traffic.was_assumed => {
                // It may be on its way for one `timeout`, and a link that dies meanwhile is missed within another.
                let until = sent + device.timeout * 2 + CONFIRM_WITHIN;
                debt.stage = Stage::Assumed(until);
                self.agenda.wake_by(Sleeper::Point(point), until);
            }
            _ => self.forgive_debt(point),
        }
    }

    /// The link is lost, so what was sent may not have arrived.
    pub(super) fn reopen_debt(&mut self, point: PointId) {
        if let Some(debt) = &mut self.slots[point].traffic.debt {
            debt.stage = Stage::Owed;
        }
    }

    pub(super) fn debt_refused(&mut self, point: PointId, value: &Value) {
        match &mut self.slots[point].traffic.debt {
            Some(debt) if debt.value == *value && debt.is_release() => {
                debt.stage = Stage::Sent(self.now.mono)
            }
            Some(debt) if debt.value == *value => self.forgive_debt(point),
            _ => {}
        }
    }
}
