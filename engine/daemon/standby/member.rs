//! One engine's part in a group: the loop that carries out what the election decides.

use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::Moment;
use tokio::runtime::Handle;
use tokio::sync::Notify;
use tokio::time::{sleep_until, timeout};

use super::alarms::{self, Alarms};
use super::election::{Election, Finding, Heritage, LeaseId, Role, Round};
use super::etcd::{Etcd, Sight, State};
use super::gateway::{Failure, Gateway};
use super::job::Job;
use super::mirror::{Mirror, Purpose};
use super::sharing::{Progress, Sharing};
use super::{Card, Post, Report, Settings};
use crate::clock::Clock;

/// For each of the two things that leaving waits for: storing the last state, and revoking the lease.
const LEAVE_STEP: Duration = Duration::from_millis(400);

pub struct Member<'a> {
    post: &'a mut Post,
    settings: Settings,
    clock: Clock,
    wake: Rc<Notify>,
    host: String,
    etcd: Etcd,
    thread: Handle,
    election: Election,
    /// The one under which the calls are made.
    lease: LeaseId,
    round: Job<(Round, Result<Option<Sight>, Failure>)>,
    sight: Sight,
    mirror: Mirror,
    sharing: Sharing,
    alarms: Alarms,
    /// Why it gives up the key of its own accord.
    motive: Option<&'static str>,
    leave_by: Option<Moment>,
}

impl<'a> Member<'a> {
    pub fn new(post: &'a mut Post, settings: Settings, thread: &Handle) -> Self {
        let (clock, wake) = (post.hub.borrow().clock, Rc::clone(&post.hub.borrow().seat.wake));
        let lease = fastrand::i64(1..i64::MAX / 2);
        let gateway = Gateway::new(settings.access.clone(), post.folder.clone());
        Self {
            clock,
            wake,
            host: hostname::get().map_or_else(|_| "engine".into(), |name| name.to_string_lossy().into()),
            etcd: Etcd { gateway, group: settings.group.clone() },
            thread: thread.clone(),
            election: Election::new(settings.lease, lease),
            lease,
            round: Job::new(thread),
            sight: Sight::default(),
            mirror: Mirror::new(thread),
            sharing: Sharing::new(thread),
            alarms: Alarms::default(),
            motive: Some("it joins a group"),
            leave_by: None,
            post,
            settings,
        }
    }

    /// Takes part until the daemon stops, or the settings call for another lease.
    pub async fn serve(mut self) {
        loop {
            self.take_wishes();
            self.fit_role().await;
            let now = self.clock.mono();
            if self.leave_by.is_some_and(|limit| now >= limit || self.election.role() == Role::Standby) {
                break;
            }
            self.make_calls(now);
            self.publish(now);
            let deadline = self.election.deadline().into_iter().chain(self.leave_by).min();
            tokio::select! {
                Some((round, outcome)) = self.round.outcome() => self.take_round(round, outcome),
                Some(state) = self.mirror.outcome() => self.take_state(state),
                Some(progress) = self.sharing.progress() => self.take_progress(progress),
                Ok(()) = self.post.reloads.changed() => self.take_reload(),
                () = self.wake.notified() => {}
                () = sleep_until(self.clock.instant(deadline.unwrap_or(now + LEAVE_STEP))) => {}
            }
        }
        self.leave().await;
    }

    fn take_wishes(&mut self) {
        if std::mem::take(&mut self.post.hub.borrow_mut().seat.wants_handover) {
            self.motive = Some("it was asked to hand over");
            self.election.resign();
        }
        if self.post.is_stopping() {
            self.begin_to_leave("it is stopping");
        }
        self.election.may_act_alone = self.settings.may_act_alone && self.leave_by.is_none();
    }

    fn take_reload(&mut self) {
        self.post.follow();
        match self.post.settings() {
            Some(next) if next.group == self.settings.group && next.lease == self.settings.lease => {
                if next.access != self.settings.access {
                    self.etcd.gateway = Gateway::new(next.access.clone(), self.post.folder.clone());
                }
                self.settings = next;
            }
            _ => self.begin_to_leave("`standby:` has changed"),
        }
    }

    fn begin_to_leave(&mut self, why: &'static str) {
        self.motive = Some(why);
        self.leave_by.get_or_insert(self.clock.mono() + LEAVE_STEP);
        self.election.resign();
    }

    /// Makes the engine act or not, as the election has it.
    async fn fit_role(&mut self) {
        self.election.tick(self.clock.mono());
        let role = self.election.role();
        if self.post.is_acting() || role == Role::Alone {
            self.post.hub.borrow().fence.set(self.election.may_send_until());
        }
        if role == Role::Alone {
            self.act_alone();
        } else if role != Role::Holder && self.post.is_acting() {
            let lost = match role {
                Role::Standby => "etcd answers again",
                _ if self.election.has_key() => "it could not renew its lease in time",
                _ => "it has lost its lease",
            };
            self.publish(self.clock.mono());
            self.post.stand_down(self.motive.unwrap_or(lost)).await;
        }
        self.motive = None;
        self.load_next_batch();
        let is_stored = self.sharing.is_done() || self.sharing.is_refused();
        if role == Role::Resigning && (is_stored || !self.election.has_key()) {
            self.election.give_up_lease(self.clock.mono());
        }
        if self.lease != self.election.lease() && self.leave_by.is_none() {
            self.revoke();
            self.lease = self.election.lease();
        }
    }

    fn act_alone(&mut self) {
        let news = "it acts without a lease, as `without_quorum: act` allows";
        self.sharing.abandon();
        if self.post.is_acting() {
            self.post.hub.borrow_mut().change_sharing(None, news);
        } else {
            self.post.take_over(news.into(), None);
            self.post.hub.borrow_mut().operate(|engine, _| engine.forgo_catching_up());
        }
    }

