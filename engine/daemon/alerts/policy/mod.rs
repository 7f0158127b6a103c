//! What is sent to whom, and when. It reads no clock and opens nothing.

mod queue;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::units::show_duration;
use airlogic_logic::{Now, Saved};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use queue::{Batch, Failure};

use self::queue::Queue;
use super::message::{Message, Severity};

/// The kind of the alarm about an alert that cannot be delivered. Its subject is the alert.
pub const UNDELIVERED: &str = "alert";

pub struct AlarmNews {
    pub kind: String,
    pub subject: String,
    pub time: Timestamp,
    pub change: AlarmChange,
}

pub enum AlarmChange {
    /// It went up, or now says something else.
    Raised(String),
    /// It came down, after this long.
    Cleared(Duration),
}

#[derive(Default)]
pub struct Outbox {
    queues: BTreeMap<Arc<str>, Queue>,
    /// The alerts that hear of alarms.
    alarmed: BTreeSet<Arc<str>>,
    /// By kind and subject.
    alarms: BTreeMap<(String, String), Standing>,
    /// When the alarms from before the restart that have not come back count as cleared.
    verdict_due: Option<Moment>,
}

/// An alarm, as its receivers know it.
#[derive(Serialize, Deserialize)]
struct Standing {
    text: String,
    since: Timestamp,
    /// Whoever heard of it will hear of its end, whatever the settings say by then.
    told: BTreeSet<Arc<str>>,
    #[serde(skip)]
    history: History,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum History {
    /// It stood before the restart, and has not been raised since.
    #[default]
    Inherited,
    /// It stood before the restart, and has been raised since.
    Renewed,
    New,
}

impl Outbox {
    /// An outbox that goes on from a saved one, and whether any of that could not be read.
    pub fn restore(saved: &Saved, verdict_due: Moment) -> (Self, bool) {
        let mut outbox = Self::default();
        let failures = saved.iter().filter(|(key, json)| outbox.restore_entry(key, json).is_err()).count();
        outbox.verdict_due = (!outbox.alarms.is_empty()).then_some(verdict_due);
        (outbox, failures > 0)
    }

    fn restore_entry(&mut self, key: &str, json: &str) -> serde_json::Result<()> {
        match key.splitn(3, '/').collect::<Vec<_>>()[..] {
            ["waiting", alert] => {
                self.queues.insert(alert.into(), Queue::holding(serde_json::from_str(json)?));
            }
            ["alarm", kind, subject] => {
                self.alarms.insert((kind.into(), subject.into()), serde_json::from_str(json)?);
            }
            _ => {}
        }
        Ok(())
    }

    /// All that has to outlive a restart.
    pub fn save(&self) -> Saved {
        let waiting = self.queues.iter().filter_map(|(alert, queue)| {
            Some((format!("waiting/{alert}"), serde_json::to_string(&queue.undelivered()?).ok()?))
        });
        let told = self.alarms.iter().filter(|(_, alarm)| !alarm.told.is_empty());
        let alarms = told.filter_map(|((kind, subject), alarm)| {
            Some((format!("alarm/{kind}/{subject}"), serde_json::to_string(alarm).ok()?))
        });
        waiting.chain(alarms).collect()
    }

    /// Takes new settings. Says how many messages were waiting for each alert that is gone.
    pub fn configure(&mut self, alerts: &[Arc<str>], alarmed: BTreeSet<Arc<str>>) -> Vec<(Arc<str>, usize)> {
        let gone = self.queues.extract_if(.., |alert, _| !alerts.contains(alert));
        let lost =
            gone.filter_map(|(alert, queue)| Some((alert, queue.undelivered()?.messages.len()))).collect();
        alerts.iter().for_each(|alert| self.queues.entry(alert.clone()).or_default().end_back_off());
        self.alarmed = alarmed;
        for key in self.alarms.keys().cloned().collect::<Vec<_>>() {
            self.tell(&key, None);
        }
        lost
    }

    pub fn notify(&mut self, alert: &str, message: Message) {
        if let Some(queue) = self.queues.get_mut(alert) {
            queue.add(message);
        }
    }

    /// Notes notices that were lost on their way here.
    pub fn count_dropped(&mut self, alert: &str, count: u64) {
        if let Some(queue) = self.queues.get_mut(alert) {
            queue.count_dropped(count);
        }
    }

