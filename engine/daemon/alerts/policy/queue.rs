//! One alert's messages: their order, their pace, and what follows a failure.

use std::time::Duration;

use airlogic_core::Moment;
use serde::{Deserialize, Serialize};

use super::UNDELIVERED;
use crate::alerts::message::Message;

/// So many go out at once, and after them one for each `SPACING`: no more than a person can read.
const BURST: u32 = 5;
const SPACING: Duration = Duration::from_secs(30);
const FIRST_BACK_OFF: Duration = Duration::from_secs(1);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(300);
/// A receiver that asks for more is most likely wrong, and must not silence us for days.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// Fewer in a row are a hiccup.
const FAILURES_FOR_ALARM: u32 = 4;
/// Then what a receiver finds unacceptable makes way for what is behind it.
const REFUSALS_TO_GIVE_UP: u32 = 4;
/// Several times what a summary can show. It bounds the memory and the file.
pub(super) const MAX_WAITING: usize = 200;

/// Messages in order, and how many more there was no keeping.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    pub messages: Vec<Message>,
    pub dropped: u64,
}

#[derive(Debug)]
pub struct Failure {
    pub why: String,
    /// The receiver works, but will not take this message.
    pub is_about_content: bool,
    pub retry_after: Option<Duration>,
}

impl From<String> for Failure {
    fn from(why: String) -> Self {
        Self { why, is_about_content: false, retry_after: None }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    waiting: Batch,
    sending: Option<Batch>,
    /// When the whole burst is to be had again.
    rested: Moment,
    back_off_ends: Moment,
    retry_after_ends: Moment,
    /// In a row.
    failures: u32,
    refusals: u32,
    trouble: Option<String>,
}

impl Batch {
    fn is_empty(&self) -> bool {
        self.messages.is_empty() && self.dropped == 0
    }

    /// When it is full, a message takes the place of one that it supersedes, or of the oldest
    /// notice. Alarms make way only for alarms.
    fn add(&mut self, mut message: Message) {
        if self.messages.len() >= MAX_WAITING {
            let messages = &mut self.messages;
            if let Some(index) = messages.iter().rposition(|earlier| message.supersedes(earlier)) {
                message.count += messages.remove(index).count;
            } else if let Some(index) = (messages.iter().position(|earlier| earlier.alarm.is_none()))
                .or_else(|| first_superseded(messages))
                .or(message.alarm.as_ref().map(|_| 0))
            {
                self.dropped += messages.remove(index).count;
            } else {
                self.dropped += message.count;
                return;
            }
        }
        self.messages.push(message);
    }

    fn followed_by(mut self, later: Self) -> Self {
        self.dropped += later.dropped;
        later.messages.into_iter().for_each(|message| self.add(message));
        self
    }
}

fn first_superseded(messages: &[Message]) -> Option<usize> {
    (0..messages.len())
        .find(|&index| messages[index + 1..].iter().any(|later| later.supersedes(&messages[index])))
}

impl Queue {
    pub fn holding(waiting: Batch) -> Self {
        Self { waiting, ..Self::default() }
    }

    pub fn add(&mut self, message: Message) {
        self.waiting.add(message);
    }

    pub fn count_dropped(&mut self, count: u64) {
        self.waiting.dropped += count;
    }

    /// With what is on its way, which may not arrive.
    pub fn undelivered(&self) -> Option<Batch> {
        let all = self.sending.clone().unwrap_or_default().followed_by(self.waiting.clone());
        (!all.is_empty()).then_some(all)
    }

    pub fn trouble(&self) -> Option<&str> {
        self.trouble.as_deref()
    }

    /// For when the settings may have been put right.
    pub fn end_back_off(&mut self) {
        self.back_off_ends = Moment::START;
    }

    pub fn due(&self) -> Option<Moment> {
        let paced = Moment::START + self.rested.since(Moment::START + SPACING * (BURST - 1));
        (self.sending.is_none() && !self.waiting.is_empty())
            .then(|| paced.max(self.back_off_ends).max(self.retry_after_ends))
    }

    /// The oldest message; or all of them, if they could not all go one by one without waiting.
    pub fn take_due(&mut self, now: Moment) -> Option<Batch> {
        self.due().filter(|due| *due <= now)?;
        let needed = self.rested.since(now) + SPACING * self.waiting.messages.len() as u32;
        let batch = if needed <= SPACING * BURST && self.waiting.dropped == 0 {
            Batch { messages: vec![self.waiting.messages.remove(0)], dropped: 0 }
        } else {
            std::mem::take(&mut self.waiting)
        };
        Some(self.sending.insert(batch).clone())
    }

    pub fn settle(&mut self, now: Moment, outcome: Result<(), Failure>) -> Option<Duration> {
        let mut batch = self.sending.take()?;
        let Err(failure) = outcome else {
            self.rested = self.rested.max(now) + SPACING;
            (self.failures, self.refusals, self.trouble) = (0, 0, None);
            return None;
        };
        let back_off =
            FIRST_BACK_OFF.saturating_mul(2_u32.saturating_pow(self.failures)).min(LONGEST_BACK_OFF);
        let asked = failure.retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER);
        (self.back_off_ends, self.retry_after_ends) = (now + back_off, now + asked);
        self.failures = self.failures.saturating_add(1);
        self.refusals = if failure.is_about_content { self.refusals.saturating_add(1) } else { 0 };

        // Two shaky alerts would otherwise keep each other busy for ever with news of their failures.
        let is_news = |message: &Message| message.alarm.as_deref() != Some(UNDELIVERED);
        if self.failures >= FAILURES_FOR_ALARM
            && batch.messages.iter().chain(&self.waiting.messages).any(is_news)
        {
            // The first reason stays, since each change of an alarm is sent on.
            self.trouble.get_or_insert(failure.why);
        }
        if self.refusals >= REFUSALS_TO_GIVE_UP && !self.waiting.is_empty() {
            batch.dropped += batch.messages.drain(..).map(|message| message.count).sum::<u64>();
            (self.refusals, self.back_off_ends) = (0, now + FIRST_BACK_OFF);
        }
        self.waiting = batch.followed_by(std::mem::take(&mut self.waiting));
        Some(self.back_off_ends.max(self.retry_after_ends).since(now))
    }
}
