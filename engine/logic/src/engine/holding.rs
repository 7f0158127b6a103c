//! Which rule holds a point, and making the point agree with it. Also `keep` and `snake`, which
//! are no more than that.

use std::time::Duration;

use airlogic_core::device::Access;
use airlogic_core::{Kind, Moment, Value};

use super::Engine;
use super::agenda::Sleeper;
use super::debts::{Debt, Reason, Stage};
use super::propagate::{Job, Move};
use super::schedule::Lateness;
use super::state::{Cover, Holder, Mover};
use super::writes::CONFIRM_WITHIN;
use crate::ids::{PointId, RuleId};
use crate::station::{Body, Rule, Target};

/// Two controllers that disagree would otherwise flood the network, and chatter a relay.
const MAX_PUT_BACKS: u32 = 5;
const PUT_BACK_WINDOW: Duration = Duration::from_secs(1);

impl Engine {
    /// Works out whether a rule is active, and if that has changed, who now holds its points.
    pub(super) fn refresh_activity(&mut self, id: RuleId, rule: &Rule) {
        let is_active = self.should_be_active(id, rule);
        let state = &mut self.rules[id];
        if std::mem::replace(&mut state.is_active, is_active) == is_active {
            return;
        }
        if !is_active {
            state.runs.cancel();
        }
        if let Some(switcher) = &mut state.switcher {
            switcher.resume(is_active && rule.covers());
        }
        if rule.covers() {
            self.fired(id, if is_active { "it takes hold" } else { "it lets go" });
        }
        self.queue(Job::Look(id));
        rule.held_points().iter().for_each(|point| self.choose_owner(*point));
    }

    pub(super) fn should_be_active(&mut self, id: RuleId, rule: &Rule) -> bool {
        let is_enabled = matches!(self.points[rule.enabled].value, Some(Value::Bool(true)));
        let Some(during) = rule.hold.as_ref().and_then(|hold| hold.during) else {
            return is_enabled && !self.rules[id].is_suspended;
        };
        let truth = self.truth(during);
        if let Some(truth) = truth.filter(|truth| *truth != self.rules[id].during) {
            self.rules[id].during = truth;
            self.ledger.rule_changed(id);
        }
        let is_active = is_enabled && !self.rules[id].is_suspended && self.rules[id].during;
        let is_blind = is_active
            && truth.is_none()
            && (self.has_alarm("while", &rule.name) || self.patience_is_over(id));
        self.alarm(
            "while",
            &rule.name,
            is_blind.then(|| format!("{} goes on holding, but its `while` is unknown", rule.name)),
        );
        is_active
    }

    /// False in the first moments after loading, when a value that is unknown may be on its way.
    pub(super) fn patience_is_over(&mut self, id: RuleId) -> bool {
        if self.now.mono < self.patient_until {
            self.agenda.wake_by(Sleeper::Rule(id), self.patient_until);
        }
        self.now.mono >= self.patient_until
    }

    pub(super) fn lift_suspension(&mut self, id: RuleId) {
        if std::mem::take(&mut self.rules[id].is_suspended) {
            self.alarm("suspended", &self.station.rules[id].name.clone(), None);
            self.queue(Job::Look(id));
        }
    }

    /// Gives a point to its highest active holder.
    pub(super) fn choose_owner(&mut self, point: PointId) {
        let owner =
            self.slots[point].holders.iter().copied().find(|holder| self.rules[holder.rule].is_active);
        let former = std::mem::replace(&mut self.slots[point].owner, owner);
        let covers =
            |holder: Option<Holder>| holder.is_some_and(|holder| self.station.rules[holder.rule].covers());
        let (is_covered, was_covered) = (covers(owner), self.slots[point].traffic.cover.is_some());
        if former == owner && is_covered == was_covered {
            return;
        }
        let has_let_go = former.is_some_and(|former| !self.rules[former.rule].is_active);
        if is_covered && !was_covered {
            self.cover(point);
        } else if was_covered && (!is_covered || has_let_go) {
            self.uncover(point, former, is_covered);
        }
        if let Some(Holder { rule, .. }) = owner {
            match self.station.rules[rule].body {
                Body::Keep(_) => self.slots[point].traffic.fade = None,
                Body::Schedule(_) if is_covered && !self.disrupted => {
                    self.rules[rule].owed_slot = Some(Lateness::Late)
                }
                _ => {}
            }
        }
        for holder in [former, owner].into_iter().flatten() {
            self.queue(Job::Look(holder.rule));
        }
        self.slots[point].traffic.put_backs = (0, self.now.mono);
        self.queue(Job::Tend(point));
    }

