//! The engine's side of a change of role, and the state that it keeps while it is not acting.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use airlogic_logic::{Happening, Saved};
use tokio::sync::{Notify, watch};
use tokio::time::{sleep, timeout};

use super::job::start_thread;
use super::member::Member;
use super::{Report, Settings};
use crate::runtime::{Remote, SharedHub, start_missing_links};

/// Closing a connection resets it, so a device gets this long to read the releases of its pulses…
const LEAST_DRAIN: Duration = Duration::from_millis(50);
/// …and one with a backlog, this long. The next holder releases whatever is left.
const MOST_DRAIN: Duration = Duration::from_millis(200);

pub struct Post {
    pub hub: SharedHub,
    pub remote: Remote,
    pub folder: PathBuf,
    pub reloads: watch::Receiver<Arc<crate::settings::Settings>>,
    /// What is in `state.db`, while the engine is not acting.
    pub saved: Saved,
    /// Tells the alerts that the rules' alarms are now another engine's to tell.
    pub forget_alarms: Box<dyn Fn()>,
}

impl Post {
    /// Starts the engine, or has it wait for its turn.
    pub fn begin(&mut self, is_in_group: bool) {
        if is_in_group {
            self.hub.borrow_mut().begin_as_standby(&self.saved);
            (self.forget_alarms)();
        } else {
            self.hub.borrow_mut().operate(|engine, now| engine.start(now, std::mem::take(&mut self.saved)));
        }
    }

    /// Follows `standby:` as it comes, changes and goes, until the seat is told to stop.
    pub async fn serve(mut self) {
        let (mut thread, wake) = (None, Rc::clone(&self.hub.borrow().seat.wake));
        while !self.is_stopping() {
            if let Some(settings) = self.settings() {
                Member::new(&mut self, settings, thread.get_or_insert_with(start_thread)).serve().await;
                continue;
            }
            self.hub.borrow_mut().fence.set(None);
            if !self.is_acting() {
                self.take_over("it has no `standby:` now, and acts by itself".into(), None);
            }
            tokio::select! {
                Ok(()) = self.reloads.changed() => {}
                () = wake.notified() => {}
            }
        }
    }

    pub(super) fn settings(&mut self) -> Option<Settings> {
        self.reloads.borrow_and_update().standby.clone()
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.hub.borrow().seat.is_stopping
    }

    /// Or has been stopped by its deadline, and is still connected as if it were.
    pub(super) fn is_acting(&self) -> bool {
        !self.hub.borrow().is_standby()
    }

    pub(super) fn take_over(&mut self, news: String, sharing: Option<Rc<Notify>>) {
        self.hub.borrow_mut().take_over(std::mem::take(&mut self.saved), news, sharing);
        start_missing_links(&self.hub);
    }

    /// When this returns, nothing more is sent.
    pub(super) async fn stand_down(&mut self, why: &str) {
        self.hub.borrow_mut().stand_down(why);
        let drained = async {
            sleep(LEAST_DRAIN).await;
            while self.hub.borrow().has_backlog() {
                sleep(LEAST_DRAIN / 5).await;
            }
        };
        timeout(MOST_DRAIN, drained).await.ok();
        self.saved = self.hub.borrow_mut().stand_by();
        (self.forget_alarms)();
        // The links' tasks close their sockets.
        tokio::task::yield_now().await;
        if !self.is_stopping() {
            start_missing_links(&self.hub);
        }
    }

    /// Takes the group's state for our own, so that `state.db` stays current.
    pub(super) fn adopt(&mut self, shared: Saved) {
        let gone = self.saved.keys().filter(|key| !shared.contains_key(*key)).map(|key| (key.clone(), None));
        let changed = shared.iter().filter(|(key, value)| self.saved.get(*key) != Some(value));
        let entries = gone.chain(changed.map(|(key, value)| (key.clone(), Some(value.clone())))).collect();
        self.saved = shared;
        self.hub.borrow_mut().store.copy(entries);
        self.follow();
    }

    pub(super) fn follow(&self) {
        if !self.is_acting() {
            self.hub.borrow_mut().operate(|engine, now| engine.follow_holder(now, &self.saved));
        }
    }

    /// Publishes the group as it stands, with the text of each of its alarms.
    pub(super) fn show(
        &self,
        report: Option<Report>,
        alarms: impl IntoIterator<Item = (&'static str, Option<String>)>,
    ) {
        let mut hub = self.hub.borrow_mut();
        let last = std::mem::replace(&mut hub.seat.report, report.clone());
        let news = report.filter(|report| last.as_ref().and_then(Report::holder) != report.holder());
        hub.operate(|engine, now| {
            alarms.into_iter().for_each(|(kind, text)| engine.set_alarm(now, kind, "standby", text));
            if let Some(text) = news.filter(|news| news.holder().is_some()).and_then(|news| news.refusal()) {
                engine.note(now, Happening::Log { origin: "engine".into(), text });
            }
        });
    }

    /// The state up to this ticket is in etcd, or, with a reason, is not to be waited for.
    pub(super) fn commit(&self, ticket: u64, trouble: Option<String>) {
        self.remote.tell_of_storing(ticket, trouble.clone());
        self.hub.borrow_mut().operate(|engine, now| {
            engine.set_alarm(now, "storage", "etcd", trouble);
            engine.committed(now, ticket);
        });
    }
}
