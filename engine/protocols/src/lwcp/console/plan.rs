//! Works out from the engine's interest what to subscribe to and what to ask.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use airlogic_core::device::{Interest, Key, Selector};

use super::lists::Lists;
use super::question::Question;
use super::subscriptions::Subscription;
use crate::lwcp::codec::Object;
use crate::lwcp::points::{Asking, Form, Place, Points, numbered_classes, usual_numbers};

/// The most questions, and the most subscriptions. A large console with every point watched needs
/// under 2,000; a `*` over a long list of channels must not bury the unit.
pub(super) const MAX_PLANNED: usize = 4096;

/// Why a question is asked, and how often.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Need {
    pub keys: BTreeSet<Key>,
    /// Those asked for by name. It is no fault if a unit lacks one that only a `*` stands for.
    pub named: BTreeSet<Key>,
    /// `None` for a question that is asked once.
    pub every: Option<Duration>,
    pub subscription: Option<Subscription>,
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    pub questions: BTreeMap<Question, Need>,
    pub subscriptions: BTreeSet<Subscription>,
    /// Something was left out for want of room.
    pub overflowed: bool,
}

struct Planner<'a> {
    points: &'a Points,
    lists: &'a Lists,
    poll: Duration,
    plan: Plan,
}

impl Plan {
    pub fn new(points: &Points, interest: &Interest, lists: &Lists, poll: Duration) -> Self {
        let mut planner = Planner { points, lists, poll, plan: Self::default() };
        // Named points go first, so that they are never the ones left out.
        for key in interest.points.iter().filter_map(Selector::key) {
            planner.watch(key, true);
        }
        for selector in interest.points.iter().filter(|selector| selector.key().is_none()) {
            for key in planner.expand(*selector) {
                planner.watch(key, false);
            }
        }
        if interest.events {
            planner.subscribe_to_everything();
        }
        planner.plan
    }
}

impl Planner<'_> {
    fn watch(&mut self, key: Key, named: bool) {
        let binding = self.points.binding(key.entry);
        let subscription = Subscription::to(self.points, key);
        self.subscribe(subscription.clone());
        let every = match binding.asking {
            Asking::Never => return,
            Asking::Polled => self.poll,
            Asking::Every(interval) => interval,
        };
        let question = Question::about(self.points, key);
        if self.plan.questions.len() == MAX_PLANNED && !self.plan.questions.contains_key(&question) {
            self.plan.overflowed = true;
            return;
        }
        let need = self.plan.questions.entry(question).or_default();
        need.keys.insert(key);
        need.named.extend(named.then_some(key));
        need.every = Some(need.every.map_or(every, |other| other.min(every)));
        need.subscription = need.subscription.take().or(subscription);

        // The one list of profiles is kept at hand. Each input has its own long list of sources,
        // which is fetched when a name is written.
        if let (Form::Id(0), Some(list)) = (&binding.form, binding.names) {
            self.watch(list.key(key.numbers), false);
        }
    }

    fn subscribe(&mut self, subscription: Option<Subscription>) {
        if self.plan.subscriptions.len() < MAX_PLANNED {
            self.plan.subscriptions.extend(subscription);
        } else {
            self.plan.overflowed = true;
        }
    }

    fn subscribe_to_everything(&mut self) {
        for (entry, binding) in self.points.bindings().filter(|(_, binding)| binding.announced) {
            let keys = match binding.place {
                // These would repeat the events of the faders.
                Place::Shape("LwCH#") => continue,
                Place::Shape(_) => self.expand(Selector::all(entry)),
                Place::Fixed(_) => vec![entry.key([])],
            };
            for key in keys {
                self.subscribe(Subscription::to(self.points, key));
            }
        }
    }

    /// The points that a selector stands for, as far as they can be known.
    fn expand(&mut self, selector: Selector) -> Vec<Key> {
        let binding = self.points.binding(selector.entry);
        let Place::Shape(shape) = binding.place else { return Vec::new() };
        if !binding.announced && binding.asking == Asking::Never {
            return Vec::new();
        }
        let mut paths = vec![Vec::new()];
        for (class, given) in numbered_classes(shape).zip(selector.numbers) {
            let mut longer = Vec::new();
            for path in &paths {
                if given.is_none() && binding.announced && matches!(class, "BUT" | "GPI") {
                    // Nothing lists all of these, but their panel or channel tells of any of them.
                    self.subscribe(Some(Subscription::whole(Object::of_shape(shape, path))));
                }
                let numbers = given.map_or_else(|| self.numbers_of(class, path), |number| [number].into());
                longer.extend(numbers.into_iter().map(|number| [path.as_slice(), &[number]].concat()));
                if longer.len() > MAX_PLANNED {
                    self.plan.overflowed = true;
                    break;
                }
            }
            paths = longer;
        }
        let objects = paths.iter().map(|path| Object::of_shape(shape, path));
        objects.filter_map(|object| self.points.key_on(selector.entry, &object)).collect()
    }

    /// The numbers that the unit has of a class, under the object that has the numbers in `path`.
    fn numbers_of(&mut self, class: &str, path: &[u32]) -> BTreeSet<u32> {
        const GPIO_LISTS: &[&str] = &["info.gpio", "info.gpio_config"];
        let (names, field): (&[&str], _) = match class {
            "FaCH" => (&["info.faders"], None),
            "LwCH" => (&["info.sources"], Some("channel")),
            "CH" => (GPIO_LISTS, Some("channel")),
            "GPI" | "GPO" => (GPIO_LISTS, Some("circuit")),
            _ => (&[], None),
        };
        let mut numbers: BTreeSet<u32> = usual_numbers(class).into_iter().flatten().collect();
        for list in names.iter().filter_map(|name| self.points.catalogue.key(name)) {
            self.watch(list, false);
            numbers.extend(self.lists.numbers(list, field, path.first().copied()));
            if class == "FaCH" && self.lists.is_missing(list) {
                numbers.extend(1..=MOST_FADERS);
            }
        }
        numbers
    }
}

/// The faders to try on a console that does not list them.
const MOST_FADERS: u32 = 40;
