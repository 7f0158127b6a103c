//! The loop that carries out what the outbox decides.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::units::show_duration;
use anyhow::Result;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, sleep_until};

use super::inbox::{Inbox, News};
use super::letter::Letter;
use super::policy::{Failure, Outbox, UNDELIVERED};
use super::shelf::Shelf;
use crate::clock::Clock;
use crate::runtime::Remote;
use crate::settings::Settings;

/// Between rounds, so that a storm costs only so many writes to the disk.
const REST: Duration = Duration::from_millis(100);
/// How often a disk that fails, or a secret that is missing, is tried again.
const RECHECK: Duration = Duration::from_secs(5);
/// After a restart, the engine raises a standing alarm again within this, once a device has timed out.
const TIME_TO_RAISE: Duration = Duration::from_secs(45);

/// The text of each alarm that the courier wants raised, by kind and subject.
type Troubles = BTreeMap<(&'static str, Arc<str>), String>;

pub struct Courier {
    clock: Clock,
    folder: PathBuf,
    inbox: Arc<Inbox>,
    reloads: watch::Receiver<Arc<Settings>>,
    settings: Arc<Settings>,
    outbox: Outbox,
    /// None in a rehearsal.
    shelf: Option<Shelf>,
    deliveries: JoinSet<(Arc<str>, Result<(), Failure>)>,
    /// Why an alert could not be sent, were there anything to send.
    unready: BTreeMap<Arc<str>, String>,
    storage_trouble: Option<String>,
    loss: Option<String>,
}

impl Courier {
    pub fn new(
        folder: &Path,
        state: Option<&Path>,
        mut reloads: watch::Receiver<Arc<Settings>>,
        inbox: Arc<Inbox>,
    ) -> Result<Self> {
        let (shelf, opened) = state.map(Shelf::open).transpose()?.unzip();
        let (saved, loss) = opened.map(|opened| (opened.saved, opened.loss)).unwrap_or_default();
        let (clock, settings) = (Clock::system(), Arc::clone(&reloads.borrow()));
        let (outbox, unreadable) =
            Outbox::restore(&saved, clock.mono() + settings.alerts.longest_timeout + TIME_TO_RAISE);
        reloads.mark_changed();
        Ok(Self {
            clock,
            folder: folder.to_owned(),
            inbox,
            reloads,
            settings,
            outbox,
            shelf,
            deliveries: JoinSet::new(),
            unready: BTreeMap::new(),
            storage_trouble: None,
            loss: loss.or(unreadable.then(|| "some of the alerts in alerts.db could not be read".into())),
        })
    }

    /// Runs until `stop` closes.
    pub async fn run(mut self, engine: Remote, mut stop: oneshot::Receiver<()>) {
        let troubles = watch::Sender::new(Troubles::new());
        tokio::spawn(raise_alarms(engine, troubles.subscribe()));
        let mut reloaded = self.reloads.clone();
        loop {
            self.round();
            troubles.send_replace(self.troubles());
            sleep(REST).await;
            let deadline = self.deadline();
            tokio::select! {
                biased;
                _ = &mut stop => break,
                () = self.inbox.filled() => {}
                Ok(()) = reloaded.changed() => {}
                Some(Ok((alert, outcome))) = self.deliveries.join_next() => self.settle(&alert, outcome),
                () = sleep_until(self.clock.instant(deadline.unwrap_or_default())), if deadline.is_some() => {}
            }
        }
        self.round();
        while let Some(Ok((alert, outcome))) = self.deliveries.join_next().await {
            self.settle(&alert, outcome);
            self.round();
        }
    }

    fn deadline(&self) -> Option<Moment> {
        let needs_recheck = self.storage_trouble.is_some() || !self.unready.is_empty();
        self.outbox.deadline().into_iter().chain(needs_recheck.then(|| self.clock.mono() + RECHECK)).min()
    }

    fn round(&mut self) {
        // The post first: whichever alerts it names are then in the settings.
        let post = self.inbox.take();
        let is_reloaded = self.reloads.has_changed().unwrap_or(false);
        if is_reloaded {
            self.take_settings();
        }
        if self.shelf.is_some() {
            self.check_receivers(is_reloaded);
        }
        post.dropped().for_each(|(alert, count)| self.outbox.count_dropped(alert, count));
        for news in post.news.into_iter().chain(post.later_alarms.into_values().map(News::Alarm)) {
            match news {
                News::Notice(alert, message) => self.outbox.notify(&alert, message),
                News::Alarm(news) => self.outbox.alarm(news),
                News::StandingBy => self.outbox.forget_alarms_of_acting(),
            }
        }
        while let Some(Ok((alert, outcome))) = self.deliveries.try_join_next() {
            self.settle(&alert, outcome);
        }
        let now = self.clock.now();
        for (alert, batch) in self.outbox.take_due(now) {
            if batch.dropped > 0 {
                tracing::warn!("alert {alert}: {} messages could not be kept", batch.dropped);
            }
            self.deliver(alert, Letter::new(&batch, now.wall, &self.settings.alerts.zone));
        }
        // The deliveries start only when this task next waits, so what they carry is stored first.
        if let Some(shelf) = &mut self.shelf {
            let stored = shelf.store(self.outbox.save());
            self.storage_trouble = stored.err().map(|error| format!("alerts cannot be stored: {error:#}"));
        }
    }

    fn take_settings(&mut self) {
        self.settings = Arc::clone(&self.reloads.borrow_and_update());
        let alerts = &self.settings.alerts;
        for (alert, count) in self.outbox.configure(&alerts.names, alerts.alarmed.clone()) {
            tracing::warn!(
                "alert {alert} is no longer in station.yaml, and loses {count} waiting message(s)"
            );
        }
    }

    /// So that a missing secret is known before it is needed.
    fn check_receivers(&mut self, is_reloaded: bool) {
        let receivers = self.settings.alerts.receivers.iter();
        self.unready = receivers
            .filter(|(name, _)| is_reloaded || self.unready.contains_key(*name))
            .filter_map(|(name, receiver)| Some((name.clone(), receiver.check(&self.folder).err()?)))
            .collect();
    }

    fn deliver(&mut self, alert: Arc<str>, letter: Letter) {
        let receiver = self.settings.alerts.receivers.get(&alert).filter(|_| self.shelf.is_some());
        let Some(receiver) = receiver.cloned() else {
            tracing::info!("alert {alert} would be sent: {:?}", letter.message.text);
            self.outbox.settle(self.clock.mono(), &alert, Ok(()));
            return;
        };
        let folder = self.folder.clone();
        self.deliveries.spawn(async move {
            let outcome = receiver.send(&letter, &folder).await;
            if outcome.is_ok() {
                tracing::info!("alert {alert} was delivered: {:?}", letter.title());
            }
            (alert, outcome)
        });
    }

    fn settle(&mut self, alert: &str, outcome: Result<(), Failure>) {
        let why = outcome.as_ref().err().map(|failure| failure.why.clone());
        if let (Some(pause), Some(why)) = (self.outbox.settle(self.clock.mono(), alert, outcome), why) {
            tracing::warn!(
                "alert {alert} was not delivered: {why}; trying again in {}",
                show_duration(pause)
            );
        }
    }

    fn troubles(&self) -> Troubles {
        let unready = self.unready.iter().map(|(alert, why)| (alert, why.as_str()));
        let undelivered = self.outbox.troubles().chain(unready).map(|(alert, why)| {
            ((UNDELIVERED, alert.clone()), format!("the alert {alert} cannot be delivered: {why}"))
        });
        let own = [("storage", &self.storage_trouble), ("state_lost", &self.loss)];
        let own = own.into_iter().filter_map(|(kind, text)| Some(((kind, "alerts".into()), text.clone()?)));
        undelivered.chain(own).collect()
    }
}

/// Keeps the engine's alarms in step. It is a task of its own so that a busy engine delays no alert.
async fn raise_alarms(engine: Remote, mut wanted: watch::Receiver<Troubles>) {
    let mut raised = Troubles::new();
    while let Ok(next) = wanted.wait_for(|wanted| *wanted != raised).await.map(|wanted| wanted.clone()) {
        let changes: Vec<_> = (raised.keys().chain(next.keys()))
            .filter(|key| raised.get(key) != next.get(key))
            .map(|key| (key.clone(), next.get(key).cloned()))
            .collect();
        let answer = engine.operate(|engine, now| {
            changes
                .into_iter()
                .for_each(|((kind, subject), text)| engine.set_alarm(now, kind, &subject, text));
        });
        match answer.await {
            Ok(()) => raised = next,
            Err(_) => sleep(RECHECK).await,
        }
    }
}
