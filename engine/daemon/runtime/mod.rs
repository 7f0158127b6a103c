//! A running station: the engine, with sockets, timers, storage and reloading around it.
//!
//! The engine and every device's socket share one thread. An event goes from one socket, through
//! the rules, to another socket in a single call, with no queue, lock or task switch on the way.
//! Whatever can be slow (the disk, the log, loading files) has a thread of its own.

mod connection;
mod dry_run;
mod hub;
mod link;
mod reloader;
mod remote;
mod socket;
#[cfg(test)]
mod tests;
mod visit;
mod watcher;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use airlogic_logic::{Engine, Happening, Lifecycle, Record};
use anyhow::Result;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

pub use dry_run::copy_state;
pub use hub::SharedHub;
pub use link::start_missing as start_missing_links;
pub use remote::{NoAnswer, Reloaded, Remote};
pub use socket::{MAX_DATAGRAM, join_group};
pub use visit::visit;

use self::hub::Hub;
use self::reloader::{Judgement, Reloader, Verdict};
use self::remote::Call;
use crate::alerts::Alerts;
use crate::clock::Clock;
use crate::folder::{LIVE_FOLDERS, Listing};
use crate::history::Recorder;
use crate::loading::{load_or_explain, summary};
use crate::platform::{FineTimer, Request, Signals};
use crate::settings::Settings;
use crate::sim::Rack;
use crate::standby::Post;
use crate::store::{Receipt, Store};
use crate::web::start_actions;

/// Each of the three things that a stop waits for, so that it is over within two seconds.
const STOP_STEP: Duration = Duration::from_millis(400);
/// A stop that is still not over, because nobody reads the log or the disk hangs, is cut short.
const STOP_LIMIT: Duration = Duration::from_millis(1800);
/// A timer this late means that the process was held up, and its sockets have news.
const STALL: Duration = Duration::from_millis(250);
const CATCH_UP: Duration = Duration::from_millis(10);

pub struct Options {
    pub folder: PathBuf,
    pub state: PathBuf,
    pub simulate: bool,
    /// Nothing outside may change: no command, alert or request is sent.
    pub dry_run: bool,
    pub clock: Clock,
}

pub struct Runtime {
    hub: SharedHub,
    reloader: Reloader,
    verdicts: mpsc::Receiver<Judgement>,
    receipts: mpsc::Receiver<Receipt>,
    signals: Signals,
    settings: watch::Sender<Arc<Settings>>,
    remote: Remote,
    calls: mpsc::Receiver<Call>,
    alerts: Alerts,
    /// The task that follows `standby:`. A rehearsal has none, since it must not take the lease.
    post: Option<JoinHandle<()>>,
}

/// Runs a future, and the tasks that it spawns, on this thread.
pub fn block_on<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
    // Not a `LocalSet`, which would cost every event a system call and a poll of `future`.
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build_local(Default::default())?;
    let outcome = runtime.block_on(future);
    // A look-up of a name may still be under way, and must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

impl Runtime {
    /// Loads the station and its state, and starts to connect.
    pub async fn start(options: Options) -> Result<Self> {
        let signals = Signals::listen()?;
        let files = Listing::of(&options.folder, &LIVE_FOLDERS)?.read()?;
        let loaded = load_or_explain(&files)?;
        let (store, opened, receipts) = Store::open(&options.state)?;
        let (reloader, verdicts) =
            Reloader::start(options.folder.clone(), files, Arc::clone(&loaded.station))?;
        let manner = if options.dry_run { " as a dry run" } else { "" };
        let shown = std::path::absolute(&options.folder)?;
        let news = format!("running {}{manner}: {}", shown.display(), summary(&loaded.station));
        let mut engine = Engine::new(loaded.station);
        let history = Recorder::open(
            &options.state,
            loaded.settings.history,
            &mut engine,
            &opened.saved,
            options.clock.now(),
        )?;
        let hub = Rc::new(RefCell::new(Hub::new(engine, store, history, &options)));
        let (settings, (remote, calls)) = (watch::Sender::new(loaded.settings), Remote::new());
        let is_live = !options.simulate && !options.dry_run;
        let outbox = is_live.then_some(&*options.state);
        let alerts = Alerts::start(&options.folder, outbox, settings.subscribe(), remote.clone())?;
        hub.borrow_mut().observers.push(Box::new(alerts.observer()));
        if is_live {
            let actions = start_actions(options.folder.clone(), remote.clone(), hub.borrow().fence.clone())?;
            hub.borrow_mut().observers.push(Box::new(actions));
        }
        hub.borrow_mut().operate(|engine, now| {
            engine.note(now, Happening::Lifecycle { stage: Lifecycle::Start, text: news });
        });
        let mut post = Post {
            hub: Rc::clone(&hub),
            remote: remote.clone(),
            folder: options.folder,
            reloads: settings.subscribe(),
            saved: opened.saved,
            forget_alarms: Box::new(alerts.forgetter()),
        };
        post.begin(is_live && settings.borrow().standby.is_some());
        hub.borrow_mut().operate(|engine, now| engine.set_alarm(now, "state_lost", "engine", opened.loss));
        let post = is_live.then(|| tokio::task::spawn_local(post.serve()));
        link::start_missing(&hub);
        Ok(Self { hub, reloader, verdicts, receipts, signals, settings, remote, calls, alerts, post })
    }

