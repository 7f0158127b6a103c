//! What follows when the unit refuses a request, or ignores a question.

use std::sync::Arc;

use airlogic_core::device::{Key, Report, Selector};

use super::line::{Tag, Turn};
use super::mirror::{Mirror, Told};
use super::readings::Unanswered;
use super::subscriptions::Subscription;
use crate::lwcp::codec::{Message, Operation, Status};
use crate::lwcp::points::{Asking, Form};

impl Mirror {
    pub fn hear_refusal(
        &mut self,
        message: &Message,
        tag: Option<Tag>,
        status: &Status,
        turn: &mut Turn<'_>,
    ) {
        let Some(tag) = tag else { return self.hear_untagged_refusal(message, status, turn) };
        if self.writes.refuse(tag, status, turn.out) {
            return;
        }
        if let Some(unanswered) = self.readings.refuse(tag, status, turn) {
            self.do_without(unanswered, turn);
        } else if let Some(subscription) = self.subscriptions.refuse(tag).cloned() {
            self.do_without_events(&subscription, status, turn);
        }
    }

    fn do_without_events(&self, subscription: &Subscription, status: &Status, turn: &mut Turn<'_>) {
        // Its points are polled from now on.
        turn.after(self.poll);
        let why = format!("`{}` failed: {status}", subscription.message(Operation::Sub));
        let named = self.interest.points.iter().filter_map(Selector::key);
        let (unread, polled): (Vec<_>, Vec<_>) = named
            .filter(|key| Subscription::to(&self.points, *key).as_ref() == Some(subscription))
            .partition(|key| self.points.binding(key.entry).asking == Asking::Never);
        turn.out.reports.extend(unread.into_iter().map(|key| Report::Unavailable(key, why.clone())));
        // Of a missing object, the answer to the question that follows will tell.
        if !polled.is_empty() && *status != Status::UnknownObject {
            turn.out.report(Report::Warning(format!("{why}; polling instead, which misses short changes")));
        }
    }

    fn hear_untagged_refusal(&mut self, message: &Message, status: &Status, turn: &mut Turn<'_>) {
        if let Some(object) = &message.object {
            let keys =
                message.properties.iter().flat_map(|item| self.points.keys(object, item.name.as_str()));
            if self.writes.refuse_one_of(&keys.collect::<Vec<_>>(), status, turn.out) {
                return;
            }
        }
        self.readings.suspect(status);
        let warning = match self.writes.suspect(status) {
            Some(origin) => format!("a command failed, perhaps the one from {origin}: {status}"),
            None if *status == Status::AuthorizationFailure => status.to_string(),
            None => return,
        };
        turn.out.report(Report::Warning(warning));
    }

    /// Deals with the points of a question that the unit will not answer.
    pub fn do_without(&mut self, unanswered: Unanswered, turn: &mut Turn<'_>) {
        let Unanswered { question, need, status, partial, is_news } = unanswered;
        let given = self.tell(&question.object, partial, Told::InAnswer, turn);
        let object_exists = status != Some(Status::UnknownObject);
        let why = status
            .map_or_else(|| format!("no answer for {question}"), |status| format!("{question}: {status}"));

        let points = Arc::clone(&self.points);
        for key in need.keys.into_iter().filter(|key| !given.contains(key)) {
            match points.binding(key.entry).form {
                // Events will tell of it, and until one does, it is not pressed.
                Form::Button if object_exists => turn.out.value(key, self.held.contains(key)),
                Form::Output(_) if object_exists => {
                    turn.out.reports.extend(self.writes.assume(key).map(|value| Report::Value(key, value)));
                }
                Form::Records | Form::Numbers => {
                    if self.lists.store(turn.now, key, None) {
                        self.plan(turn);
                    }
                    self.finish_lookups(key, Some(&why), turn);
                    self.lose(key, (is_news && need.named.contains(&key)).then_some(&why), turn);
                }
                // What events have said since it first went unanswered still holds.
                _ if object_exists && !is_news => {}
                _ => self.lose(key, (is_news && need.named.contains(&key)).then_some(&why), turn),
            }
        }
        turn.out.end_message();
    }

    fn lose(&mut self, key: Key, complaint: Option<&String>, turn: &mut Turn<'_>) {
        self.sources.retain(|input| input != key);
        turn.out.report(Report::Unknown(key));
        turn.out.reports.extend(complaint.map(|why| Report::Unavailable(key, why.clone())));
    }
}
