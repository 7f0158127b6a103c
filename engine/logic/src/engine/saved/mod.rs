//! The state that outlives a restart. The hot path only marks what has changed; it is put into
//! words when the daemon asks.

mod format;
mod restore;
mod snapshot;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use airlogic_core::{Moment, Value};
use rustc_hash::FxHashSet;
use serde::Serialize;

pub use snapshot::{Capture, Snapshot, read_stored_value, store_value};

use self::format::*;
use super::propagate::Job;
use super::{Engine, Now};
use crate::ids::{PointId, RuleId};
use crate::points::Home;
use crate::station::{Body, Station};

/// A rule that vanishes and is back within this time, as in a half-written file or a change of
/// branch, has its stored state still.
const ABSENCE: Duration = Duration::from_secs(60);

/// All that is stored, by key.
pub type Saved = BTreeMap<String, String>;

/// What to store, in one transaction.
#[derive(Debug, Default)]
pub struct Changes {
    /// Keys with their new values. With no value, the key is to be removed.
    pub entries: Vec<(String, Option<String>)>,
    /// Give this to [`Engine::committed`] once they are stored.
    pub ticket: u64,
}

impl Changes {
    /// Makes a copy of what is stored agree with them.
    pub fn apply_to(&self, saved: &mut Saved) {
        for (key, state) in &self.entries {
            match state {
                Some(state) => saved.insert(key.clone(), state.clone()),
                None => saved.remove(key),
            };
        }
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    stored: Saved,
    /// Keys whose entries in `stored` the daemon has not been given.
    unsent: BTreeSet<String>,
    points: FxHashSet<PointId>,
    rules: FxHashSet<RuleId>,
    is_urgent: bool,
    last_ticket: u64,
    last_committed: u64,
    /// Rules that wait for a commit.
    waiting: FxHashSet<RuleId>,
    /// By the rule's name: since when it is gone, and its state.
    absent: BTreeMap<String, (Moment, String)>,
}

impl Ledger {
    pub fn point_changed(&mut self, point: PointId) {
        self.points.insert(point);
    }

    pub fn rule_changed(&mut self, rule: RuleId) {
        self.rules.insert(rule);
    }

    /// Asks for the changes to be stored at once. Gives the ticket that they will have.
    pub fn hurry(&mut self) -> u64 {
        self.is_urgent = true;
        self.last_ticket + 1
    }

    /// If not, the rule gets a look when the next ticket is committed.
    pub fn has_committed(&mut self, ticket: u64, rule: RuleId) -> bool {
        if ticket > self.last_committed {
            self.waiting.insert(rule);
        }
        ticket <= self.last_committed
    }

    pub fn resume_from(&mut self, saved: Saved) {
        self.stored = saved;
    }

    /// An empty ledger whose tickets follow on from these, and all that was stored.
    pub fn close(self) -> (Self, Saved) {
        (Self { last_ticket: self.last_ticket, ..Self::default() }, self.stored)
    }

    pub fn mark_running(&mut self, running: bool) {
        self.put(ENGINE_KEY.to_owned(), Some(SavedEngine { running }));
        self.hurry();
    }

    /// The rules that wait for a commit, in order. They wait no longer.
    pub fn take_waiting(&mut self) -> Vec<RuleId> {
        let mut waiting: Vec<_> = self.waiting.drain().collect();
        waiting.sort_unstable();
        waiting
    }

    /// Sets aside the state of those `ended` rules that the station lacks, and brings back that of
    /// the ones that it has again.
    pub fn set_aside_rules_not_in<'a>(
        &mut self,
        station: &Station,
        ended: impl Iterator<Item = &'a str>,
        now: Moment,
    ) {
        self.absent.retain(|_, (since, _)| now.since(*since) < ABSENCE);
        for (name, (_, state)) in self.absent.extract_if(.., |name, _| station.rule_ids.contains_key(&**name))
        {
            self.unsent.insert(rule_key(&name));
            self.stored.insert(rule_key(&name), state);
        }
        for name in ended.filter(|name| !station.rule_ids.contains_key(*name)) {
            if let Some((key, state)) = self.stored.remove_entry(&rule_key(name)) {
                self.unsent.insert(key);
                self.absent.insert(name.to_owned(), (now, state));
            }
        }
    }

    fn put(&mut self, key: String, state: Option<impl Serialize>) {
        let text = state.and_then(|state| serde_json::to_string(&state).ok());
        if self.stored.get(&key) != text.as_ref() {
            match text {
                Some(text) => self.stored.insert(key.clone(), text),
                None => self.stored.remove(&key),
            };
            self.unsent.insert(key);
        }
    }
}

