//! Asks each question when it is due, and matches answers to questions.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::Moment;

use super::line::{Patience, Tag, Turn, Verdict};
use super::plan::{MAX_PLANNED, Need};
use super::question::{Question, Topic};
use super::subscriptions::Subscriptions;
use crate::lwcp::codec::{Item, Object, Status, value_of};

/// How soon a named point that the unit lacked is asked for again: a source may come to a fader.
const RETRY_NAMED: Duration = Duration::from_secs(5);
/// The same for those that only a `*` stands for, of which most will never be there.
const RETRY_OTHERS: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
struct Reading {
    need: Need,
    last_asked: Moment,
    /// There is one `GET` under way at most, so a fade or a slow unit builds no backlog.
    asked: Option<Asked>,
    /// The answer under way may be out of date, so another is to follow it.
    again: bool,
    missing: bool,
    /// Its subscription was refused, so it is asked at least this often.
    poll: Option<Duration>,
}

#[derive(Debug)]
struct Asked {
    tag: Tag,
    patience: Patience,
    /// The answer so far, which may come in several lines.
    answer: Vec<Item>,
    /// What events have said meanwhile.
    announced: Vec<Item>,
    suspicion: Option<Status>,
}

/// A question that the unit refused or did not answer in full.
pub(super) struct Unanswered {
    pub question: Question,
    pub need: Need,
    pub status: Option<Status>,
    pub partial: Vec<Item>,
    /// It was answered the last time, or is new.
    pub is_news: bool,
}

/// What an `INDI` amounts to.
pub(super) enum Heard {
    /// It completes this answer.
    Answer(Vec<Item>),
    /// More lines are to come, or an event has overtaken it.
    NothingYet,
    Unasked,
}

#[derive(Debug, Default)]
pub(super) struct Readings(BTreeMap<Question, Reading>);

impl Readings {
    pub fn adjust(&mut self, needs: BTreeMap<Question, Need>, turn: &mut Turn<'_>) {
        self.0.retain(|question, reading| {
            if !needs.contains_key(question) {
                // A write may still be waiting for the answer.
                reading.need.every = None;
                reading.need.subscription = None;
            }
            reading.need.every.is_some() || reading.asked.is_some()
        });
        for (question, need) in needs {
            let reading = self.0.entry(question.clone()).or_default();
            if reading.need != need {
                reading.need = need;
                reading.missing = false;
                reading.ask(&question, turn);
            }
        }
    }

    /// Asks now, whether or not the question is a standing one.
    pub fn ask(&mut self, question: &Question, otherwise: Need, turn: &mut Turn<'_>) {
        if self.0.len() < 2 * MAX_PLANNED && !self.0.contains_key(question) {
            self.0.insert(question.clone(), Reading { need: otherwise, ..Reading::default() });
        }
        self.refresh(question, turn);
    }

    /// Asks a standing question now.
    pub fn refresh(&mut self, question: &Question, turn: &mut Turn<'_>) {
        if let Some(reading) = self.0.get_mut(question) {
            reading.ask(question, turn);
        }
    }

    /// Asks for all that a show profile may have changed.
    pub fn refresh_all(&mut self, turn: &mut Turn<'_>) {
        for (question, reading) in self.0.iter_mut().filter(|(question, _)| question.topic != Topic::Profile)
        {
            reading.ask(question, turn);
        }
    }

    pub fn is_missing(&self, question: &Question) -> bool {
        self.0.get(question).is_some_and(|reading| reading.missing)
    }

    pub fn note_event(&mut self, object: &Object, items: &[Item]) {
        for (question, asked) in self.under_way(object) {
            merge(&mut asked.announced, items.iter().filter(|item| question.concerns(item)));
        }
    }

    pub fn hear(
        &mut self,
        (object, items, tag): (&Object, &[Item], Option<Tag>),
        subscriptions: &mut Subscriptions,
        turn: &mut Turn<'_>,
    ) -> Heard {
        let Some((question, asked)) = self.under_way(object).find(|(question, asked)| {
            tag.is_none_or(|tag| tag == asked.tag) && items.iter().any(|item| question.concerns(item))
        }) else {
            return Heard::Unasked;
        };
        merge(&mut asked.answer, items.iter().filter(|item| question.concerns(item)));
        if !question.is_answered_by(&asked.answer) {
            return Heard::NothingYet;
        }
        // A unit may answer out of order, so an answer that contradicts an event may be the older.
        let overtaken = asked.announced.iter().any(|item| {
            value_of(&asked.answer, item.name.as_str())
                .is_some_and(|value| item.value.as_ref() != Some(value))
        });
        let (question, mut answer) = (question.clone(), std::mem::take(&mut asked.answer));
        answer.extend(items.iter().filter(|item| !question.concerns(item)).cloned());

        if let Some(reading) = self.0.get_mut(&question) {
            reading.again |= overtaken;
            if std::mem::take(&mut reading.missing)
                && let Some(subscription) = &reading.need.subscription
            {
                // The object was not there when it was first subscribed to.
                subscriptions.renew(subscription, turn);
                reading.again = true;
            }
        }
        self.close(&question, turn);
        if overtaken { Heard::NothingYet } else { Heard::Answer(answer) }
    }

