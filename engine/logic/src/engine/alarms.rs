//! What needs an engineer, for as long as it stands.

use std::sync::Arc;

use airlogic_core::Moment;
use jiff::Timestamp;

use super::{Engine, Happening, Now};

/// What an alarm is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AlarmKey {
    /// `failover`, `unknown`, `unconfirmed`, `suspended`, `offline` or `clock`; or one of the daemon's.
    pub kind: &'static str,
    /// The rule, script, point or device.
    pub subject: Arc<str>,
}

/// Something that needs an engineer, for as long as it stands.
#[derive(Clone, Debug)]
pub struct Alarm {
    /// What it is about.
    pub key: AlarmKey,
    /// What is wrong.
    pub text: String,
    /// Since when.
    pub since: Timestamp,
    raised: Moment,
}

impl Engine {
    /// The alarms that stand.
    pub fn alarms(&self) -> impl Iterator<Item = &Alarm> {
        self.alarms.values()
    }

    /// Raises an alarm about something outside the engine, or with no text, clears it.
    pub fn set_alarm(&mut self, now: Now, kind: &'static str, subject: &str, text: Option<String>) {
        self.enter(now);
        self.alarm(kind, &subject.into(), text);
    }

    pub(super) fn has_alarm(&self, kind: &'static str, subject: &Arc<str>) -> bool {
        self.alarms.contains_key(&AlarmKey { kind, subject: subject.clone() })
    }

    /// Makes an alarm say `text`, or with none, clears it. Only a difference is recorded.
    pub(super) fn alarm(&mut self, kind: &'static str, subject: &Arc<str>, text: Option<String>) {
        if text.is_none() && self.alarms.is_empty() {
            return;
        }
        let key = AlarmKey { kind, subject: subject.clone() };
        let what = match (text, self.alarms.get(&key)) {
            (Some(text), Some(standing)) if standing.text == text => return,
            (Some(text), standing) => {
                let (since, raised) =
                    standing.map_or((self.now.wall, self.now.mono), |alarm| (alarm.since, alarm.raised));
                let alarm = Alarm { key: key.clone(), text, since, raised };
                self.alarms.insert(key, alarm.clone());
                Happening::AlarmRaised(Box::new(alarm))
            }
            (None, _) => {
                let Some(alarm) = self.alarms.remove(&key) else { return };
                Happening::AlarmCleared { lasted: self.now.mono.since(alarm.raised), alarm: Box::new(alarm) }
            }
        };
        self.record(what);
    }
}