    /// The daemon's settings in force. They are sent again after each reload that is accepted.
    pub fn settings(&self) -> watch::Receiver<Arc<Settings>> {
        self.settings.subscribe()
    }

    /// A handle with which other threads can call the engine.
    pub fn remote(&self) -> Remote {
        self.remote.clone()
    }

    /// Gives the other engines of a group the API's address, whatever it becomes.
    pub fn advertise(&self, api: watch::Receiver<Option<std::net::SocketAddr>>) {
        self.hub.borrow_mut().seat.api = Some(api);
    }

    /// The simulators, if it runs on them.
    pub fn rack(&self) -> Option<Rack> {
        self.hub.borrow().rack.clone()
    }

    /// Shows every record from now on to `observer`, which must be quick.
    pub fn observe(&self, observer: impl FnMut(&[Record]) + 'static) {
        self.hub.borrow_mut().observers.push(Box::new(observer));
    }

    /// Runs until `until` is done or the system asks for a stop, and then stops cleanly.
    pub async fn serve_until<T>(mut self, until: impl Future<Output = T>) -> Option<T> {
        let timekeeper = tokio::task::spawn_local(keep_time(Rc::clone(&self.hub)));
        let mut until = std::pin::pin!(until);
        let outcome = loop {
            tokio::select! {
                outcome = &mut until => break Some(outcome),
                request = self.signals.next() => match request {
                    Request::Stop => break None,
                    Request::Reload => drop(self.reloader.insist()),
                },
                Some(judgement) = self.verdicts.recv() => self.take_judgement(judgement),
                Some(receipt) = self.receipts.recv() => self.take_receipt(receipt),
                Some(call) = self.calls.recv() => call(&mut self),
            }
        };
        self.stop().await;
        timekeeper.abort();
        outcome
    }

    fn take_receipt(&mut self, receipt: Receipt) {
        self.remote.tell_of_storing(receipt.ticket, receipt.trouble.clone());
        self.hub.borrow_mut().take_receipt(receipt);
    }

    fn take_judgement(&mut self, Judgement { verdict, faults, answers }: Judgement) {
        let (is_accepted, summary) = match &verdict {
            Verdict::Accepted(next, ..) => (true, summary(next.station())),
            Verdict::Refused(why) => (false, why.clone()),
        };
        self.take_verdict(verdict);
        let time = self.hub.borrow().clock.now().wall;
        self.remote.tell_of_reload(Reloaded { is_accepted, time, summary, faults, answers });
    }

    fn take_verdict(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Accepted(mut next, settings) => {
                self.hub.borrow_mut().history.set_limits(settings.history);
                self.settings.send_replace(settings);
                self.hub.borrow_mut().hand_over(&mut next);
                link::start_missing(&self.hub);
                self.reloader.dispose_of(next);
            }
            Verdict::Refused(why) => {
                let text = format!("a change to the files was refused, and the old rules go on: {why}");
                self.hub
                    .borrow_mut()
                    .operate(|engine, now| engine.set_alarm(now, "reload", "engine", Some(text)));
            }
        }
    }

    async fn stop(&mut self) {
        let cut_short = || {
            std::thread::sleep(STOP_LIMIT);
            std::process::exit(0)
        };
        std::thread::Builder::new().name("stop".into()).spawn(cut_short).ok();
        if let Some(post) = self.post.take() {
            self.hub.borrow_mut().seat.stop();
            post.await.ok();
        }
        self.hub.borrow_mut().operate(|engine, now| {
            engine.note(now, Happening::Lifecycle { stage: Lifecycle::Stop, text: "stopping".into() });
            engine.stop(now);
        });
        let stored = async {
            while !self.hub.borrow_mut().store_now()
                && let Some(receipt) = self.receipts.recv().await
            {
                self.hub.borrow_mut().take_receipt(receipt);
            }
        };
        timeout(STOP_STEP, stored).await.ok();
        // Closing a socket with input unread would reset it, and could lose the releases.
        let sent = async {
            sleep(CATCH_UP * 5).await;
            while self.hub.borrow().has_backlog() {
                sleep(CATCH_UP).await;
            }
        };
        timeout(STOP_STEP, sent).await.ok();
        let recorded = self.hub.borrow_mut().history.flush();
        timeout(STOP_STEP, async { tokio::join!(recorded, self.alerts.stop()) }).await.ok();
    }
}

/// Ticks the engine whenever it is due.
async fn keep_time(hub: SharedHub) {
    let (clock, moved) = (hub.borrow().clock, Rc::clone(&hub.borrow().deadline_moved));
    let mut timer = FineTimer::new();
    loop {
        let deadline = hub.borrow_mut().plan_tick();
        tokio::select! {
            () = moved.notified() => {}
            () = timer.sleep_until(clock.instant(deadline)) => {
                if clock.mono().since(deadline) > STALL {
                    // The silence that is about to be acted on may have ended meanwhile.
                    sleep(CATCH_UP).await;
                }
                hub.borrow_mut().tick();
            }
        }
    }
}
