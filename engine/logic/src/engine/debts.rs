//! Writes that must happen once, however long the device is away: a pulse's release, a schedule's
//! slot, the value from before a `while`.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::Access;
use airlogic_core::{Moment, Value};
use serde::{Deserialize, Serialize};

use super::Engine;
use super::agenda::Sleeper;
use super::inputs::ECHO_HORIZON;
use super::runaway::Cause;
use super::state::Mover;
use super::writes::CONFIRM_WITHIN;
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
    /// Taken as paid then, with no word from the device. It is owed again if the link proves dead.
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
        let Some(debt) =
            self.slots[point].traffic.debt.as_ref().filter(|debt| debt.is_open() && self.is_reachable(point))
        else {
            return;
        };
        let (now, holds) = (self.now.mono, self.points.holds(point, &debt.value));
        let awaited = self.pending(point).map(|echo| echo.sent + CONFIRM_WITHIN).filter(|limit| now < *limit);
        let patience = if debt.is_release() { CONFIRM_WITHIN } else { ECHO_HORIZON };
        let wait = match (debt.stage, holds) {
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
        self.emit(point, value, &origin, mover);
        self.cause = outer_cause;
        self.agenda.wake_by(Sleeper::Point(point), self.now.mono + CONFIRM_WITHIN);
    }

    fn close_debt(&mut self, point: PointId, stage: Stage) {
        let traffic = &mut self.slots[point].traffic;
        match (&mut traffic.debt, stage) {
            (Some(debt), Stage::Sent(sent)) if traffic.was_assumed => debt.stage = Stage::Assumed(sent),
            (debt, _) => *debt = None,
        }
        self.ledger.point_changed(point);
    }

    /// The link is lost, or about to be closed. It may have been dead for as long as its `timeout`.
    pub(super) fn reopen_debt(&mut self, point: PointId, timeout: Duration) {
        let Some(debt) = &mut self.slots[point].traffic.debt else { return };
        match debt.stage {
            Stage::Assumed(sent) if self.now.mono.since(sent) > timeout + CONFIRM_WITHIN => {
                self.slots[point].traffic.debt = None
            }
            _ => debt.stage = Stage::Owed,
        }
        self.ledger.point_changed(point);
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
