//! Engines and a model of etcd, on a virtual clock.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::Moment;

use super::{Election, Finding, Heritage, LeaseId, Role, Round};

pub const LEASE: Duration = Duration::from_secs(3);
const STEP: Duration = Duration::from_millis(10);
/// How often etcd looks for leases that have expired.
const SWEEP_MILLIS: u128 = 500;
const PATIENCE: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Health {
    Sound,
    /// Its requests reach etcd, or its answers come back, after this long.
    Slow(Duration, Duration),
    Cut,
    Refused,
    Paused,
}

pub struct Engine {
    pub election: Election,
    pub health: Health,
    /// Of each term as holder.
    pub heritages: Vec<Heritage>,
    pub is_acting: bool,
    call: Option<Call>,
}

struct Call {
    round: Round,
    finding: Option<Finding>,
    next_step: Moment,
}

#[derive(Default)]
pub struct World {
    pub now: Moment,
    pub engines: Vec<Engine>,
    /// The most that could have sent at one time.
    pub most_senders: usize,
    has_quorum: bool,
    expiries: BTreeMap<LeaseId, Moment>,
    holder: Option<LeaseId>,
}

impl World {
    /// Engine 0 holds the lease.
    pub fn of(count: i64) -> Self {
        let mut world = Self { has_quorum: true, ..Self::default() };
        for number in 1..=count {
            let election = Election::new(LEASE, number << 32);
            let health = Health::Sound;
            world.engines.push(Engine { election, health, heritages: vec![], is_acting: false, call: None });
            world.wait(Duration::from_millis(1070));
        }
        world
    }

    /// A new leader of etcd gives every lease its full time again.
    pub fn set_quorum(&mut self, has_quorum: bool) {
        self.has_quorum = has_quorum;
        self.expiries.values_mut().for_each(|expiry| *expiry = self.now + LEASE);
    }

    /// Those whose fence is open, paused or not.
    pub fn senders(&self) -> Vec<usize> {
        let may_send = |engine: &Engine| {
            engine.is_acting && engine.election.may_send_until().is_none_or(|until| self.now < until)
        };
        (0..self.engines.len()).filter(|number| may_send(&self.engines[*number])).collect()
    }

    /// How long it takes until just these may send.
    pub fn time_until(&mut self, senders: &[usize]) -> Duration {
        let start = self.now;
        while self.senders() != senders {
            assert!(self.now.since(start) < Duration::from_secs(60), "{:?} act", self.senders());
            self.wait(STEP);
        }
        self.now.since(start)
    }

    pub fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while self.now < end {
            self.now += STEP;
            if self.has_quorum && self.now.since(Moment::START).as_millis().is_multiple_of(SWEEP_MILLIS) {
                self.expiries.retain(|_, expiry| self.now < *expiry);
            }
            self.holder.take_if(|holder| !self.expiries.contains_key(holder));
            let mut engines = std::mem::take(&mut self.engines);
            engines.iter_mut().filter(|it| it.health != Health::Paused).for_each(|it| self.run(it));
            self.engines = engines;
            self.most_senders = self.most_senders.max(self.senders().len());
        }
    }

    /// What a member does.
    fn run(&mut self, engine: &mut Engine) {
        let (now, lease, election) = (self.now, engine.election.lease(), &mut engine.election);
        let is_connected = self.has_quorum && engine.health != Health::Cut;
        let (there, back) = match engine.health {
            Health::Slow(there, back) => (there, back),
            _ => Default::default(),
        };
        match engine.call.take_if(|call| call.next_step <= now) {
            Some(Call { round, finding: Some(finding), .. }) => election.end_round(now, round, finding),
            Some(Call { round, .. }) => {
                let (finding, delay) = match engine.health {
                    _ if !is_connected => (Finding::NoAnswer, PATIENCE),
                    Health::Refused => (Finding::Refused, back),
                    _ => (self.answer(round), back),
                };
                engine.call = Some(Call { round, finding: Some(finding), next_step: now + delay });
            }
            None => {}
        }
        let heritage = election.heritage(now);
        if election.is_elected() && is_connected && election.take_office(now) {
            engine.heritages.push(heritage);
        }
        election.tick(now);
        engine.is_acting = election.should_act();
        if election.role() == Role::Resigning && (is_connected || !election.has_key()) {
            election.give_up_lease(now);
        }
        if election.lease() != lease && is_connected {
            self.expiries.remove(&lease);
        }
        if let Some(round) = election.begin_round(now) {
            engine.call = Some(Call { round, finding: None, next_step: now + there });
        }
    }

    fn answer(&mut self, round: Round) -> Finding {
        if !round.is_new && !self.expiries.contains_key(&round.lease) {
            return Finding::Expired;
        }
        self.expiries.insert(round.lease, self.now + LEASE);
        self.holder = self.holder.or(round.claims.then_some(round.lease));
        Finding::Renewed { holder: self.holder }
    }
}