    /// Remembers what the point would have had, left alone.
    fn cover(&mut self, point: PointId) {
        let present = self.expected(point).cloned();
        let traffic = &mut self.slots[point].traffic;
        let owed = traffic.debt.take().map(|debt| debt.value);
        let before = traffic.pulse.take().map(|_| false.into()).or(owed).or(present);
        traffic.cover = Some(Box::new(Cover { before, is_overwritten: false }));
        self.ledger.point_changed(point);
    }

    /// Owes the point its value from before. A holder with a choice of its own will overrule that.
    fn uncover(&mut self, point: PointId, former: Option<Holder>, stays_covered: bool) {
        let traffic = &mut self.slots[point].traffic;
        // A lamp cannot be read back, and must not be left lit.
        let unlit = (self.points[point].kind == Kind::Bool).then_some(Value::Bool(false));
        let before = traffic
            .cover
            .as_ref()
            .and_then(|cover| cover.before.clone().or(unlit.filter(|_| cover.is_overwritten)));
        traffic.cover.take_if(|_| !stays_covered);
        self.ledger.point_changed(point);
        let origin =
            former.map_or_else(|| "engine".into(), |former| self.station.rules[former.rule].name.clone());
        match before {
            Some(before) => self.owe(point, Debt::new(Reason::Restore, before, origin)),
            None => self.forgive_debt(point),
        }
    }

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

    /// If a `while` took hold before the point was known, its first value is the one from before.
    fn learn_before(&mut self, point: PointId) {
        if let (Some(cover), Some(value)) = (&mut self.slots[point].traffic.cover, &self.points[point].value)
            && cover.before.is_none()
            && !cover.is_overwritten
        {
            cover.before = Some(value.clone());
            self.ledger.point_changed(point);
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
            self.emit(point, goal, &self.station.rules[owner.rule].name.clone(), Mover::Holder);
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

    pub(super) fn take_want(&mut self, id: RuleId, target: u32, value: Option<Value>, is_edge: bool) {
        let rule = self.rule(id);
        let Body::Keep(targets) = &rule.body else { return };
        if rule.covers() {
            // Its `while` may have ended in the same message.
            self.refresh_activity(id, &rule);
        }
        let (index, point) = (target as usize, rule.held_points()[target as usize]);
        let want = match value.map(|value| self.points.prepare(point, value)) {
            Some(Ok(value)) => Some(value),
            Some(Err(why)) => {
                self.warn(&rule.name, format!("cannot write {}: {why}", self.points[point].name));
                None
            }
            None if self.rules[id].wants[index].is_some() || self.patience_is_over(id) => {
                targets[index].if_unknown.clone()
            }
            None => None,
        };
        self.rules[id].wants[index] = want;
        if self.slots[point].owner.is_some_and(|owner| owner.rule == id) {
            self.enforce(point, is_edge);
        }
    }

    /// Falls back on `if_unknown` where a first value has failed to come.
    pub(super) fn look_at_keep(&mut self, id: RuleId, targets: &[Target]) {
        for (index, target) in (0..).zip(targets) {
            if target.if_unknown.is_some()
                && self.sampled[target.value].is_none()
                && self.rules[id].wants[index as usize].is_none()
            {
                self.take_want(id, index, None, false);
            }
        }
    }
}
