//! Our own messages, kept for a while so that they are known if they come back.

use std::collections::VecDeque;
use std::time::Duration;

use airlogic_core::Moment;

/// More than rules send in the moment that an echo takes, and few enough to search.
const MAX_AWAITED: usize = 4096;

pub(crate) struct Echoes<T>(VecDeque<(Moment, T)>);

impl<T> Default for Echoes<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T: PartialEq> Echoes<T> {
    pub fn is_full(&self) -> bool {
        self.0.len() == MAX_AWAITED
    }

    /// When full, it forgets the oldest.
    pub fn expect(&mut self, now: Moment, sent: T) {
        if self.is_full() {
            self.0.pop_front();
        }
        self.0.push_back((now, sent));
    }

    /// Forgets what was sent `window` or longer before `time`.
    pub fn expire(&mut self, time: Moment, window: Duration) {
        while self.0.pop_front_if(|(sent, _)| time.since(*sent) >= window).is_some() {}
    }

    pub fn forget(&mut self, is_over: impl Fn(&T) -> bool) {
        self.0.retain(|(_, sent)| !is_over(sent));
    }

    /// Whether this is one of ours. Each comes back only once.
    pub fn take(&mut self, heard: &T) -> bool {
        let place = self.0.iter().position(|(_, sent)| sent == heard);
        place.and_then(|place| self.0.remove(place)).is_some()
    }
}
