//! Which rule holds a point, and what the point gets back when a `while` lets go.

use airlogic_core::{Kind, Value};

use super::Engine;
use super::debts::{Debt, Reason};
use super::propagate::Job;
use super::schedule::Lateness;
use super::state::{Cover, Holder};
use crate::ids::PointId;
use crate::station::Body;

impl Engine {
    pub(super) fn highest_holder(&self, point: PointId) -> Option<Holder> {
        self.slots[point].holders.iter().copied().find(|holder| self.rules[holder.rule].is_active)
    }

    /// Gives a point to its highest active holder.
    pub(super) fn choose_owner(&mut self, point: PointId) {
        let owner = self.highest_holder(point);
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

    /// If a `while` took hold before the point was known, its first value is the one from before.
    pub(super) fn learn_before(&mut self, point: PointId) {
        if let (Some(cover), Some(value)) = (&mut self.slots[point].traffic.cover, &self.points[point].value)
            && cover.before.is_none()
            && !cover.is_overwritten
        {
            cover.before = Some(value.clone());
            self.ledger.point_changed(point);
        }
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
}
