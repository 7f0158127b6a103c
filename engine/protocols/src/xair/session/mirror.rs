//! Our copy of the addresses of interest, and the pacing of the questions that keep it true.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::Outbox;
use airlogic_core::{Moment, Value};

use super::parameter::{Outcome, Parameter, Write};

/// A mixer drops what overflows its small input buffer. Clients keep 10 to 20 questions open.
const MAX_IN_FLIGHT: usize = 16;

pub(super) type Address = Arc<str>;

#[derive(Debug)]
struct Followed {
    parameter: Parameter,
    /// How long a lost change may go unnoticed.
    patience: Duration,
    last_contact: Moment,
    in_backlog: bool,
}

/// It follows only addresses that the catalogue gives, which bounds all three collections.
#[derive(Debug, Default)]
pub(super) struct Mirror {
    followed: BTreeMap<Address, Followed>,
    /// Addresses to ask for once there is room.
    backlog: VecDeque<Address>,
    /// The deadline of each address that awaits an answer.
    in_flight: BTreeSet<(Moment, Address)>,
}

impl Mirror {
    /// Reads an address now, and again whenever nothing has been heard of it for `patience`.
    pub fn follow(&mut self, address: &Address, patience: Duration) {
        let followed = self.followed.entry(address.clone()).or_insert_with(|| {
            self.backlog.push_back(address.clone());
            Followed {
                parameter: Parameter::default(),
                patience,
                last_contact: Moment::START,
                in_backlog: true,
            }
        });
        followed.patience = followed.patience.min(patience);
    }

    pub fn retain(&mut self, is_wanted: impl Fn(&str) -> bool) {
        self.followed.retain(|address, _| is_wanted(address));
        self.backlog.retain(|address| self.followed.contains_key(address));
        self.in_flight.retain(|(_, address)| self.followed.contains_key(address));
    }

    pub fn get(&self, address: &str) -> Option<&Parameter> {
        self.followed.get(address).map(|followed| &followed.parameter)
    }

    pub fn value(&self, address: &str) -> Option<&Value> {
        self.get(address)?.value()
    }

    pub fn is_writing(&self, address: &str) -> bool {
        self.get(address).is_some_and(Parameter::is_writing)
    }

    pub fn is_awaited(&self, address: &str) -> bool {
        self.get(address).is_some_and(Parameter::is_awaited)
    }

    pub fn hear(&mut self, now: Moment, address: &str, reading: Value) -> Outcome {
        self.update(now, address, |parameter| parameter.hear(now, reading)).unwrap_or(Outcome::Nothing)
    }

    /// Asks at once, ahead of the backlog.
    pub fn ask(&mut self, now: Moment, address: &str, out: &mut Outbox) {
        self.update(now, address, |parameter| parameter.ask(now, address, out));
    }

    /// Writes at once, ahead of the backlog. The address must be followed.
    pub fn write(&mut self, now: Moment, address: &str, write: Write, out: &mut Outbox) {
        self.update(now, address, |parameter| parameter.write(now, address, write, out));
    }

    /// Keeps the open writes to the chosen addresses from being sent again.
    pub fn stop_repeats(&mut self, is_chosen: impl Fn(&str) -> bool) {
        for (_, address) in self.in_flight.iter().filter(|(_, address)| is_chosen(address)) {
            if let Some(followed) = self.followed.get_mut(address) {
                followed.parameter.stop_repeats();
            }
        }
    }

    pub fn reread_all(&mut self) {
        self.reread(|_| true);
    }

    /// Reads what has been quiet for too long, since the news of a change can get lost.
    pub fn reread_quiet(&mut self, now: Moment) {
        self.reread(|followed| now.since(followed.last_contact) >= followed.patience);
    }

    fn reread(&mut self, is_due: impl Fn(&Followed) -> bool) {
        for (address, followed) in &mut self.followed {
            if !followed.in_backlog && is_due(followed) {
                followed.in_backlog = true;
                self.backlog.push_back(address.clone());
            }
        }
    }

    /// Asks for as much of the backlog as there is room for.
    pub fn work_off_backlog(&mut self, now: Moment, out: &mut Outbox) {
        while self.in_flight.len() < MAX_IN_FLIGHT
            && let Some(address) = self.backlog.pop_front()
        {
            if let Some(followed) = self.followed.get_mut(&address) {
                followed.in_backlog = false;
            }
            self.ask(now, &address, out);
        }
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.in_flight.first().map(|(deadline, _)| *deadline)
    }

    /// Deals with one address whose answer is overdue, if there is one.
    pub fn time_out(&mut self, now: Moment, out: &mut Outbox) -> Option<(Address, Outcome)> {
        let (_, address) = self.in_flight.first().filter(|(deadline, _)| *deadline <= now)?.clone();
        let outcome = self.update(now, &address, |parameter| parameter.time_out(now, &address, out))?;
        Some((address, outcome))
    }

    /// Changes a parameter, and keeps `in_flight` in step with it.
    fn update<T>(
        &mut self,
        now: Moment,
        address: &str,
        change: impl FnOnce(&mut Parameter) -> T,
    ) -> Option<T> {
        let address = self.followed.get_key_value(address)?.0.clone();
        let followed = self.followed.get_mut(&address)?;
        if let Some(deadline) = followed.parameter.deadline() {
            self.in_flight.remove(&(deadline, address.clone()));
        }
        let result = change(&mut followed.parameter);
        followed.last_contact = now;
        self.in_flight.extend(followed.parameter.deadline().map(|deadline| (deadline, address)));
        Some(result)
    }
}
