//! Follows each command that was sent until it has taken effect or has not.

use std::collections::VecDeque;

use airlogic_core::Value;
use airlogic_core::device::{Command, Key, Order, Outbox, Report};

use super::line::{Patience, Tag, Turn, Verdict};
use super::sources::Selection;
use crate::lwcp::codec::Status;
use crate::lwcp::points::Points;
use crate::lwcp::points::source_status::Progress;

/// Two seconds of fades on fifty faders. Beyond it, the oldest is no longer followed.
const MAX_FOLLOWED: usize = 2048;

/// What a command still waits for. Any may yet be refused.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Awaits {
    /// The point to read as this.
    Value(Value),
    /// This source, which the console has accepted, to load.
    Load(i64),
    /// Nothing, but its value was only assumed.
    Assumed,
    Nothing,
}

#[derive(Debug)]
struct Sent {
    command: Command,
    tag: Option<Tag>,
    awaits: Awaits,
    patience: Patience,
    suspicion: Option<Status>,
}

impl Sent {
    fn key(&self) -> Option<Key> {
        match self.command.order {
            Order::Write(key, _) => Some(key),
            Order::Send(_) => None,
        }
    }

    fn refuse(&self, why: String, out: &mut Outbox) {
        out.report(Report::Refused(self.command.clone(), why));
        if self.awaits == Awaits::Assumed {
            out.reports.extend(self.key().map(Report::Unknown));
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Writes(VecDeque<Sent>);

impl Writes {
    pub fn follow(&mut self, command: Command, tag: Option<Tag>, awaits: Awaits, turn: &mut Turn<'_>) {
        if let Order::Write(key, _) = command.order {
            self.to(key).for_each(|earlier| earlier.awaits = Awaits::Nothing);
        }
        if self.0.len() == MAX_FOLLOWED {
            self.0.pop_front();
        }
        self.0.push_back(Sent { command, tag, awaits, patience: Patience::new(turn), suspicion: None });
    }

    pub fn note_value(&mut self, points: &Points, key: Key, read: &Value) {
        for sent in self.to(key) {
            if matches!(&sent.awaits, Awaits::Value(written) if points.binding(key.entry).form.confirms(written, read))
            {
                sent.awaits = Awaits::Nothing;
            }
        }
    }

    pub fn note_selection(&mut self, points: &Points, input: Key, selection: &Selection, out: &mut Outbox) {
        let Selection { id, status } = *selection;
        self.0.retain_mut(|sent| {
            let is_first_news = sent.awaits == Awaits::Value(id.into());
            if sent.key() != Some(input) || !(is_first_news || sent.awaits == Awaits::Load(id)) {
                return true;
            }
            match status.progress {
                Progress::Failed => sent.refuse(format!("the console says: {}", status.word), out),
                Progress::Blocked if is_first_news => out.report(Report::Warning(format!(
                    "{}, set by {}, will change only once the fader is off",
                    points.catalogue.name(input),
                    sent.command.origin
                ))),
                _ => {}
            }
            sent.awaits = Awaits::Load(id);
            status.progress != Progress::Failed
        });
    }

    /// The value last written to a point that turns out to be unreadable, which is now assumed.
    pub fn assume(&mut self, key: Key) -> Option<Value> {
        let sent = self.to(key).last()?;
        let Awaits::Value(value) = sent.awaits.clone() else { return None };
        sent.awaits = Awaits::Assumed;
        Some(value)
    }

    /// Reports the refusal of the command that has this tag, if there is one.
    pub fn refuse(&mut self, tag: Tag, status: &Status, out: &mut Outbox) -> bool {
        self.refuse_first(|sent| sent.tag == Some(tag), status, out)
    }

    /// The same for the last write to one of these points.
    pub fn refuse_one_of(&mut self, keys: &[Key], status: &Status, out: &mut Outbox) -> bool {
        let is_meant =
            |sent: &Sent| sent.awaits != Awaits::Nothing && sent.key().is_some_and(|key| keys.contains(&key));
        self.refuse_first(is_meant, status, out)
    }

    fn refuse_first(&mut self, is_meant: impl Fn(&Sent) -> bool, status: &Status, out: &mut Outbox) -> bool {
        let refused = self.0.iter().position(is_meant).and_then(|index| self.0.remove(index));
        refused.inspect(|sent| sent.refuse(status.to_string(), out)).is_some()
    }

    /// Takes a refusal that names nothing, as the likely cause for any write that has no effect.
    /// Gives the origin of the last command whose effect cannot be checked.
    pub fn suspect(&mut self, status: &Status) -> Option<&str> {
        self.0.iter_mut().for_each(|sent| sent.suspicion = Some(status.clone()));
        let unchecked = self.0.iter().rfind(|sent| sent.awaits == Awaits::Assumed || sent.key().is_none());
        unchecked.map(|sent| &*sent.command.origin)
    }

    /// Refuses what was ignored. Gives the points to read once more before that is said of them.
    pub fn tick(&mut self, turn: &mut Turn<'_>) -> Vec<Key> {
        let mut overdue = Vec::new();
        self.0.retain_mut(|sent| {
            if !matches!(sent.awaits, Awaits::Value(_)) {
                return !sent.patience.is_spent(turn);
            }
            let verdict = sent.patience.check(turn);
            match (&verdict, &sent.suspicion) {
                (Verdict::Waiting, _) => {}
                (Verdict::Overdue, _) => overdue.extend(sent.key()),
                (Verdict::Ignored, Some(status)) => sent.refuse(status.to_string(), turn.out),
                (Verdict::Ignored, None) => sent.refuse(
                    "the unit did not take it and gave no cause; a missing or wrong `password:` does that"
                        .into(),
                    turn.out,
                ),
            }
            verdict != Verdict::Ignored
        });
        overdue
    }

    fn to(&mut self, key: Key) -> impl Iterator<Item = &mut Sent> {
        self.0.iter_mut().filter(move |sent| sent.key() == Some(key))
    }
}
