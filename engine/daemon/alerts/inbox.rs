//! Where the engine's thread leaves news for the courier, without waiting.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use airlogic_logic::{Alarm, AlarmKey, Happening, Record};
use tokio::sync::Notify;

use super::message::{Message, Severity};
use super::policy::{AlarmChange, AlarmNews};

/// News that is kept in full while the courier is busy: a whole plant going offline at once.
const MAX_NEWS: usize = 4096;
/// For each alert, so that a storm on one costs no other its notices.
const MAX_NOTICES: u64 = 256;

#[derive(Default)]
pub struct Inbox {
    post: Mutex<Post>,
    filled: Notify,
}

#[derive(Default)]
pub struct Post {
    /// In order.
    pub news: Vec<News>,
    /// What came when `news` was full: only the last state of each alarm, so none is left standing.
    pub later_alarms: BTreeMap<AlarmKey, AlarmNews>,
    /// By alert, how many came.
    notices: BTreeMap<Arc<str>, u64>,
}

pub enum News {
    Notice(Arc<str>, Message),
    Alarm(AlarmNews),
    StandingBy,
}

impl Inbox {
    pub fn add(&self, records: &[Record]) {
        for Record { time, what, .. } in records {
            let add_alarm = |Alarm { key, .. }: &Alarm, change| {
                let news = AlarmNews {
                    kind: key.kind.into(),
                    subject: key.subject.to_string(),
                    time: *time,
                    change,
                };
                self.change(|post| post.add_alarm(key, news));
            };
            match what {
                Happening::Notify { origin, alert, text } => self.change(|post| {
                    post.add_notice(alert, || Message::new(Severity::Notice, *time, origin, text));
                }),
                Happening::AlarmRaised(alarm) => add_alarm(alarm, AlarmChange::Raised(alarm.text.clone())),
                Happening::AlarmCleared { alarm, lasted } => add_alarm(alarm, AlarmChange::Cleared(*lasted)),
                _ => {}
            }
        }
    }

    pub fn add_standing_by(&self) {
        self.change(|post| post.news.push(News::StandingBy));
    }

    fn change(&self, change: impl FnOnce(&mut Post)) {
        change(&mut self.post.lock().unwrap_or_else(PoisonError::into_inner));
        self.filled.notify_one();
    }

    /// Waits until there may be something to take.
    pub async fn filled(&self) {
        self.filled.notified().await;
    }

    pub fn take(&self) -> Post {
        std::mem::take(&mut self.post.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Post {
    fn add_notice(&mut self, alert: &Arc<str>, message: impl FnOnce() -> Message) {
        let count = self.notices.entry(alert.clone()).or_default();
        *count += 1;
        if *count <= MAX_NOTICES {
            self.news.push(News::Notice(alert.clone(), message()));
        }
    }

    fn add_alarm(&mut self, key: &AlarmKey, news: AlarmNews) {
        if self.news.len() < MAX_NEWS {
            self.news.push(News::Alarm(news));
        } else {
            self.later_alarms.insert(key.clone(), news);
        }
    }

    /// By alert, how many notices there was no room for.
    pub fn dropped(&self) -> impl Iterator<Item = (&str, u64)> {
        self.notices.iter().map(|(alert, count)| (&**alert, count.saturating_sub(MAX_NOTICES)))
    }
}
