//! `keep`, `snake` and `schedule`.

use std::collections::HashSet;

use airlogic_core::Kind;
use airlogic_core::device::{Flow, Key};
use airlogic_core::files::{Fault, Fields, Node};

use super::Loader;
use super::times::MAX_TIMES;
use crate::calendar::{Daily, Slots};
use crate::expr::Expr;
use crate::ids::PointId;
use crate::points::Pattern;
use crate::station::{Body, Role, Rule, Schedule, Slot, Target};

/// A rule's body, and the points that it holds.
pub(super) type Holding = Option<(Body, Vec<PointId>)>;

/// No port has more.
const MAX_PINS: usize = 64;

impl Loader<'_> {
    pub(super) fn read_keep(&mut self, sort: &'static str, fields: &mut Fields<'_>) -> Holding {
        let if_unknown = fields.get("if_unknown");
        let node = fields.get(sort)?;
        let pairs = if sort == "keep" { self.assignments(node, Self::value) } else { self.read_snake(node)? };
        let (mut targets, mut points) = (Vec::new(), Vec::new());
        for (index, (point, expr)) in (0..).zip(pairs) {
            let held = &self.station.points[point];
            if held.flow == Flow::Messages {
                self.faults
                    .add(node.error(format!("`{}` carries messages, so has no value to keep", held.name)));
            }
            let if_unknown = if_unknown.and_then(|fallback| self.constant(fallback, point));
            targets.push(Target { value: self.sensor(expr, Role::Target(index)), if_unknown });
            points.push(point);
        }
        Some((Body::Keep(targets), points))
    }

    fn read_snake(&mut self, node: &Node) -> Option<Vec<(PointId, Expr)>> {
        let mut fields = self.faults.take(node.fields())?;
        let from = fields.required("from", &mut self.faults, Ok);
        let to = fields.required("to", &mut self.faults, |to| match to.items() {
            [] => Err(to.error("expected a port or a pin, or a list of them")),
            ends => Ok(ends),
        });
        let invert = fields.optional("invert", &mut self.faults, Node::boolean).unwrap_or(false);
        fields.finish(&mut self.faults);
        let sources = from.and_then(|from| self.pins(from));
        let mut pairs = Vec::new();
        for end in to? {
            let (Some(targets), Some(sources)) = (self.pins(end), &sources) else { continue };
            if targets.len() != sources.len() {
                self.faults.add(end.error("a snake joins a port to a port, or a pin to a pin"));
                continue;
            }
            for (source, target) in sources.iter().zip(targets) {
                let name = self.station.points[target].name.clone();
                let Some(target) = self.target_named(&name, end) else { break };
                pairs.push((target, Expr::pin(&self.station.points, *source, invert)));
            }
        }
        Some(pairs)
    }

    /// The pins of a port, or the one that is named.
    fn pins(&mut self, node: &Node) -> Option<Vec<PointId>> {
        let (name, points) = (self.faults.take(node.text())?, &mut self.station.points);
        let pins = match points.select(&format!("{name}.pin*")).as_deref() {
            Ok(&[Pattern::Many(device, selector)]) if !name.contains('*') => {
                let place = selector.numbers.iter().position(Option::is_none)?;
                let range = points.units[device]
                    .device
                    .catalogue()
                    .entry(selector.entry)
                    .ranges()
                    .get(place)?
                    .clone();
                let key = |pin| Key {
                    entry: selector.entry,
                    numbers: selector.numbers.map(|number| number.unwrap_or(pin)),
                };
                Ok(range.take(MAX_PINS).filter_map(|pin| points.intern(device, key(pin))).collect())
            }
            _ => points.resolve(name).and_then(|pin| match points[pin].kind {
                Kind::Bool => Ok(vec![pin]),
                kind => Err(Fault::general(format!("a snake carries true or false, and `{name}` is {kind}"))
                    .help("use `keep:`")),
            }),
        };
        self.faults.take(pins.map_err(|fault| fault.at(node.span.clone())))
    }

    pub(super) fn read_schedule(&mut self, fields: &mut Fields<'_>, rule: &Rule) -> Holding {
        let gate = fields.get("if").and_then(|node| self.followed(node, Role::Condition));
        let list = fields.get("schedule")?;
        let items = list.items();
        if !(1..=MAX_TIMES).contains(&items.len()) {
            self.faults.add(list.error(format!("a schedule is a list of 1 to {MAX_TIMES} slots")));
            return None;
        }
        let read: Vec<_> = items.iter().map(|item| self.read_slot(item)).collect();
        let (times, slots): (Vec<Daily>, Vec<Slot>) = read.into_iter().collect::<Option<_>>()?;
        let times = Slots(times);
        for (index, item) in items.iter().enumerate() {
            self.check_that_it_begins(&times, index, item);
        }
        let points = distinct(slots.iter().flat_map(|slot| &slot.sets).map(|(point, _)| *point));
        let slot_point = self.station.points.find(&format!("rules.{}.slot", rule.name))?;
        Some((Body::Schedule(Box::new(Schedule { times, slots, gate, slot_point })), points))
    }

    fn read_slot(&mut self, item: &Node) -> Option<(Daily, Slot)> {
        let mut fields = self.faults.take(item.fields())?;
        let name = fields.optional("name", &mut self.faults, Node::text);
        let daily = self.read_daily(&mut fields);
        let sets = fields.get("set").map(|node| self.assignments(node, Self::value)).unwrap_or_default();
        let name = name.or_else(|| Some(fields.get("at")?.items().first()?.key()));
        fields.finish(&mut self.faults);
        Some((daily?, Slot { name: name?.into(), sets }))
    }
}

/// Each point once, in the order of its first mention.
pub(super) fn distinct(points: impl Iterator<Item = PointId>) -> Vec<PointId> {
    let mut seen = HashSet::new();
    points.filter(|point| seen.insert(*point)).collect()
}
