//! `failover`: shows the [`Switcher`] the world, and carries out what it decides.

use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::Access;

use super::Engine;
use super::agenda::Sleeper;
use super::echoes::CONFIRM_WITHIN;
use super::propagate::Job;
use super::state::Mover;
use super::switcher::{Position, Sight, Switch, Switcher};
use super::writes::Written;
use crate::ids::{PointId, RuleId};
use crate::station::{Body, Failover, Mode, Rule};

/// A source or a switch that is unknown for this long raises an alarm: the failover is blind.
const LONG_UNKNOWN: Duration = Duration::from_secs(30);

impl Engine {
    pub(super) fn look_at_failover(&mut self, id: RuleId, rule: &Rule, spec: &Failover) {
        let (now, is_active) = (self.now, self.rules[id].is_active);
        let sight = self.sight(id, rule, spec);
        let is_partly_unseen = rule.held_points().iter().any(|point| self.points[*point].value.is_none());
        let Some(mut switcher) = self.rules[id].switcher.take() else { return };
        for (health, source) in switcher.sources.iter_mut().zip(&spec.sources) {
            let failing = source.fails_when.map_or(Some(false), |sensor| self.truth(sensor));
            if let Some(sensor) = source.fails_when.filter(|_| failing != health.failing) {
                let changes = self.station.sensors[sensor]
                    .expr
                    .reads
                    .iter()
                    .filter_map(|read| self.slots[*read].last_change);
                health.record = changes.map(|(record, _)| record).max().unwrap_or_default();
            }
            health.update(spec, now.mono, failing);
        }
        let was_switching = switcher.is_switching;
        let switch = is_active.then(|| switcher.look(spec, now, sight)).flatten();
        if is_partly_unseen {
            switcher.lose_sight();
            // The part that is out of sight has confirmed nothing.
            switcher.is_switching |= was_switching;
        }
        if let Some((due, _)) = switcher.countdown(spec, now.mono).filter(|_| is_active) {
            self.agenda.wake_by(Sleeper::Rule(id), due);
        }
        if sight == Sight::Unsettled {
            self.agenda.wake_by(Sleeper::Rule(id), now.mono + CONFIRM_WITHIN);
        }
        let blind_spot = self.blind_spot(id, &mut switcher, spec, sight).filter(|_| is_active);
        self.alarm(
            "unknown",
            &rule.name,
            blind_spot.map(|what| format!("{} cannot tell the state of {what}", rule.name)),
        );
        self.rules[id].switcher = Some(switcher);
        match switch {
            Some(switch) => self.carry_out(id, rule, spec, switch),
            None => rule.held_points().iter().for_each(|point| self.enforce_own(id, *point, false)),
        }
        self.publish_failover(id, rule, spec);
    }

    pub(super) fn take_source(&mut self, id: RuleId, source: usize) {
        let rule = self.rule(id);
        let (Body::Failover(spec), Some(switcher)) = (&rule.body, &mut self.rules[id].switcher) else {
            return;
        };
        let is_change = switcher.current != Some(source);
        switcher.take(source, self.now.mono);
        if is_change {
            self.carry_out(
                id,
                &rule,
                spec,
                Switch { to: source, why: "it was asked for".into(), cause: None },
            );
        }
        self.look(id);
    }

    pub(super) fn reset_failover(&mut self, id: RuleId) -> Written {
        self.rules[id].switcher.as_mut().ok_or("only a failover can be reset")?.reset();
        self.queue(Job::Look(id));
        Ok(())
    }

    fn carry_out(&mut self, id: RuleId, rule: &Rule, spec: &Failover, switch: Switch) {
        let source = &spec.sources[switch.to];
        self.cause.record = switch.cause.unwrap_or(self.cause.record);
        self.fired(id, format!("it switches to {}: {}", source.name, switch.why));
        self.ledger.hurry();
        source.sets.iter().for_each(|(point, _)| self.enforce_own(id, *point, true));
        // Whatever the last source's `do:` still had to do is out of date.
        self.rules[id].runs.cancel();
        if let Some(start) = source.actions {
            self.start_run(id, rule, Mode::Restart, start, None);
        }
    }

    fn enforce_own(&mut self, id: RuleId, point: PointId, is_new_choice: bool) {
        if self.slots[point].owner.is_some_and(|owner| owner.rule == id) {
            self.enforce(point, is_new_choice);
        }
    }

    /// A failover insists only until its switch is confirmed. After that, a change is the operator's.
    pub(super) fn failover_goal(&self, id: RuleId, spec: &Failover, point: PointId) -> Option<Value> {
        let switcher = self.rules[id].switcher.as_ref()?;
        let is_blank = self.points[point].access == Access::Write && self.points[point].value.is_none();
        let source = &spec.sources
            [switcher.current.filter(|_| switcher.is_switching || switcher.is_covered || is_blank)?];
        source.sets.iter().find(|(set, _)| *set == point).map(|(_, value)| value.clone())
    }

