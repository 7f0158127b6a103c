//! Each write is remembered until the device reports it back, which tells our changes from others'.

use std::time::Duration;

use airlogic_core::{Moment, Value};

use super::runaway::Cause;
use super::state::Mover;
use super::{Engine, Trust};
use crate::ids::PointId;

/// A write that has not come back in this time never will.
pub(crate) const ECHO_HORIZON: Duration = Duration::from_secs(60);
/// A write that has not come back in this time counts as unconfirmed.
pub(super) const CONFIRM_WITHIN: Duration = Duration::from_secs(2);
/// Echoes beyond these are forgotten. It is more than one call can write before any is answered.
const MAX_ECHOES: usize = 16_384;

pub(super) struct Echo {
    pub value: Value,
    pub mover: Mover,
    pub cause: Cause,
    pub sent: Moment,
}

impl Engine {
    /// The value that the point will have once our last write has landed.
    pub(super) fn expected(&self, point: PointId) -> Option<&Value> {
        let fresh = self.pending(point).filter(|echo| self.now.mono < echo.sent + CONFIRM_WITHIN);
        fresh.map(|echo| &echo.value).or(self.points[point].value.as_ref())
    }

    /// Our last write, if it is still awaited.
    pub(super) fn pending(&self, point: PointId) -> Option<&Echo> {
        let traffic = &self.slots[point].traffic;
        traffic.echoes.back().filter(|_| traffic.is_pending)
    }

    pub(super) fn await_echo(&mut self, point: PointId, value: &Value, mover: Mover) {
        if !self.slots[point].watched {
            self.watch(point);
        }
        let traffic = &mut self.slots[point].traffic;
        // A repeat is answered as one with the write that it repeats.
        traffic.echoes.pop_back_if(|last| last.value == *value);
        if traffic.echoes.len() >= MAX_ECHOES {
            traffic.echoes.pop_front();
        }
        if traffic.echoes.capacity() == 0 {
            // Most points never await more than one.
            traffic.echoes.reserve_exact(1);
        }
        traffic.echoes.push_back(Echo {
            value: value.clone(),
            mover,
            cause: self.cause.clone(),
            sent: self.now.mono,
        });
        traffic.is_pending = true;
    }

    /// The write of ours that the point's new value answers, if any.
    pub(super) fn match_echo(&mut self, point: PointId, has_changed: bool, trust: Trust) -> Option<Echo> {
        let traffic = &mut self.slots[point].traffic;
        while traffic.echoes.pop_front_if(|echo| self.now.mono.since(echo.sent) > ECHO_HORIZON).is_some() {}
        // A mere repeat of the old value may be older than our writes, so cannot overtake any.
        let candidates = if has_changed { traffic.echoes.len() } else { 1 };
        let place = traffic
            .echoes
            .iter()
            .take(candidates)
            .position(|echo| self.points.holds(point, &echo.value) == Some(true))?;
        (0..place).for_each(|_| drop(traffic.echoes.pop_front()));
        let echo = traffic.echoes.pop_front();
        traffic.is_pending &= !traffic.echoes.is_empty();
        traffic.was_assumed = trust == Trust::Assumed;
        echo
    }

    pub(super) fn forget_refused_write(&mut self, point: PointId, value: &Value) {
        let traffic = &mut self.slots[point].traffic;
        if let Some(place) = traffic.echoes.iter().position(|echo| echo.value == *value) {
            traffic.is_pending &= place + 1 < traffic.echoes.len();
            traffic.echoes.remove(place);
        }
        traffic.refused_at = Some(self.now.mono);
    }

    /// Nothing that was on its way will arrive now, and none of it is sent again just for that.
    pub(super) fn forget_writes(&mut self, point: PointId) {
        let traffic = &mut self.slots[point].traffic;
        traffic.echoes.clear();
        traffic.is_pending = false;
        traffic.fade = None;
        self.reopen_debt(point);
    }
}
