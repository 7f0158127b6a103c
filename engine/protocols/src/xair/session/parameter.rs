//! What we know of one address, over a link that loses, repeats and reorders datagrams.
//!
//! An answer, an echo and an operator's change all look the same, and none says when it was sent.
//! So while a write is open, only a reading that confirms it is believed. And for as long as an
//! old echo or answer may be under way, a change is believed only if the mixer, asked again, agrees.

use std::collections::VecDeque;
use std::time::Duration;

use airlogic_core::device::{Command, Outbox, Report};
use airlogic_core::{Moment, Value};

use crate::osc::codec;
use crate::xair::form::{ROUNDING, is_near};

/// How long to wait for an answer. Even over Wi-Fi one takes far less.
const ROUND: Duration = Duration::from_millis(200);
/// How often a question or a write is tried. Four losses in a row are an outage, not bad luck.
const ROUNDS: u8 = 4;
/// A mixer can take a second to load a snapshot, so a recall is not taken for lost before this round.
const RECALL_REPEAT_ROUND: u8 = 7;
const RECALL_ROUNDS: u8 = 2 * RECALL_REPEAT_ROUND;
/// How late a datagram is thought able to come.
const LONGEST_DELAY: Duration = Duration::from_secs(5);
/// Late datagrams come in bursts. This lets one pass, so that it cannot answer the question about itself.
const BURST: Duration = Duration::from_millis(10);
/// How many answers must agree with a doubted reading. One write can leave two stale readings
/// behind, its echo and its read-back, so one answer is not enough.
const WITNESSES: u8 = 2;
/// Three seconds of a fade that gets no answer.
const MAX_OPEN_WRITES: usize = 64;

/// A write that the mixer has yet to confirm.
#[derive(Debug)]
pub(super) struct Write {
    pub command: Command,
    pub datagram: Vec<u8>,
    /// The raw value that will show that it took effect, give or take `tolerance`.
    pub expected: Value,
    pub tolerance: f64,
    /// A recall changes the whole mixer, so it is repeated only once, and only if plainly lost.
    pub is_recall: bool,
}

/// What came of a reading, or of waiting for one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    Nothing,
    /// The answer to a question of ours, with the value that we had.
    Routine,
    /// The value is due to be reported: it is new, or a write has ended.
    Report,
    /// The mixer has never answered, and we no longer expect it to.
    Unanswered,
}

#[derive(Debug, Default)]
enum State {
    #[default]
    Idle,
    Asking,
    /// This reading is a change, if it is not stale.
    Doubting {
        reading: Value,
        witnesses: u8,
    },
    Writing(Writing),
}

#[derive(Debug, Default)]
struct Writing {
    /// Oldest first, and never empty. Only the newest is repeated.
    writes: VecDeque<Write>,
    /// The last reading in this round that confirmed none of them.
    contrary: Option<Value>,
    may_repeat: bool,
}

#[derive(Debug, Default)]
pub(super) struct Parameter {
    value: Option<Value>,
    state: State,
    /// How many rounds of this state have ended, and when the present one does.
    round: u8,
    round_ends: Moment,
    /// Until then, a stale reading may come.
    wary_until: Moment,
    unanswered: bool,
}

impl Parameter {
    /// The raw value last believed.
    pub fn value(&self) -> Option<&Value> {
        self.value.as_ref()
    }

    /// Whether the first value is still to be expected.
    pub fn is_awaited(&self) -> bool {
        self.value.is_none() && !self.unanswered
    }

    pub fn is_writing(&self) -> bool {
        matches!(self.state, State::Writing(_))
    }

    pub fn deadline(&self) -> Option<Moment> {
        (!matches!(self.state, State::Idle)).then_some(self.round_ends)
    }

    /// Asks for the value, unless an answer is already on its way.
    pub fn ask(&mut self, now: Moment, address: &str, out: &mut Outbox) {
        if matches!(self.state, State::Idle) {
            self.enter(State::Asking, now + ROUND);
            out.datagrams.push(codec::encode(address, []));
        }
    }

    /// Sends a write, and asks for the value, since an X32 does not echo.
    pub fn write(&mut self, now: Moment, address: &str, write: Write, out: &mut Outbox) {
        out.datagrams.extend([write.datagram.clone(), codec::encode(address, [])]);
        let mut writes = match std::mem::take(&mut self.state) {
            State::Writing(writing) => writing.writes,
            _ => VecDeque::new(),
        };
        if writes.len() == MAX_OPEN_WRITES
            && let Some(oldest) = writes.pop_front()
        {
            out.report(Report::Refused(oldest.command, refusal(address, None)));
        }
        writes.push_back(write);
        self.enter(State::Writing(Writing { writes, contrary: None, may_repeat: true }), now + ROUND);
        self.wary_until = now + LONGEST_DELAY;
    }

    /// A later command has gone out, which a repeat could undo.
    pub fn stop_repeats(&mut self) {
        if let State::Writing(writing) = &mut self.state {
            writing.may_repeat = false;
        }
    }

