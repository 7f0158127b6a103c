//! What a person, a test or another program can ask of the engine.

use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::files::Fault;

use super::state::Mover;
use super::{Engine, Happening, Now, Request};
use crate::ids::{PointId, RuleId};
use crate::points::{Home, Pattern};

impl Engine {
    /// The value of a point that rules or viewers use; nothing if it is unknown.
    pub fn value(&self, point: &str) -> Option<&Value> {
        self.points[self.points.find(point)?].value.as_ref()
    }

    /// Asks the device for a point, or for all that a name with `*` stands for, for the next minute.
    pub fn view(&mut self, now: Now, pattern: &str) -> Result<(), Fault> {
        self.enter(now);
        let patterns = self.points.select(pattern);
        self.adopt_new_points();
        for pattern in patterns? {
            let (device, selector) = match pattern {
                Pattern::Many(device, selector) => (device, selector),
                Pattern::One(point) => match self.points[point].home {
                    Home::Device(device, key) => (device, key.into()),
                    _ => continue,
                },
            };
            self.lease(device, selector).map_err(Fault::general)?;
        }
        Ok(())
    }

    /// Writes a point. Text is read as the point's type. Unlike a rule's, the write does not wait
    /// for a device that is offline, since there is someone to tell.
    pub fn write(&mut self, now: Now, name: &str, value: Value) -> Result<(), Fault> {
        let point = self.named_point(name)?;
        let value = self
            .points
            .prepare(point, value)
            .map_err(|why| Fault::general(format!("cannot write {name}: {why}")))?;
        self.request(now, Request::Set(name.into(), value.clone()), |engine, origin| {
            engine.write_now(point, value, origin)
        })
    }

    /// Runs a rule's actions, or applies a schedule's slot in force.
    pub fn fire_rule(&mut self, now: Now, name: &str) -> Result<(), Fault> {
        let id = self.suggest_rule(name)?;
        self.request(now, Request::Fire(name.into()), |engine, _| {
            engine
                .run_on_request(id, "an operator runs it".into())
                .map_err(|why| format!("{name} does not fire: {why}"))
        })
    }

    /// Hands a failover back to automatic.
    pub fn reset(&mut self, now: Now, name: &str) -> Result<(), Fault> {
        let id = self.suggest_rule(name)?;
        self.request(now, Request::Reset(name.into()), |engine, _| engine.reset_failover(id))
    }

    /// Gives a var or an `enabled` flag its value before the engine starts, as if it had been stored.
    pub(crate) fn preset(&mut self, point: PointId, value: Value) {
        self.ledger.point_changed(point);
        self.publish(point, Some(value), Mover::Operator);
    }

    fn request(
        &mut self,
        now: Now,
        request: Request,
        act: impl FnOnce(&mut Self, &Arc<str>) -> Result<(), String>,
    ) -> Result<(), Fault> {
        self.enter(now);
        if !self.acting {
            return Err(Fault::general("this engine is not acting"));
        }
        self.record_cause(Happening::Operator { request });
        let origin = "operator".into();
        let outcome = act(self, &origin).inspect_err(|why| self.warn(&origin, why.clone()));
        self.drain();
        outcome.map_err(Fault::general)
    }

    pub(super) fn named_point(&mut self, name: &str) -> Result<PointId, Fault> {
        let point = self.points.resolve(name);
        self.adopt_new_points();
        point
    }

    pub(super) fn rule_named(&self, name: &str) -> Result<RuleId, String> {
        self.station.rule_ids.get(name).copied().ok_or_else(|| format!("unknown rule `{name}`"))
    }

    pub(super) fn suggest_rule(&self, name: &str) -> Result<RuleId, Fault> {
        self.rule_named(name)
            .map_err(|message| Fault::general(message).suggest(name, self.station.rule_ids.keys()))
    }
}
