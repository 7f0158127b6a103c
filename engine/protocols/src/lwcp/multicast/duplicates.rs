//! Recognises the second copy of a message.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use airlogic_core::Moment;

use crate::lwcp::codec::Message;

/// Copies follow within milliseconds. A module that restarts uses its ids again, but not so soon.
const MEMORY: Duration = Duration::from_secs(2);
/// Far more messages than come between two copies, even on a busy network.
const MAX_REMEMBERED: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Duplicates(VecDeque<(Moment, u64)>);

impl Duplicates {
    /// Whether this message was just heard. Without an id it never was: two clicks of a selector
    /// look the same.
    pub fn is_copy(&mut self, now: Moment, message: &Message) -> bool {
        if !is_identified(message) {
            return false;
        }
        while self.0.pop_front_if(|(at, _)| now.since(*at) >= MEMORY).is_some() {}
        // The whole message counts, since two modules may have counted to the same id.
        let mut hasher = DefaultHasher::new();
        message.to_string().hash(&mut hasher);
        let hash = hasher.finish();
        if self.0.iter().any(|(_, seen)| *seen == hash) {
            return true;
        }
        if self.0.len() == MAX_REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back((now, hash));
        false
    }
}

pub(super) fn is_identified(message: &Message) -> bool {
    message.has_system("MSGI") || message.has_system("TRXI")
}