    pub fn hear(&mut self, now: Moment, reading: Value) -> Outcome {
        let is_same = self.value.as_ref() == Some(&reading);
        let is_change = !is_same && self.value.is_some();
        match &mut self.state {
            State::Writing(writing) => {
                let Some(place) = writing.confirmed_by(&reading, is_same, self.round) else {
                    writing.contrary = Some(reading);
                    return Outcome::Nothing;
                };
                writing.writes.drain(..=place);
                writing.contrary = None;
                if !writing.writes.is_empty() {
                    self.value = Some(reading);
                    return Outcome::Report;
                }
            }
            State::Idle if is_same => return Outcome::Nothing,
            State::Doubting { .. } if is_same && self.round == 0 => {
                // Either of the two readings may be the stale one, so the question still goes out.
                self.state = State::Asking;
                return Outcome::Nothing;
            }
            State::Asking | State::Doubting { .. } if is_same => {
                self.state = State::Idle;
                return Outcome::Routine;
            }
            State::Doubting { reading: doubted, witnesses } => {
                let witnesses = if *doubted == reading { *witnesses } else { 0 };
                if self.round == 0 {
                    // We have not asked yet, so this is no answer.
                    self.state = State::Doubting { reading, witnesses };
                    return Outcome::Nothing;
                }
                let witnesses = witnesses + u8::from(*doubted == reading);
                if witnesses < WITNESSES {
                    self.enter(State::Doubting { reading, witnesses }, now + BURST);
                    return Outcome::Nothing;
                }
            }
            State::Idle | State::Asking if is_change && now < self.wary_until => {
                self.enter(State::Doubting { reading, witnesses: 0 }, now + BURST);
                return Outcome::Nothing;
            }
            // This may be an operator's change that has overtaken the answer.
            State::Asking if is_change => self.wary_until = now + LONGEST_DELAY,
            State::Idle | State::Asking => {}
        }
        self.state = State::Idle;
        self.value = Some(reading);
        Outcome::Report
    }

    /// Ends a round that brought no result: tries again, or gives up.
    pub fn time_out(&mut self, now: Moment, address: &str, out: &mut Outbox) -> Outcome {
        let had_asked = self.round > 0 || !matches!(self.state, State::Doubting { .. });
        if had_asked {
            // The answer may only be late.
            self.wary_until = now + LONGEST_DELAY;
        }
        self.round += 1;
        self.round_ends = now + ROUND;
        let rounds = match &self.state {
            State::Writing(writing) if writing.writes.iter().any(|write| write.is_recall) => RECALL_ROUNDS,
            State::Asking if self.unanswered && self.value.is_none() => 1,
            _ => ROUNDS,
        };
        if self.round >= rounds {
            return self.give_up(now, address, out);
        }
        if let State::Writing(writing) = &mut self.state {
            out.datagrams.extend(writing.repeat(self.value.as_ref(), self.round));
        }
        out.datagrams.push(codec::encode(address, []));
        Outcome::Nothing
    }

    fn give_up(&mut self, now: Moment, address: &str, out: &mut Outbox) -> Outcome {
        if let State::Writing(Writing { writes, contrary, .. }) = std::mem::take(&mut self.state) {
            let cause = refusal(address, contrary.as_ref());
            out.reports.extend(writes.into_iter().map(|write| Report::Refused(write.command, cause.clone())));
            if let Some(reading) = contrary.filter(|reading| self.value.as_ref() != Some(reading)) {
                self.enter(State::Doubting { reading, witnesses: 0 }, now + BURST);
            }
            return Outcome::Report;
        }
        let was_awaited = self.is_awaited();
        self.unanswered = true;
        if was_awaited { Outcome::Unanswered } else { Outcome::Nothing }
    }

    fn enter(&mut self, state: State, round_ends: Moment) {
        (self.state, self.round, self.round_ends) = (state, 0, round_ends);
    }
}

impl Writing {
    /// The place of the write that a reading confirms. Those before it are then over too.
    fn confirmed_by(&self, reading: &Value, is_same: bool, round: u8) -> Option<usize> {
        let exactly = |write: &Write| is_near(&write.expected, reading, ROUNDING);
        let nearly = |write: &Write| is_near(&write.expected, reading, write.tolerance);
        if round > 0 && self.writes.back().is_some_and(nearly) {
            Some(self.writes.len() - 1)
        } else if is_same {
            // The value that we had may date from before the writes, as with "on, then off".
            self.writes.front().is_some_and(exactly).then_some(0)
        } else {
            self.writes.iter().position(exactly).or_else(|| self.writes.iter().position(nearly))
        }
    }

    /// What to send again at the start of a round, if that is safe.
    fn repeat(&mut self, known: Option<&Value>, round: u8) -> Option<Vec<u8>> {
        let contrary = self.contrary.take();
        let newest = self.writes.back().filter(|_| self.may_repeat)?;
        let is_unmoved = contrary.is_some() && (known.is_none() || contrary.as_ref() == known);
        // A value that has moved elsewhere is in an operator's hands.
        let is_safe = if newest.is_recall {
            is_unmoved && round == RECALL_REPEAT_ROUND
        } else {
            is_unmoved || contrary.is_none()
        };
        is_safe.then(|| newest.datagram.clone())
    }
}

fn refusal(address: &str, reading: Option<&Value>) -> String {
    match reading {
        Some(reading) => format!("the mixer did not take it: `{address}` reads {}", reading.quoted()),
        None => format!("the mixer did not confirm it: no answer for `{address}`"),
    }
}
