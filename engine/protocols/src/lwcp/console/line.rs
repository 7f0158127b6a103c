//! What all requests on a connection share: transaction ids, the next deadline, and the way to
//! tell a request that was ignored from a unit that is slow.

use std::time::Duration;

use airlogic_core::device::Outbox;
use airlogic_core::{Moment, no_later_than};

use crate::lwcp::codec::{Datum, Item, Message, id_after};

/// A unit on the studio's network answers in milliseconds.
const ANSWER_TIME: Duration = Duration::from_secs(2);
/// For a unit that has woken to work through what it was sent.
const CATCH_UP_TIME: Duration = Duration::from_secs(1);

/// The `$TRXI` of one of our requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tag(i64);

impl Tag {
    pub fn of(message: &Message) -> Option<Self> {
        let id = message.transaction()?;
        id.integer().or_else(|| id.text()?.parse().ok()).map(Self)
    }

    pub fn item(self) -> Item {
        Item::new("TRXI", Datum::Int(self.0))
    }
}

#[derive(Debug, Default)]
pub(super) struct Line {
    last_tag: i64,
    /// No later than anything is due. A tick works it out afresh.
    pub deadline: Option<Moment>,
    messages_heard: u64,
    /// A request is overdue, and waits for a sign of life.
    doubting: bool,
}

/// One call of the session.
pub(super) struct Turn<'a> {
    pub now: Moment,
    pub out: &'a mut Outbox,
    pub line: &'a mut Line,
}

impl Turn<'_> {
    pub fn new_tag(&mut self) -> Tag {
        self.line.last_tag = id_after(self.line.last_tag);
        Tag(self.line.last_tag)
    }

    /// Sends a message with a new transaction id.
    pub fn request(&mut self, message: Message) -> Tag {
        let tag = self.new_tag();
        self.out.stream.extend(message.with(tag.item()).line());
        tag
    }

    /// Asks the one thing that every unit must answer.
    pub fn probe(&mut self) {
        self.out.stream.extend(b"GET supv state\r\n");
    }

    /// Whether `moment` has come. If not, the session is woken then.
    pub fn is_due(&mut self, moment: Moment) -> bool {
        if moment > self.now {
            self.wake_at(moment);
        }
        moment <= self.now
    }

    /// The moment after `wait`, at which the session is woken.
    pub fn after(&mut self, wait: Duration) -> Moment {
        self.wake_at(self.now + wait);
        self.now + wait
    }

    /// Notes that a message arrived.
    pub fn heard(&mut self) {
        self.line.messages_heard += 1;
        if std::mem::take(&mut self.line.doubting) {
            self.wake_at(self.now);
        }
    }

    fn wake_at(&mut self, moment: Moment) {
        no_later_than(&mut self.line.deadline, moment);
    }
}

/// How long a request has waited. Units ignore what they do not like, so silence has to count as
/// a refusal, but only from a unit that answers other things: a dead one is the link's to judge.
#[derive(Clone, Copy, Debug)]
pub(super) enum Patience {
    Until(Moment),
    UntilAlive { messages_heard: u64 },
    LastCall(Moment),
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Waiting,
    /// It has just become overdue.
    Overdue,
    Ignored,
}

impl Patience {
    pub fn new(turn: &mut Turn<'_>) -> Self {
        Self::Until(turn.after(ANSWER_TIME))
    }

    /// Whether the usual time for an answer is over.
    pub fn is_spent(self, turn: &mut Turn<'_>) -> bool {
        !matches!(self, Self::Until(due) if !turn.is_due(due))
    }

    pub fn check(&mut self, turn: &mut Turn<'_>) -> Verdict {
        match *self {
            Self::Until(due) if turn.is_due(due) => {
                *self = Self::UntilAlive { messages_heard: turn.line.messages_heard };
                if !std::mem::replace(&mut turn.line.doubting, true) {
                    turn.probe();
                }
                Verdict::Overdue
            }
            Self::UntilAlive { messages_heard } if messages_heard < turn.line.messages_heard => {
                *self = Self::LastCall(turn.after(CATCH_UP_TIME));
                Verdict::Waiting
            }
            Self::LastCall(due) if turn.is_due(due) => Verdict::Ignored,
            _ => Verdict::Waiting,
        }
    }
}
