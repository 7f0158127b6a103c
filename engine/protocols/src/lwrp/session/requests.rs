//! Finds out which command an `ERROR` belongs to.
//!
//! Success is silent and errors name no command, so each request is followed by `VER`, which every
//! unit answers. An error belongs to the oldest request whose `VER` is still unanswered. Pin writes
//! and meter polls are too frequent for that, and share one `VER` ahead of the next request.

use std::collections::VecDeque;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Command, Outbox};

use crate::lwrp::codec::{Error, Side};

/// Units answer in milliseconds, but a busy one can drop a `VER`, which must not put us out of step for good.
const PATIENCE: Duration = Duration::from_secs(5);

/// Room to arm every detector of the largest unit, several times over.
const MAX_OPEN_REQUESTS: usize = 8192;

/// Leaves room for the commands that are already on their way when their sender is slowed.
const CONGESTED_AT: usize = MAX_OPEN_REQUESTS / 8;

const LINE_END: &[u8] = b"\r\n";

#[derive(Debug)]
pub(super) enum Purpose {
    Login,
    /// Learns the state of the outputs before any write has to state it.
    Outputs,
    /// Ends a run of pin writes and meter polls.
    Unmarked,
    /// Anything whose failure changes nothing.
    Aside,
    ReadPins(Side, Vec<u32>),
    ReadRows,
    WriteRows(Vec<Command>),
    Message(Command),
    Arm(Side, u32),
    Send(Command),
    /// A `VER` that a rule or script sent, and so wants to see answered.
    RawVersion,
}

#[derive(Debug)]
pub(super) struct Request {
    pub purpose: Purpose,
    /// The first error that it got.
    pub error: Option<Error>,
    pub expires: Moment,
}

#[derive(Debug, Default)]
pub(super) struct Requests {
    open: VecDeque<Request>,
    /// Lines have gone out since the last `VER`.
    unmarked: bool,
    /// No request expires before this.
    patient_until: Moment,
}

impl Requests {
    pub fn oldest(&mut self) -> Option<&mut Request> {
        self.open.front_mut()
    }

    pub fn close_oldest(&mut self) -> Option<Request> {
        self.open.pop_front()
    }

    /// The unit is working through a backlog. To give up on a request now would pair each late
    /// answer with the wrong question.
    pub fn note_progress(&mut self, now: Moment) {
        self.patient_until = now + PATIENCE;
    }

    pub fn close_expired(&mut self, now: Moment) -> Option<Request> {
        self.open.pop_front_if(|request| request.expires.max(self.patient_until) <= now)
    }

    pub fn is_congested(&self) -> bool {
        self.open.len() >= CONGESTED_AT
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.open.front().map(|request| request.expires.max(self.patient_until))
    }
}

/// The connection, for the length of one call.
pub(super) struct Wire<'a> {
    pub now: Moment,
    pub requests: &'a mut Requests,
    pub out: &'a mut Outbox,
}

impl Wire<'_> {
    /// Sends lines as one request.
    pub fn ask<L: AsRef<str>>(&mut self, purpose: Purpose, lines: impl IntoIterator<Item = L>) {
        if self.requests.unmarked {
            self.mark(Purpose::Unmarked);
        }
        for line in lines {
            self.line(line.as_ref());
        }
        self.mark(purpose);
    }

    /// Sends `VER`, which makes all since the last one a request.
    pub fn mark(&mut self, purpose: Purpose) {
        if self.requests.open.len() >= MAX_OPEN_REQUESTS {
            self.out.hang_up = Some(format!("{MAX_OPEN_REQUESTS} commands are waiting for the unit"));
            return;
        }
        self.line("VER");
        self.requests.unmarked = false;
        self.requests.open.push_back(Request { purpose, error: None, expires: self.now + PATIENCE });
    }

    /// Sends a line that is no request.
    pub fn line(&mut self, line: &str) {
        self.line_with(|stream| stream.extend_from_slice(line.as_bytes()));
    }

    pub fn line_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.out.stream);
        self.out.stream.extend_from_slice(LINE_END);
        self.requests.unmarked = true;
    }
}

/// Spaces out the repeats of a question that gets no answer. It never stops, as a busy unit recovers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Backoff {
    pub misses: u32,
}

impl Backoff {
    const FIRST: Duration = Duration::from_millis(500);
    const LONGEST: Duration = Duration::from_secs(30);
    /// One lost row is routine on an xNode2; this many in a row are worth telling.
    pub const WORTH_TELLING: u32 = 3;

    /// Counts a miss, and gives the time to wait.
    pub fn miss(&mut self) -> Duration {
        let wait = Self::FIRST.saturating_mul(2u32.saturating_pow(self.misses)).min(Self::LONGEST);
        self.misses = self.misses.saturating_add(1);
        wait
    }
}
