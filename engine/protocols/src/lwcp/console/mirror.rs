//! Keeps the points of interest in step with the unit.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Interest, Key, Report};

use super::commands::Queued;
use super::line::{Tag, Turn};
use super::lists::Lists;
use super::plan::{MAX_PLANNED, Need, Plan};
use super::question::{Question, Topic};
use super::readings::{Heard, Readings};
use super::sources::Sources;
use super::subscriptions::Subscriptions;
use super::writes::Writes;
use crate::lwcp::codec::{Item, Message, Object, Operation, value_of};
use crate::lwcp::incoming::{self, Held};
use crate::lwcp::points::{Form, Place, Points, SOURCE};

/// How some properties came to be told.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Told {
    InAnswer,
    InEvent,
    Unasked,
}

pub(super) struct Mirror {
    pub points: Arc<Points>,
    pub interest: Interest,
    pub poll: Duration,
    pub subscriptions: Subscriptions,
    pub readings: Readings,
    pub lists: Lists,
    pub sources: Sources,
    pub held: Held,
    pub queue: VecDeque<Queued>,
    pub writes: Writes,
}

impl Mirror {
    pub fn new(points: Arc<Points>, poll: Duration) -> Self {
        Self {
            points,
            interest: Interest::default(),
            poll,
            subscriptions: Subscriptions::default(),
            readings: Readings::default(),
            lists: Lists::default(),
            sources: Sources::default(),
            held: Held::default(),
            queue: VecDeque::new(),
            writes: Writes::default(),
        }
    }

    pub fn watch(&mut self, interest: &Interest, turn: &mut Turn<'_>) {
        self.interest = interest.clone();
        self.held.retain(interest);
        self.plan(turn);
    }

    pub fn plan(&mut self, turn: &mut Turn<'_>) {
        let plan = Plan::new(&self.points, &self.interest, &self.lists, self.poll);
        if plan.overflowed {
            let warning = format!("only {MAX_PLANNED} properties are watched: use fewer `*` in point names");
            turn.out.report(Report::Warning(warning));
        }
        self.sources.retain(|input| plan.questions.contains_key(&Question::about(&self.points, input)));
        // In this order, no change falls between the first value and the first event.
        self.subscriptions.adjust(&plan.subscriptions, turn);
        self.readings.adjust(plan.questions, turn);
    }

    /// Asks for a point now.
    pub fn read(&mut self, key: Key, turn: &mut Turn<'_>) {
        let need = Need { keys: [key].into(), ..Need::default() };
        self.readings.ask(&Question::about(&self.points, key), need, turn);
    }

    pub fn tick(&mut self, turn: &mut Turn<'_>) {
        for unanswered in self.readings.tick(&self.subscriptions, self.poll, turn) {
            self.do_without(unanswered, turn);
        }
        self.send_queued(turn);
        for key in self.writes.tick(turn) {
            self.read(key, turn);
        }
    }

    pub fn hear(&mut self, message: Message, turn: &mut Turn<'_>) {
        let tag = Tag::of(&message);
        if message.operation != Operation::Event
            && let Some(status) = message.failure()
        {
            self.hear_refusal(&message, tag, &status, turn);
        }
        let Message { operation, object: Some(object), properties: mut items, .. } = message else { return };
        items.retain(|item| item.value.is_some());
        let (items, told) = match operation {
            Operation::Event => {
                self.readings.note_event(&object, &items);
                (items, Told::InEvent)
            }
            Operation::Indi => {
                match self.readings.hear((&object, &items, tag), &mut self.subscriptions, turn) {
                    Heard::Answer(answer) => (answer, Told::InAnswer),
                    Heard::Unasked => (items, Told::Unasked),
                    Heard::NothingYet => return,
                }
            }
            _ => return,
        };
        self.tell(&object, items, told, turn);
    }

    /// Reports what some properties say. Gives the points that got a value.
    pub fn tell(
        &mut self,
        object: &Object,
        mut items: Vec<Item>,
        told: Told,
        turn: &mut Turn<'_>,
    ) -> Vec<Key> {
        self.settle_source(object, &mut items, told, turn);
        self.settle_profile(object, &mut items, told, turn);

        let values = incoming::values(&self.points, object, &items, turn.out);
        let is_press = |key: Key| {
            let property = self.points.binding(key.entry).property.as_str();
            let is_button = value_of(&items, property).is_some_and(|value| value.is("DOWN"));
            // An event with several properties may repeat one that has not changed.
            let is_unreadable_contact =
                || items.len() == 1 && self.readings.is_missing(&Question::about(&self.points, key));
            told == Told::InEvent && (is_button || is_unreadable_contact())
        };
        self.held.report(&self.points, &values, is_press, turn.out);

        for (key, value) in &values {
            self.writes.note_value(&self.points, *key, value);
            if matches!(self.points.binding(key.entry).form, Form::Records | Form::Numbers) {
                if self.lists.store(turn.now, *key, Some(value.clone())) {
                    self.plan(turn);
                }
                self.finish_lookups(*key, None, turn);
            }
        }
        values.into_iter().map(|(key, _)| key).collect()
    }

    fn settle_source(&mut self, object: &Object, items: &mut Vec<Item>, told: Told, turn: &mut Turn<'_>) {
        if !items.iter().any(|item| SOURCE.iter().any(|name| item.name.is(name))) {
            return;
        }
        let is_built_in = |key: &Key| matches!(self.points.binding(key.entry).place, Place::Shape(_));
        let Some(input) = self.points.keys(object, "src_id").into_iter().find(is_built_in) else { return };
        match self.sources.settle(input, items, told == Told::InAnswer) {
            Some(selection) => self.writes.note_selection(&self.points, input, &selection, turn.out),
            None if told == Told::InAnswer => {}
            None => self.readings.refresh(&Question::about(&self.points, input), turn),
        }
    }

    fn settle_profile(&mut self, object: &Object, items: &mut Vec<Item>, told: Told, turn: &mut Turn<'_>) {
        const PAIR: [&str; 2] = ["ShowProfID", "ShowProfName"];
        // Rules must never see one profile's id with another's name.
        if told != Told::InAnswer && PAIR.iter().filter(|name| value_of(items, name).is_some()).count() == 1 {
            items.retain(|item| !PAIR.iter().any(|name| item.name.is(name)));
            self.readings.refresh(&Question { object: object.clone(), topic: Topic::Profile }, turn);
        }
        if told == Told::InEvent && value_of(items, "ShowProfStat").is_some_and(|status| status.is("READY")) {
            self.readings.refresh_all(turn);
        }
    }
}