impl Engine {
    /// Whether there may be something to store.
    pub fn has_changes(&self) -> bool {
        let ledger = &self.ledger;
        ledger.is_urgent || !(ledger.points.is_empty() && ledger.rules.is_empty() && ledger.unsent.is_empty())
    }

    /// Whether it should be stored at once, because something waits for it or would be bad to lose.
    pub fn has_urgent_changes(&self) -> bool {
        self.ledger.is_urgent
    }

    /// Asks for the state to be stored at once, and gives the ticket that it will have.
    pub fn hurry_changes(&mut self) -> u64 {
        self.ledger.hurry()
    }

    /// What has changed since the last call.
    pub fn take_changes(&mut self) -> Changes {
        self.write_up_ledger();
        let ledger = &mut self.ledger;
        ledger.is_urgent = false;
        ledger.last_ticket += 1;
        let entry = |key: String| {
            let state = ledger.stored.get(&key).cloned();
            (key, state)
        };
        Changes {
            entries: std::mem::take(&mut ledger.unsent).into_iter().map(entry).collect(),
            ticket: ledger.last_ticket,
        }
    }

    /// All that [`Engine::take_changes`] has given, or will.
    pub fn saved(&mut self) -> &Saved {
        self.write_up_ledger();
        &self.ledger.stored
    }

    /// The changes up to this ticket are stored, or never will be.
    pub fn committed(&mut self, now: Now, ticket: u64) {
        self.enter(now);
        self.ledger.last_committed = self.ledger.last_committed.max(ticket);
        self.ledger.take_waiting().into_iter().for_each(|rule| self.queue(Job::Look(rule)));
        self.drain();
    }

    pub(super) fn write_up_ledger(&mut self) {
        for point in std::mem::take(&mut self.ledger.points) {
            let saved = Some(self.save_point(point)).filter(|saved| *saved != SavedPoint::default());
            self.ledger.put(point_key(&self.points[point].name), saved);
        }
        for id in std::mem::take(&mut self.ledger.rules) {
            let rule = &self.station.rules[id];
            let saved = Some(self.save_rule(id))
                .filter(|saved| *saved != SavedRule { digest: rule.digest, ..SavedRule::default() });
            self.ledger.put(rule_key(&rule.name), saved);
        }
    }

    fn save_point(&self, id: PointId) -> SavedPoint {
        let (point, traffic) = (&self.points[id], &self.slots[id].traffic);
        let in_file = self.enabled_in_file(id);
        let is_own =
            point.home == Home::Var || in_file.is_some_and(|in_file| point.value != Some(in_file.into()));
        SavedPoint {
            value: point.value.as_ref().filter(|_| is_own).map(SavedValue::from),
            in_file: in_file.filter(|_| is_own),
            pulsed: traffic.gets_pulsed,
            debt: traffic.debt.as_ref().map(|debt| SavedDebt {
                value: (&debt.value).into(),
                origin: debt.origin.clone(),
                reason: debt.reason,
            }),
            cover: traffic.cover.as_ref().map(|cover| SavedCover {
                before: cover.before.as_ref().map(SavedValue::from),
                overwritten: cover.is_overwritten,
            }),
        }
    }

    fn enabled_in_file(&self, point: PointId) -> Option<bool> {
        matches!(self.points[point].home, Home::Enabled(_))
            .then(|| self.station.points[point].value == Some(Value::Bool(true)))
    }

    fn save_rule(&self, id: RuleId) -> SavedRule {
        let (rule, state) = (&self.station.rules[id], &self.rules[id]);
        let failover = match (&rule.body, &state.switcher) {
            (Body::Failover(spec), Some(switcher)) => Some(SavedFailover {
                mode: switcher.mode,
                current: switcher.current.map(|current| spec.sources[current].name.clone()),
                switching: switcher.is_switching || switcher.is_covered,
                sources: (spec.sources.iter().zip(&switcher.sources))
                    .map(|(source, health)| SavedSource {
                        name: source.name.clone(),
                        latched: health.is_latched,
                        tried: health.is_tried,
                        departures: health.departures.iter().map(|(_, until)| *until).collect(),
                    })
                    .collect(),
            }),
            _ => None,
        };
        SavedRule {
            digest: rule.digest,
            fired: state.edges.has_fired || state.edges.promised.is_some(),
            during: state.during,
            cursor: state.cursor,
            owed_slot: state.owed_slot,
            failover,
        }
    }
}
