//! Who may act: a pure state machine over rounds of questions to etcd.
//!
//! A round renews our lease, and then reads who holds the group's key. etcd counts a lease from
//! when the renewal reaches it, so it lasts at least `lease` from when the round began. Every
//! deadline here counts from that beginning, and so needs no agreement between clocks.

#[cfg(test)]
mod tests;
#[cfg(test)]
mod world;

use std::time::Duration;

use airlogic_core::Moment;
use serde::{Deserialize, Serialize};

/// With etcd's own half second to notice an expiry, a takeover stays within a second of the lease.
const ROUND_EVERY: Duration = Duration::from_millis(200);
/// This long before the lease may end, the holder releases its pulses and stops…
const STOP_MARGIN: Duration = Duration::from_millis(500);
/// …and this long before, nothing more leaves it. The rest is for the network, and for clocks' rates.
const SEND_MARGIN: Duration = Duration::from_millis(250);
/// After a handover or an outage, an engine leaves the key this long to one with a better claim.
const COURTESY: Duration = Duration::from_secs(2);
/// Failures that span less than this are an election within etcd, or a pause of our own.
const OUTAGE: Duration = Duration::from_millis(1400);

pub type LeaseId = i64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Standby,
    Holder,
    /// It acts with no lease, as `without_quorum: act` allows.
    Alone,
    /// It has stopped acting, and keeps the key until its last state is stored.
    #[serde(skip)]
    Resigning,
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Standby | Self::Resigning => "standby",
            Self::Holder => "holder",
            Self::Alone => "alone",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Round {
    pub lease: LeaseId,
    /// The lease has to be granted first.
    pub is_new: bool,
    /// It takes the group's key, if nobody has it.
    pub claims: bool,
    began: Moment,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// The lease was renewed, and after that this one had the key.
    Renewed {
        holder: Option<LeaseId>,
    },
    Expired,
    /// etcd answered, and would not have us.
    Refused,
    NoAnswer,
}

/// Whose state a new holder goes on from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heritage {
    Shared,
    /// It has acted alone since the shared state was written.
    Own,
}

pub struct Election {
    pub may_act_alone: bool,
    length: Duration,
    first_lease: LeaseId,
    lease: LeaseId,
    is_granted: bool,
    role: Role,
    /// When the last round began that found the key to be ours, unless one has since found otherwise.
    confirmed: Option<Moment>,
    /// Since when the key is ours and unused, as far as etcd has been there to use it.
    idle_since: Option<Moment>,
    is_vacant: bool,
    /// After an outage: an engine that has acted alone goes first.
    no_claim_before: Moment,
    /// After giving the key up, unless another has taken it.
    no_return_before: Moment,
    /// None while a round is under way.
    next_round: Option<Moment>,
    /// The first and the latest of the failures since the last success.
    failures: Option<(Moment, Moment)>,
    is_refused: bool,
    own_state_until: Moment,
}

impl Election {
    /// Leases are numbered from `first_lease`, which no other engine may be near.
    pub fn new(length: Duration, first_lease: LeaseId) -> Self {
        Self {
            may_act_alone: false,
            length,
            first_lease,
            lease: first_lease,
            is_granted: false,
            role: Role::Standby,
            confirmed: None,
            idle_since: None,
            is_vacant: false,
            no_claim_before: Moment::START,
            no_return_before: Moment::START,
            next_round: Some(Moment::START),
            failures: None,
            is_refused: false,
            own_state_until: Moment::START,
        }
    }

    pub fn role(&self) -> Role {
        self.role
    }

    pub fn lease(&self) -> LeaseId {
        self.lease
    }

    /// Whether a lease is ours, or was.
    pub fn owns(&self, lease: LeaseId) -> bool {
        (self.first_lease..=self.lease).contains(&lease)
    }

    pub fn should_act(&self) -> bool {
        matches!(self.role, Role::Holder | Role::Alone)
    }

    pub fn has_key(&self) -> bool {
        self.confirmed.is_some()
    }

    /// The key is ours: read the shared state, and then call [`Election::take_office`].
    pub fn is_elected(&self) -> bool {
        self.has_key() && matches!(self.role, Role::Standby | Role::Alone)
    }

    pub fn is_cut_off(&self) -> bool {
        self.failures.is_some_and(|(first, latest)| latest.since(first) >= OUTAGE)
    }

    pub fn heritage(&self, now: Moment) -> Heritage {
        if self.role == Role::Alone || now < self.own_state_until { Heritage::Own } else { Heritage::Shared }
    }

    /// Until when an engine that acts, or is releasing its pulses, may send. None is no limit.
    pub fn may_send_until(&self) -> Option<Moment> {
        matches!(self.role, Role::Holder | Role::Resigning).then(|| self.before_expiry(SEND_MARGIN))
    }

    fn before_expiry(&self, margin: Duration) -> Moment {
        self.confirmed.map_or(Moment::START, |confirmed| confirmed + self.length.saturating_sub(margin))
    }