    pub fn alarm(&mut self, AlarmNews { kind, subject, time, change }: AlarmNews) {
        let key = (kind, subject);
        match change {
            AlarmChange::Cleared(lasted) => self.clear(&key, time, lasted),
            AlarmChange::Raised(text) => {
                let new =
                    || Standing { text: text.clone(), since: time, told: [].into(), history: History::New };
                let alarm = self.alarms.entry(key.clone()).or_insert_with(new);
                if alarm.history == History::Inherited {
                    alarm.history = History::Renewed;
                }
                let is_changed = std::mem::replace(&mut alarm.text, text) != alarm.text;
                self.tell(&key, is_changed.then_some(time));
            }
        }
    }

    /// The next holder tells of those that still stand, so none may be told as cleared.
    pub fn forget_alarms_of_acting(&mut self) {
        self.alarms.retain(|(kind, _), _| !airlogic_logic::ALARMS_OF_ACTING.contains(&kind.as_str()));
    }

    /// Tells of a standing alarm those who have not heard of it, or, if it has changed, everyone.
    fn tell(&mut self, key @ (kind, subject): &(String, String), changed: Option<Timestamp>) {
        let Some(alarm) = self.alarms.get_mut(key) else { return };
        alarm.told.retain(|alert| self.queues.contains_key(alert));
        if alarm.history == History::Inherited {
            return;
        }
        let text = format!("Alarm: {}", alarm.text);
        let message = Message::new(Severity::Alarm, changed.unwrap_or(alarm.since), subject, &text);
        // An alert that cannot be delivered is no way to say so.
        for alert in self.alarmed.iter().filter(|alert| kind != UNDELIVERED || ***alert != **subject) {
            if (alarm.told.insert(alert.clone()) || changed.is_some())
                && let Some(queue) = self.queues.get_mut(alert)
            {
                queue.add(Message { alarm: Some(kind.clone()), ..message.clone() });
            }
        }
    }

    /// `lasted` is by the engine's count, which starts at the restart.
    fn clear(&mut self, key @ (kind, subject): &(String, String), time: Timestamp, lasted: Duration) {
        let Some(alarm) = self.alarms.remove(key) else { return };
        let lasted = match alarm.history {
            History::New => lasted,
            _ => time.duration_since(alarm.since).try_into().unwrap_or(lasted),
        };
        let shown = show_duration(Duration::from_secs(lasted.as_secs()));
        let text = match alarm.history {
            History::Inherited => {
                format!("Cleared after at most {shown}, not seen since a restart: {}", alarm.text)
            }
            _ => format!("Cleared after {shown}: {}", alarm.text),
        };
        let message = Message {
            alarm: Some(kind.clone()),
            lasted: Some(lasted.as_secs()),
            ..Message::new(Severity::Cleared, time, subject, &text)
        };
        alarm.told.iter().for_each(|alert| self.notify(alert, message.clone()));
    }

    /// When [`Outbox::take_due`] next has something to do.
    pub fn deadline(&self) -> Option<Moment> {
        self.queues.values().filter_map(Queue::due).chain(self.verdict_due).min()
    }

    /// What to send now. Each has to be answered with [`Outbox::settle`].
    pub fn take_due(&mut self, now: Now) -> Vec<(Arc<str>, Batch)> {
        if self.verdict_due.take_if(|due| *due <= now.mono).is_some() {
            let inherited = self.alarms.iter().filter(|(_, alarm)| alarm.history == History::Inherited);
            for key in inherited.map(|(key, _)| key.clone()).collect::<Vec<_>>() {
                self.clear(&key, now.wall, Duration::ZERO);
            }
        }
        let due = |(alert, queue): (&Arc<str>, &mut Queue)| Some((alert.clone(), queue.take_due(now.mono)?));
        self.queues.iter_mut().filter_map(due).collect()
    }

    /// Takes the outcome of a delivery. After a failure, says how long until the next try.
    pub fn settle(&mut self, now: Moment, alert: &str, outcome: Result<(), Failure>) -> Option<Duration> {
        self.queues.get_mut(alert)?.settle(now, outcome)
    }

    /// The alerts that keep failing, and why.
    pub fn troubles(&self) -> impl Iterator<Item = (&Arc<str>, &str)> {
        self.queues.iter().filter_map(|(alert, queue)| Some((alert, queue.trouble()?)))
    }
}
