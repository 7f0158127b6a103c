//! `failover`.

use std::time::Duration;

use airlogic_core::files::{Fault, Faults, Node};
use airlogic_core::units;

use super::Loader;
use super::holds::{Holding, distinct};
use crate::ids::{PointId, SensorId};
use crate::points::Home;
use crate::station::{Body, Failover, Latch, Role, Rule, Source};

const DEFAULT_AFTER: Duration = Duration::from_secs(10);
const DEFAULT_RETURN_AFTER: Duration = Duration::from_secs(30);
const DEFAULT_IGNORE_DIPS: Duration = Duration::from_secs(2);
const DEFAULT_LATCH: Latch = Latch { count: 3, within: Duration::from_secs(600) };
const MAX_SOURCES: usize = 64;

impl Loader<'_> {
    pub(super) fn read_failover(&mut self, node: &Node, rule: &mut Rule) -> Holding {
        let mut fields = self.faults.take(node.fields())?;
        let faults = &mut self.faults;
        let after = fields.optional("after", faults, Node::duration).unwrap_or(DEFAULT_AFTER);
        let return_after =
            fields.optional("return_after", faults, read_return).unwrap_or(Some(DEFAULT_RETURN_AFTER));
        let ignore_dips =
            fields.optional("ignore_dips", faults, Node::duration).unwrap_or(DEFAULT_IGNORE_DIPS);
        let ignore_clicks = fields.optional("ignore_clicks", faults, Node::duration).unwrap_or_default();
        let latch = fields.get("latch").map_or(Some(DEFAULT_LATCH), |node| read_latch(node, faults));
        let items = fields.required("sources", faults, |list| match list.items() {
            items if (2..=MAX_SOURCES).contains(&items.len()) => Ok(items),
            _ => {
                Err(list.error(format!("a failover needs a list of 2 to {MAX_SOURCES} sources, best first")))
            }
        });
        let switch = fields.get("switch");
        fields.finish(faults);
        let switch = match switch {
            Some(node) => Some(self.target(node)?),
            None => None,
        };

        let mut sources: Vec<Source> = Vec::new();
        let items = items?;
        for item in items {
            let Some(source) = self.read_source(item, switch, rule) else { continue };
            if let Some(twin) =
                sources.iter().find(|twin| twin.name == source.name || twin.sets == source.sets)
            {
                self.faults.add(
                    item.error(format!("this has the same name or value as the source `{}`", twin.name)),
                );
            }
            sources.push(source);
        }
        let points = distinct(sources.iter().flat_map(|source| &source.sets).map(|(point, _)| *point));
        for (source, item) in sources.iter().zip(items).filter(|_| sources.len() == items.len()) {
            self.warn_of_source(source, item, &points);
        }
        if sources.len() == items.len() && sources[0].fails_when.is_none() {
            self.faults.add(
                items[0].error("the best source has no `fails_when:`, so it never fails over").warning(),
            );
        }
        for caution in points.iter().filter_map(|point| self.station.points.entry(*point)?.failover_caution) {
            self.faults
                .add(rule.span.error("this failover may not be able to switch").warning().help(caution));
        }
        let facet = |facet: &str| self.station.points.find(&format!("rules.{}.{facet}", rule.name));
        let (source_point, state_point) = (facet("source")?, facet("state")?);
        let failover = Failover {
            sources,
            after,
            return_after,
            ignore_dips,
            ignore_clicks,
            latch,
            source_point,
            state_point,
        };
        Some((Body::Failover(Box::new(failover)), points))
    }

    fn read_source(&mut self, item: &Node, switch: Option<PointId>, rule: &mut Rule) -> Option<Source> {
        let mut fields = self.faults.take(item.fields())?;
        let name = fields.required("name", &mut self.faults, Node::text);
        let sets = match (switch, fields.get("value"), fields.get("set")) {
            (Some(switch), Some(value), None) => {
                self.constant(value, switch).map(|value| vec![(switch, value)])
            }
            (None, None, Some(set)) => {
                Some(self.assignments(set, Self::constant)).filter(|sets| !sets.is_empty())
            }
            _ => {
                let fault = item.error("this source does not say how it is put on air");
                self.faults.add(fault.help("give the failover a `switch:` and each source a `value:`; or no `switch:`, and each source a `set:`"));
                None
            }
        };
        let fails_when = fields.get("fails_when").map(|node| self.followed(node, Role::Condition));
        let actions = fields.get("do").map(|list| self.read_actions(list, &mut rule.ops));
        fields.finish(&mut self.faults);
        let fails_when = match fails_when {
            Some(sensor) => Some(sensor?),
            None => None,
        };
        Some(Source { name: name?.into(), sets: sets?, fails_when, actions })
    }

    fn warn_of_source(&mut self, source: &Source, item: &Node, switches: &[PointId]) {
        let points = &self.station.points;
        if let Some(left) = switches.iter().find(|point| source.sets.iter().all(|(set, _)| set != *point)) {
            let fault =
                item.error(format!("this source leaves `{}` as another source set it", points[*left].name));
            self.faults.add(fault.warning().help("give each source a value for every point"));
        }
        if let Some(listener) =
            source.fails_when.and_then(|sensor| self.downstream_listener(sensor, switches))
        {
            let fault =
                item.error(format!("this failover listens to its own output, `{}`", points[listener].name));
            self.faults.add(fault.warning().help(
                "once the backup plays, this source will look fit again; listen to the source's own input",
            ));
        }
    }

    fn downstream_listener(&self, condition: SensorId, switches: &[PointId]) -> Option<PointId> {
        let points = &self.station.points;
        let hears =
            |listener: &PointId, switch: &PointId| match (&points[*listener].home, &points[*switch].home) {
                (Home::Device(device, listener), Home::Device(other, switch)) => {
                    device == other && points.units[*device].device.is_downstream(*switch, *listener)
                }
                _ => false,
            };
        let listeners = self.station.leaves(&self.station.sensors[condition].expr);
        listeners.into_iter().find(|listener| switches.iter().any(|switch| hears(listener, switch)))
    }
}

fn read_return(node: &Node) -> Result<Option<Duration>, Fault> {
    if node.text()?.eq_ignore_ascii_case("manual") {
        return Ok(None);
    }
    node.duration().map(Some).map_err(|fault| fault.help("or write `manual`"))
}

fn read_latch(node: &Node, faults: &mut Faults) -> Option<Latch> {
    if let Ok(wanted) = units::boolean(node.key()) {
        return wanted.then_some(DEFAULT_LATCH);
    }
    let mut fields = faults.take(node.fields())?;
    let count = fields.optional("count", faults, |node| node.integer(1..=1000_u16)).map(usize::from);
    let within = fields.optional("within", faults, Node::duration);
    fields.finish(faults);
    Some(Latch {
        count: count.unwrap_or(DEFAULT_LATCH.count),
        within: within.unwrap_or(DEFAULT_LATCH.within),
    })
}