    /// Takes a refusal that names its transaction.
    pub fn refuse(&mut self, tag: Tag, status: &Status, turn: &mut Turn<'_>) -> Option<Unanswered> {
        let is_tagged = |reading: &Reading| reading.asked.as_ref().is_some_and(|asked| asked.tag == tag);
        let question = self.0.iter().find(|(_, reading)| is_tagged(reading))?.0.clone();
        self.give_up(question, Some(status.clone()), turn)
    }

    /// Takes one that does not, as the likely cause for any question that stays unanswered.
    pub fn suspect(&mut self, status: &Status) {
        for asked in self.0.values_mut().filter_map(|reading| reading.asked.as_mut()) {
            asked.suspicion = Some(status.clone());
        }
    }

    /// Asks what is due, and gives up what was ignored. What has no subscription is asked every `poll`.
    pub fn tick(
        &mut self,
        subscriptions: &Subscriptions,
        poll: Duration,
        turn: &mut Turn<'_>,
    ) -> Vec<Unanswered> {
        let mut ignored = Vec::new();
        for (question, reading) in &mut self.0 {
            let refused = reading.need.subscription.as_ref().filter(|sub| subscriptions.is_refused(sub));
            reading.poll = refused.map(|_| poll);
            if let Some(asked) = &mut reading.asked {
                if asked.patience.check(turn) == Verdict::Ignored {
                    ignored.push((question.clone(), asked.suspicion.take()));
                }
            } else if reading.interval().is_some_and(|every| turn.is_due(reading.last_asked + every)) {
                reading.ask(question, turn);
            }
        }
        ignored.into_iter().filter_map(|(question, status)| self.give_up(question, status, turn)).collect()
    }

    fn give_up(
        &mut self,
        question: Question,
        status: Option<Status>,
        turn: &mut Turn<'_>,
    ) -> Option<Unanswered> {
        let reading = self.0.get_mut(&question)?;
        let asked = reading.asked.take()?;
        let partial = if asked.announced.is_empty() { asked.answer } else { asked.announced };
        let is_news = !std::mem::replace(&mut reading.missing, true);
        let need = reading.need.clone();
        self.close(&question, turn);
        Some(Unanswered { question, need, status, partial, is_news })
    }

    /// Ends the `GET` under way, and sees to the next.
    fn close(&mut self, question: &Question, turn: &mut Turn<'_>) {
        let Some(reading) = self.0.get_mut(question) else { return };
        reading.asked = None;
        let next = reading.interval().map(|every| reading.last_asked + every);
        if std::mem::take(&mut reading.again) || next.is_some_and(|next| turn.is_due(next)) {
            reading.ask(question, turn);
        } else if next.is_none() {
            self.0.remove(question);
        }
    }

    fn under_way(&mut self, object: &Object) -> impl Iterator<Item = (&Question, &mut Asked)> {
        self.0
            .range_mut(Question::first_about(object)..)
            .take_while(move |(question, _)| question.object == *object)
            .filter_map(|(question, reading)| Some((question, reading.asked.as_mut()?)))
    }
}

impl Reading {
    fn ask(&mut self, question: &Question, turn: &mut Turn<'_>) {
        if self.asked.is_some() {
            self.again = true;
            return;
        }
        self.last_asked = turn.now;
        self.asked = Some(Asked {
            tag: turn.request(question.message()),
            patience: Patience::new(turn),
            answer: Vec::new(),
            announced: Vec::new(),
            suspicion: None,
        });
    }

    fn interval(&self) -> Option<Duration> {
        let every = self.need.every?;
        Some(match (self.missing, self.poll) {
            (true, _) if self.need.named.is_empty() => RETRY_OTHERS,
            (true, _) => RETRY_NAMED,
            (false, Some(poll)) => every.min(poll),
            (false, None) => every,
        })
    }
}

/// Keeps the newest value of each property, so that repeats take no room.
fn merge<'a>(into: &mut Vec<Item>, items: impl Iterator<Item = &'a Item>) {
    for item in items {
        into.retain(|old| old.name != item.name);
        into.push(item.clone());
    }
}