    fn load_next_batch(&mut self) {
        let changes = self.sharing.is_done().then(|| self.post.hub.borrow_mut().store.take_shared());
        match changes.flatten() {
            Some(changes) if changes.entries.is_empty() => self.post.commit(changes.ticket, None),
            Some(changes) => self.sharing.load(changes),
            None => {}
        }
    }

    fn make_calls(&mut self, now: Moment) {
        if let Some(round) = self.election.begin_round(now) {
            let (etcd, length, card) = (self.etcd.clone(), self.settings.lease, self.card());
            self.round.start(async move { (round, etcd.round(round, length, card).await) });
        }
        let copies = self.election.role() == Role::Standby && self.election.heritage(now) == Heritage::Shared;
        let copy = (copies && self.sight.revision != 0).then_some(Purpose::Copy(self.sight.revision));
        self.mirror.go_on(now, &self.etcd, self.election.is_elected().then_some(Purpose::Takeover).or(copy));
        self.sharing.go_on(&self.etcd, self.lease);
    }

    fn take_round(&mut self, round: Round, outcome: Result<Option<Sight>, Failure>) {
        self.alarms.note_round(outcome.as_ref().err().map(Failure::to_string));
        let finding = match outcome {
            Ok(Some(sight)) => {
                self.sight = sight;
                Finding::Renewed { holder: self.sight.holder }
            }
            Ok(None) => Finding::Expired,
            Err(Failure::Refused(_)) => Finding::Refused,
            Err(Failure::NoAnswer(_)) => Finding::NoAnswer,
        };
        self.election.end_round(self.clock.mono(), round, finding);
    }

    fn take_state(&mut self, state: Result<State, Failure>) {
        let now = self.clock.mono();
        let heritage = self.election.heritage(now);
        match (self.mirror.finish(now, state.is_ok()), state) {
            (Some(Purpose::Takeover), Ok(state)) if self.election.take_office(now) => {
                self.take_office(state, heritage)
            }
            (Some(Purpose::Copy(_)), Ok(State { saved, stamp: Some(_) })) => self.post.adopt(saved),
            (_, Err(Failure::Refused(why))) => tracing::warn!("the group's state cannot be read: {why}"),
            _ => {}
        }
    }

    fn take_office(&mut self, found: State, heritage: Heritage) {
        let (name, group) = (self.card().name, &self.settings.group);
        let (news, wake) = (format!("{name} is the holder of {group}"), Some(Rc::clone(&self.wake)));
        if let Some(last) = found.stamp.as_ref().filter(|last| last.holder != name) {
            self.alarms
                .note_takeover(self.clock.mono(), format!("{name} took over {group} from {}", last.holder));
        }
        self.post.hub.borrow().fence.set(self.election.may_send_until());
        if self.post.is_acting() {
            let mut hub = self.post.hub.borrow_mut();
            hub.operate(|engine, _| self.sharing.begin(&name, &found, Some(engine.saved())));
            return hub.change_sharing(wake, &news);
        }
        let is_own = heritage == Heritage::Own || found.stamp.is_none();
        self.sharing.begin(&name, &found, is_own.then_some(&self.post.saved));
        if !is_own {
            self.post.adopt(found.saved);
        }
        self.post.take_over(news, wake);
    }

    fn take_progress(&mut self, progress: Progress) {
        match progress {
            Progress::Partial => {}
            Progress::Stored(ticket) => self.post.commit(ticket, None),
            // It could be for days, and the shows must go on.
            Progress::Refused(why) => {
                let ticket = self.post.hub.borrow().store.last_ticket();
                let trouble = format!("etcd refuses the state, so a takeover would lose changes: {why}");
                self.post.commit(ticket, Some(trouble));
            }
            Progress::Fenced => {
                self.sharing.abandon();
                self.election.lose_key(self.clock.mono());
            }
        }
    }

    fn card(&self) -> Card {
        let listening = self.post.hub.borrow().seat.api.as_ref().and_then(|api| *api.borrow());
        let url = |address: SocketAddr| match address.ip().is_unspecified() {
            true => format!("http://{}:{}", self.host, address.port()),
            false => format!("http://{address}"),
        };
        Card {
            name: self.settings.name.clone().unwrap_or_else(|| self.host.clone()),
            address: self.settings.advertise.clone().or(listening.map(url)),
            version: env!("CARGO_PKG_VERSION").into(),
            rules: self.settings.rules.clone(),
            may_act_alone: self.settings.may_act_alone,
        }
    }

    fn publish(&mut self, now: Moment) {
        let report = Report::new(&self.settings.group, &self.card(), &self.election, &self.sight);
        let texts = self.alarms.texts(now, &report);
        self.post.show(Some(report), alarms::KINDS.into_iter().zip(texts));
    }

    /// Ends all that was done under the lease, and lets the next engine in at once.
    fn revoke(&mut self) -> tokio::task::JoinHandle<()> {
        self.round.abandon();
        self.mirror.abandon();
        if !self.sharing.is_done() {
            let ticket = self.post.hub.borrow().store.last_ticket();
            self.post.remote.tell_of_storing(ticket, Some("the lease ended before etcd had it".into()));
        }
        self.sharing.abandon();
        self.post.hub.borrow_mut().store.share(None);
        self.post.commit(0, None);
        let (etcd, lease) = (self.etcd.clone(), self.lease);
        self.thread.spawn(async move { etcd.revoke(lease).await })
    }

    async fn leave(mut self) {
        let revoked = self.revoke();
        if self.post.is_stopping() {
            timeout(LEAVE_STEP, revoked).await.ok();
        } else {
            self.post.show(None, alarms::KINDS.map(|kind| (kind, None)));
        }
    }
}
