//! What `airlogic points` and `airlogic upcoming` show.

use std::sync::Arc;

use airlogic_core::device::Access;
use jiff::Timestamp;
use serde::Serialize;

use super::{Body, React, Rule, Station, Trigger};
use crate::points::Home;

/// A point, or a family of a device's points.
#[derive(Debug, Serialize)]
pub struct PointListing {
    /// Its name, with capital letters for numbers.
    pub point: String,
    /// Its type, in words.
    #[serde(rename = "type")]
    pub kind: String,
    /// `read`, `write` or `read, write`.
    pub access: &'static str,
    /// What it means.
    pub about: String,
}

/// A time at which a rule will act.
#[derive(Debug, Serialize)]
pub struct Upcoming {
    /// When.
    pub time: Timestamp,
    /// The rule.
    pub rule: Arc<str>,
    /// The slot that begins, if the rule is a schedule.
    pub slot: Option<Arc<str>>,
    /// What it will write, or else what it is about.
    pub what: String,
}

impl Station {
    /// Every device's catalogue, then the station's own points.
    pub fn list_points(&self) -> Vec<PointListing> {
        let listing = |point: String, kind: airlogic_core::Kind, access, about: &str| PointListing {
            point,
            kind: kind.to_string(),
            access: match access {
                Access::Read => "read",
                Access::ReadWrite => "read, write",
                Access::Write => "write",
            },
            about: about.to_owned(),
        };
        let mut list = Vec::new();
        for unit in &self.points.units {
            let online = &self.points[unit.online];
            list.push(listing(
                online.name.to_string(),
                online.kind,
                online.access,
                "Whether the device answers",
            ));
            for (_, entry) in unit.device.catalogue().entries() {
                list.push(listing(
                    format!("{}.{}", unit.name, entry.label()),
                    entry.kind,
                    entry.access,
                    &entry.about,
                ));
            }
        }
        for signal in &self.signals {
            let point = &self.points[signal.point];
            list.push(listing(point.name.to_string(), point.kind, point.access, &signal.expr.text));
        }
        for (_, point) in self.points.iter() {
            let about = match &point.home {
                Home::Var => "A var",
                Home::Enabled(_) => "Whether the rule acts",
                Home::Source(..) => "The source that the failover has on air",
                Home::Derived if point.name.starts_with("rules.") && point.name.ends_with(".slot") => {
                    "The slot in force"
                }
                Home::Derived if point.name.starts_with("rules.") => {
                    "normal, backup, latched, manual or no_source"
                }
                _ => continue,
            };
            list.push(listing(point.name.to_string(), point.kind, point.access, about));
        }
        list
    }

    /// The first `count` timed actions later than `after`, of the rules and scripts that the files enable.
    pub fn upcoming(&self, after: Timestamp, count: usize) -> Vec<Upcoming> {
        self.upcoming_of(after, count, |rule| self.points[rule.enabled].value == Some(true.into()))
    }

    pub(crate) fn upcoming_of(
        &self,
        after: Timestamp,
        count: usize,
        enabled: impl Fn(&Rule) -> bool,
    ) -> Vec<Upcoming> {
        type Next<'a> = Box<dyn Fn(Timestamp) -> Option<Upcoming> + 'a>;
        let rules = self.rules.iter().filter(|rule| enabled(rule));
        let rules = rules.map(|rule| Box::new(|after| self.next_of(rule, after)) as Next<'_>);
        let scripts = self.scripts.iter().flat_map(|script| {
            script.crons.iter().map(move |(pattern, timetable)| {
                Box::new(move |after| {
                    let time = timetable.next(after, &self.zone)?;
                    Some(Upcoming {
                        time,
                        rule: script.name.clone(),
                        slot: None,
                        what: format!("cron(\"{pattern}\")"),
                    })
                }) as Next<'_>
            })
        });
        let mut heads: Vec<_> = rules.chain(scripts).filter_map(|next| Some((next(after)?, next))).collect();
        let mut list = Vec::new();
        while list.len() < count {
            let Some(first) = (0..heads.len()).min_by_key(|index| heads[*index].0.time) else { break };
            let (head, next) = &mut heads[first];
            list.push(match next(head.time) {
                Some(following) => std::mem::replace(head, following),
                None => heads.remove(first).0,
            });
        }
        list
    }

    pub(crate) fn next_of(&self, rule: &Rule, after: Timestamp) -> Option<Upcoming> {
        let (time, slot, what) = match &rule.body {
            Body::React(React { trigger: Trigger::Timed { timetable, .. }, .. }) => {
                (timetable.next(after, &self.zone)?, None, rule.about.clone().unwrap_or_default())
            }
            Body::Schedule(schedule) => {
                let (time, index) = schedule.times.next(after, &self.zone)?;
                let slot = &schedule.slots[index];
                let sets = slot
                    .sets
                    .iter()
                    .map(|(point, value)| format!("{}: {}", self.points[*point].name, value.text));
                (time, Some(slot.name.clone()), sets.collect::<Vec<_>>().join(", "))
            }
            _ => return None,
        };
        Some(Upcoming { time, rule: rule.name.clone(), slot, what })
    }
}