    /// When [`Election::tick`] or [`Election::begin_round`] is next due.
    pub fn deadline(&self) -> Option<Moment> {
        let stop = (self.role == Role::Holder).then(|| self.before_expiry(STOP_MARGIN));
        stop.into_iter().chain(self.next_round).min()
    }

    pub fn tick(&mut self, now: Moment) {
        if self.role != Role::Holder || now < self.before_expiry(STOP_MARGIN) {
            return;
        }
        // One that wakes later than this was paused, and its successor may be at work.
        if self.may_act_alone && !self.is_refused && now < self.before_expiry(SEND_MARGIN) {
            (self.role, self.confirmed) = (Role::Alone, None);
        } else {
            self.role = Role::Resigning;
        }
    }

    pub fn begin_round(&mut self, now: Moment) -> Option<Round> {
        self.next_round.take_if(|due| *due <= now)?;
        let claims = self.is_vacant && self.may_claim(now);
        Some(Round { lease: self.lease, is_new: !self.is_granted, claims, began: now })
    }

    fn may_claim(&self, now: Moment) -> bool {
        self.heritage(now) == Heritage::Own
            || (self.role == Role::Standby && now >= self.no_claim_before.max(self.no_return_before))
    }

    /// A round under a lease that has been given up counts for nothing.
    pub fn end_round(&mut self, now: Moment, round: Round, finding: Finding) {
        self.tick(now);
        if round.lease != self.lease {
            return;
        }
        self.next_round = Some(round.began + ROUND_EVERY);
        self.is_refused = finding == Finding::Refused;
        match finding {
            Finding::Renewed { holder } => self.take_holder(now, round, holder),
            Finding::Expired => {
                self.end_failures(now);
                self.change_lease();
                self.next_round = Some(round.began + ROUND_EVERY);
            }
            Finding::Refused | Finding::NoAnswer => self.take_failure(now, round),
        }
    }

    fn take_holder(&mut self, now: Moment, round: Round, holder: Option<LeaseId>) {
        self.end_failures(now);
        (self.is_granted, self.is_vacant) = (true, holder.is_none());
        self.confirmed = (holder == Some(self.lease)).then_some(round.began);
        if holder.is_some_and(|holder| !self.owns(holder)) {
            self.no_return_before = Moment::START;
        }
        if self.role == Role::Alone && !self.is_vacant && !self.has_key() {
            // If that key is only left over from before the outage, it goes within a lease.
            (self.role, self.own_state_until) = (Role::Standby, now + self.length + COURTESY);
        }
        let is_idle = self.has_key() && self.role != Role::Holder;
        self.idle_since = is_idle.then(|| self.idle_since.unwrap_or(now));
        if self.idle_since.is_some_and(|since| now.since(since) > self.length * 2) {
            // The state cannot be read or written, and another engine may do better.
            self.role = Role::Standby;
            self.give_up_lease(now);
        } else if self.is_vacant && !round.claims && self.may_claim(now) {
            self.next_round = Some(now);
        }
        self.tick(now);
    }

    fn end_failures(&mut self, now: Moment) {
        if self.is_cut_off() {
            self.no_claim_before = now + COURTESY;
        }
        self.failures = None;
    }

    fn take_failure(&mut self, now: Moment, round: Round) {
        let first = self.failures.map_or(now, |(first, _)| first);
        (self.failures, self.idle_since) = (Some((first, now)), None);
        if !self.may_act_alone || self.is_refused {
            self.role = if self.role == Role::Alone { Role::Standby } else { self.role };
        } else if self.role != Role::Holder && round.began >= first + self.length {
            // By now a holder that lost etcd when we did has stopped.
            (self.role, self.confirmed) = (Role::Alone, None);
        }
    }

    /// Says whether it is now the holder.
    pub fn take_office(&mut self, now: Moment) -> bool {
        if self.is_elected() && now < self.before_expiry(STOP_MARGIN) {
            (self.role, self.idle_since, self.own_state_until) = (Role::Holder, None, Moment::START);
        }
        self.role == Role::Holder
    }

    /// etcd has turned down a write, because the key is not ours.
    pub fn lose_key(&mut self, now: Moment) {
        self.confirmed = None;
        self.tick(now);
    }

    pub fn resign(&mut self) {
        self.role = match self.role {
            Role::Holder | Role::Resigning => Role::Resigning,
            Role::Standby | Role::Alone => Role::Standby,
        };
    }

    /// For an engine that sends nothing any more. The lease that it had may then be revoked.
    pub fn give_up_lease(&mut self, now: Moment) {
        (self.role, self.no_return_before, self.own_state_until) =
            (Role::Standby, now + COURTESY, Moment::START);
        self.change_lease();
    }

    /// Each term has a lease of its own, so that no late request can pass for one of the next.
    fn change_lease(&mut self) {
        self.lease += 1;
        (self.is_granted, self.is_vacant, self.confirmed, self.idle_since) = (false, false, None, None);
        self.next_round = Some(Moment::START);
        if self.role == Role::Holder {
            self.role = Role::Resigning;
        }
    }
}