    fn sight(&self, id: RuleId, rule: &Rule, spec: &Failover) -> Sight {
        let points = || rule.held_points().iter().copied();
        if points().any(|point| self.slots[point].owner.is_some_and(|owner| owner.rule != id)) {
            let before = |point: PointId| self.slots[point].traffic.cover.as_ref()?.before.as_ref();
            let held = |point, value: &Value| Some(self.points.confirms(point, value, before(point)?));
            return Sight::Covered(self.position(id, spec, held));
        }
        let is_unsettled = |point: PointId| {
            let is_owed = self.slots[point].traffic.debt.as_ref().is_some_and(|debt| debt.is_open());
            let is_awaited =
                self.pending(point).is_some_and(|echo| self.now.mono < echo.sent + CONFIRM_WITHIN);
            let is_coming = self.points[point].value.is_none() && self.first_value_awaited(point).is_some();
            self.is_reachable(point) && (is_owed || is_awaited || is_coming)
        };
        if points().any(is_unsettled) {
            return Sight::Unsettled;
        }
        match self.position(id, spec, |point, value| self.points.holds(point, value)) {
            Some(position) => Sight::At(position),
            None if points()
                .any(|point| self.points[point].access == Access::Write && self.is_reachable(point)) =>
            {
                Sight::Blank
            }
            None => Sight::Unreachable,
        }
    }

    /// Where the switch stands, going by the points that are known. `holds` says whether one has a value.
    fn position(
        &self,
        id: RuleId,
        spec: &Failover,
        holds: impl Fn(PointId, &Value) -> Option<bool>,
    ) -> Option<Position> {
        let verdicts = |source: usize| {
            spec.sources[source].sets.iter().filter_map(|(point, value)| holds(*point, value))
        };
        let current = self.rules[id].switcher.as_ref().and_then(|switcher| switcher.current);
        let mut sources = current.into_iter().chain(0..spec.sources.len());
        if let Some(source) =
            sources.find(|source| verdicts(*source).next().is_some() && verdicts(*source).all(|holds| holds))
        {
            return Some(Position::Listed(source));
        }
        (0..spec.sources.len()).flat_map(verdicts).next()?;
        let is_unrouted = |(point, _): &(PointId, Value)| {
            let no_route = self.points.entry(*point).and_then(|entry| entry.no_route.as_ref());
            no_route.is_some_and(|no_route| holds(*point, no_route) == Some(true))
        };
        Some(if spec.sources[0].sets.iter().any(is_unrouted) {
            Position::NoRoute
        } else {
            Position::Unlisted
        })
    }

    /// What has been unknown for long, if anything.
    fn blind_spot(
        &mut self,
        id: RuleId,
        switcher: &mut Switcher,
        spec: &Failover,
        sight: Sight,
    ) -> Option<String> {
        let now = self.now.mono;
        switcher.unreachable_since =
            (sight == Sight::Unreachable).then(|| switcher.unreachable_since.unwrap_or(now));
        let sources = switcher
            .sources
            .iter()
            .zip(&spec.sources)
            .map(|(health, source)| (health.unknown_since, &*source.name));
        let mut unknown = Vec::new();
        for (since, name) in sources.chain([(switcher.unreachable_since, "its switch")]) {
            match since.map(|since| since + LONG_UNKNOWN) {
                Some(due) if now < due => self.agenda.wake_by(Sleeper::Rule(id), due),
                Some(_) => unknown.push(name),
                None => {}
            }
        }
        (!unknown.is_empty()).then(|| unknown.join(", "))
    }

    fn publish_failover(&mut self, id: RuleId, rule: &Rule, spec: &Failover) {
        let Some(switcher) = &self.rules[id].switcher else { return };
        let (state, source) =
            (switcher.state(), switcher.current.map(|current| spec.sources[current].name.clone()));
        let (name, on_air) = (&rule.name, source.as_deref().unwrap_or("nothing"));
        let alarm = state.filter(|_| self.rules[id].is_active).and_then(|state| match state {
            "backup" => Some(format!("{name} is on {on_air}, not on {}", spec.sources[0].name)),
            "latched" => {
                Some(format!("{name} is latched on {on_air}, and will not return until it is reset"))
            }
            "manual" => Some(format!("{name} is in manual: what is on air is not one of its sources")),
            "no_source" => Some(format!("{name} has no fit source, and stays on {on_air}")),
            _ => None,
        });
        self.alarm("failover", name, alarm);
        self.stage(spec.source_point, source.map(Value::Text), Mover::Holder);
        self.stage(spec.state_point, state.map(Value::from), Mover::Holder);
        self.sense();
        self.ledger.rule_changed(id);
    }
}
