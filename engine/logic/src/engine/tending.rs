//! Making a point agree with the rule that holds it, and with what it is owed.

use std::time::Duration;

use airlogic_core::device::Access;
use airlogic_core::{Moment, Value};

use super::Engine;
use super::agenda::Sleeper;
use super::debts::Stage;
use super::echoes::CONFIRM_WITHIN;
use super::propagate::{Job, Move};
use super::state::{Holder, Mover};
use crate::ids::PointId;
use crate::station::Body;

/// Two controllers that disagree would otherwise flood the network, and chatter a relay.
const MAX_PUT_BACKS: u32 = 5;
const PUT_BACK_WINDOW: Duration = Duration::from_secs(1);

impl Engine {
    /// Whether there may be something to do when the point is tended.
    pub(super) fn has_duties(&self, point: PointId) -> bool {
        let slot = &self.slots[point];
        slot.owner.is_some() || slot.traffic.debt.is_some()
    }

    /// Takes note of a change to a point that is held, owed or fading.
    pub(super) fn notice_held_move(&mut self, moved: &Move) {
        let point = moved.point;
        let is_change = moved.previous.is_some() && self.points[point].value.is_some();
        let traffic = &mut self.slots[point].traffic;
        if is_change && moved.mover == Mover::Operator && moved.cause.is_external() {
            traffic.fade = None;
            // What an operator changes stays; but a release is owed until it is seen to have happened.
            if traffic
                .debt
                .as_ref()
                .is_some_and(|debt| !debt.is_release() || matches!(debt.stage, Stage::Assumed(_)))
            {
                self.forgive_debt(point);
            }
        }
        if let Some(switcher) = self.slots[point]
            .owner
            .and_then(|owner| self.rules[owner.rule].switcher.as_mut())
            .filter(|_| is_change)
        {
            switcher.moved_by(moved.mover);
        }
        if self.has_duties(point) && !self.is_plain_echo(moved) {
            self.queue(Job::Tend(point));
        }
    }

    /// Whether a change is only a `keep`'s own write coming back, as on every edge of a snake.
    fn is_plain_echo(&self, moved: &Move) -> bool {
        let slot = &self.slots[moved.point];
        let want =
            slot.owner.and_then(|owner| self.rules[owner.rule].wants.get(owner.target as usize)?.as_ref());
        let is_calm =
            moved.mover == Mover::Holder && slot.traffic.debt.is_none() && !slot.traffic.is_unconfirmed;
        is_calm
            && moved.previous.is_some()
            && want.is_some_and(|want| {
                slot.traffic.is_pending || self.points[moved.point].value.as_ref() == Some(want)
            })
    }

    /// A write by anyone but a holder is about to go out.
    pub(super) fn notice_operator(&mut self, point: PointId) {
        let Some(Holder { rule, .. }) = self.slots[point].owner else { return };
        if let Some(switcher) = &mut self.rules[rule].switcher {
            switcher.moved_by(Mover::Operator);
            self.queue(Job::Look(rule));
        }
    }

    /// Does whatever is due for a point.
    pub(super) fn tend(&mut self, point: PointId) {
        match self.slots[point].traffic.pulse.as_ref().map(|pulse| pulse.until) {
            Some(until) if self.now.mono < until => self.agenda.wake_by(Sleeper::Point(point), until),
            Some(_) => self.release(point),
            None => {}
        }
        if self.slots[point].traffic.fade.is_some() {
            self.step_fade(point);
        }
        self.learn_before(point);
        self.enforce(point, false);
        if let Some(owner) = self.slots[point].owner.filter(|owner| self.rules[owner.rule].switcher.is_some())
        {
            self.look(owner.rule);
        }
    }

    /// What the point's owner insists on just now.
    pub(super) fn goal(&self, point: PointId) -> Option<Value> {
        let Holder { rule, target } = self.slots[point].owner?;
        match &self.station.rules[rule].body {
            Body::Keep(_) => self.rules[rule].wants[target as usize].clone(),
            Body::Failover(failover) => self.failover_goal(rule, failover, point),
            _ => None,
        }
    }

    /// Writes the owner's value if the point lacks it. A new choice goes out at once, whatever is
    /// known of the point; putting an old one back can wait for a first value, and is paced.
    pub(super) fn enforce(&mut self, point: PointId, is_new_choice: bool) {
        let (Some(goal), Some(owner), true) =
            (self.goal(point), self.slots[point].owner, self.is_reachable(point))
        else {
            self.set_unconfirmed(point, false);
            return self.pursue_debt(point);
        };
        let traffic = &mut self.slots[point].traffic;
        if traffic.debt.is_some() || traffic.pulse.take().is_some() {
            self.forgive_debt(point);
        }
        let (now, holds) = (self.now.mono, self.points.holds(point, &goal));
        let wait = match self.pending(point).map(|echo| (echo.value == goal, echo.sent + CONFIRM_WITHIN)) {
            Some((true, limit)) if now < limit => Some(limit),
            None | Some((true, _)) if holds == Some(true) => {
                self.slots[point].traffic.is_pending = false;
                return self.set_unconfirmed(point, false);
            }
            Some((true, _)) => {
                self.set_unconfirmed(point, true);
                None
            }
            _ if is_new_choice => None,
            _ if holds.is_none() && self.first_value_awaited(point).is_some() => {
                self.first_value_awaited(point)
            }
            _ => self.pace_put_back(point),
        };
        if wait.is_none() {
            self.learn_before(point);
            if let Some(cover) =
                self.slots[point].traffic.cover.as_mut().filter(|cover| !cover.is_overwritten)
            {
                cover.is_overwritten = true;
                self.ledger.point_changed(point);
                self.ledger.hurry();
            }
            self.emit(point, goal, self.station.rules[owner.rule].name.clone(), Mover::Holder);
        }
        self.agenda.wake_by(Sleeper::Point(point), wait.unwrap_or(now + CONFIRM_WITHIN));
    }

    /// Until when to wait for the point's first value, if at all.
    pub(super) fn first_value_awaited(&self, point: PointId) -> Option<Moment> {
        let until = self.links[self.points.device_of(point)?].fresh_until;
        (self.points[point].access != Access::Write && self.now.mono < until).then_some(until)
    }

    /// Until when to hold back a write that only puts a value back, if at all.
    fn pace_put_back(&mut self, point: PointId) -> Option<Moment> {
        let (now, traffic) = (self.now.mono, &mut self.slots[point].traffic);
        if let Some(retry) =
            traffic.refused_at.map(|refused| refused + CONFIRM_WITHIN).filter(|retry| now < *retry)
        {
            self.set_unconfirmed(point, true);
            return Some(retry);
        }
        let (count, since) = &mut traffic.put_backs;
        if now.since(*since) >= PUT_BACK_WINDOW {
            (*count, *since) = (0, now);
        }
        *count += 1;
        (*count > MAX_PUT_BACKS).then_some(*since + PUT_BACK_WINDOW)
    }

    fn set_unconfirmed(&mut self, point: PointId, is_unconfirmed: bool) {
        if std::mem::replace(&mut self.slots[point].traffic.is_unconfirmed, is_unconfirmed) == is_unconfirmed
        {
            return;
        }
        let name = self.points[point].name.clone();
        let owner = self.slots[point]
            .owner
            .filter(|_| is_unconfirmed)
            .map(|owner| &self.station.rules[owner.rule].name);
        let text =
            owner.map(|owner| format!("{name} does not take the value that {owner} gives it; still trying"));
        self.alarm("unconfirmed", &name, text);
    }
}
