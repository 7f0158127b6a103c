//! Turns resources into reports, and keeps track of which need reading.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Interest, Key, Outbox, Report};
use airlogic_core::{Kind, Moment, Value};

use crate::dd8p::Settings;
use crate::dd8p::json::{self, Json};
use crate::dd8p::points::{Role, STATUS};
use crate::detector::Detector;

/// Everything is read this often, in case a change hid behind one of ours in the change counter.
const REFRESH: Duration = Duration::from_secs(60);

/// How long to leave a resource that could not be read.
const RETRY: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Watched {
    detector: Option<Detector>,
    is_known: bool,
    called_unavailable: bool,
}

pub(super) struct Watcher {
    settings: Arc<Settings>,
    /// By path. A resource that only scripts want has no points.
    resources: BTreeMap<String, BTreeMap<Key, Watched>>,
    /// When each must next be read. `/status` has its own timer.
    due: BTreeMap<String, Moment>,
    counter: Option<i64>,
    /// Our writes since the counter was last seen.
    own_writes: i64,
}

impl Watcher {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self { settings, resources: BTreeMap::new(), due: BTreeMap::new(), counter: None, own_writes: 0 }
    }

    pub fn watch(&mut self, now: Moment, interest: &Interest) {
        let settings = Arc::clone(&self.settings);
        let mut paths = BTreeSet::new();
        for key in settings.points.all().filter(|key| interest.events || interest.covers(*key)) {
            let path = settings.points.place(key).path;
            if !self.resources.contains_key(&path) {
                self.resources.insert(path.clone(), BTreeMap::new());
                self.read_by(&path, now);
            }
            if interest.covers(key) && self.add(key) {
                self.read_by(&path, now);
            }
            paths.insert(path);
        }
        self.resources.retain(|path, _| paths.contains(path));
        self.due.retain(|path, _| paths.contains(path));
        self.resources.values_mut().for_each(|points| points.retain(|key, _| interest.covers(*key)));
    }

    /// Watches a point, and says whether that is new.
    pub fn add(&mut self, key: Key) -> bool {
        let points = self.resources.entry(self.settings.points.place(key).path).or_default();
        let is_new = !points.contains_key(&key);
        points.entry(key).or_default();
        is_new
    }

    pub fn has_points_in(&self, path: &str) -> bool {
        self.resources.get(path).is_some_and(|points| !points.is_empty())
    }

    /// Has a resource read no later than `at`, if it is wanted at all.
    pub fn read_by(&mut self, path: &str, at: Moment) {
        if path != STATUS && self.resources.contains_key(path) {
            self.due.entry(path.to_owned()).and_modify(|due| *due = at.min(*due)).or_insert(at);
        }
    }

    pub fn read_all_by(&mut self, at: Moment) {
        self.due.values_mut().for_each(|due| *due = at.min(*due));
    }

    /// The resource to read now. Those with points go before those that only scripts want.
    pub fn next_due(&self, now: Moment) -> Option<&str> {
        let due = self.due.iter().filter(|(_, at)| **at <= now);
        due.min_by_key(|(path, at)| (!self.has_points_in(path), **at)).map(|(path, _)| path.as_str())
    }

    pub fn count_own_write(&mut self) {
        self.own_writes += 1;
    }

    /// Reads everything again if the change counter has moved by more than our writes explain, or back.
    pub fn hear_counter(&mut self, now: Moment, body: &Json) {
        let counter = body.get("cfg_change_ctr").and_then(|json| json::read(json, Kind::INTEGER));
        let Some(counter) = counter.and_then(|value| value.as_int()) else { return };
        let explained = 0..=std::mem::take(&mut self.own_writes);
        if self
            .counter
            .replace(counter)
            .is_some_and(|last| !explained.contains(&counter.saturating_sub(last)))
        {
            self.read_all_by(now);
        }
    }

    pub fn hear(&mut self, now: Moment, path: &str, resource: &Json, out: &mut Outbox) {
        self.postpone(path, now + REFRESH);
        let Settings { points, detection, .. } = &*self.settings;
        for (&key, watched) in self.resources.get_mut(path).into_iter().flatten() {
            let place = points.place(key);
            let Some(value) = place.find(resource).and_then(|json| json::read(json, points.kind(key))) else {
                watched.lose(key, &place.missing(), out);
                continue;
            };
            let value = match points.role(key) {
                role @ (Role::Silence | Role::Clip) => {
                    let thresholds = || detection.of(&format!("output{}", key.numbers[0]));
                    let detector = watched.detector.get_or_insert_with(|| Detector::new(thresholds()));
                    let is_set = value == Value::Bool(true);
                    detector.judge(now, !is_set, is_set);
                    if role == Role::Silence { detector.silent() } else { detector.clip() }.map(Value::Bool)
                }
                _ => Some(value),
            };
            if let Some(value) = value {
                (watched.is_known, watched.called_unavailable) = (true, false);
                out.value(key, value);
            }
        }
        out.end_message();
    }

    /// A resource could not be read, so its points are no longer known.
    pub fn lose(&mut self, now: Moment, path: &str, cause: &str, out: &mut Outbox) {
        self.postpone(path, now + RETRY);
        for (&key, watched) in self.resources.get_mut(path).into_iter().flatten() {
            watched.lose(key, cause, out);
        }
        out.end_message();
    }

    fn postpone(&mut self, path: &str, until: Moment) {
        self.due.remove(path);
        self.read_by(path, until);
    }
}

impl Watched {
    fn lose(&mut self, key: Key, cause: &str, out: &mut Outbox) {
        if self.is_known {
            out.report(Report::Unknown(key));
        }
        if !self.called_unavailable {
            out.report(Report::Unavailable(key, cause.to_owned()));
        }
        *self = Self { called_unavailable: true, ..Self::default() };
    }
}
