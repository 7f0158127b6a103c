//! Alerts: telling people of `notify` actions and of alarms, by webhook and by email.
//!
//! The engine's thread only drops news into the [`inbox`]. On a thread of its own, the [`courier`]
//! takes it to the outbox, where the pure [`policy`] decides what is sent and when.

mod courier;
mod email;
mod inbox;
mod letter;
mod message;
mod policy;
mod settings;
mod shelf;
mod summary;
mod webhook;

use std::path::Path;
use std::sync::Arc;

use airlogic_logic::Record;
use anyhow::Result;
use tokio::sync::{oneshot, watch};

pub use letter::Letter;
pub use settings::Settings;

use self::courier::Courier;
use self::inbox::Inbox;
use crate::runtime::Remote;
use crate::threads::on_own_thread;

/// The engine's end of the thread that delivers alerts.
pub struct Alerts {
    inbox: Arc<Inbox>,
    /// The courier sees this close, and answers by closing `stopped`.
    running: Option<oneshot::Sender<()>>,
    stopped: oneshot::Receiver<()>,
}

impl Alerts {
    /// With no `state` folder it is a rehearsal: alerts are logged, and neither sent nor stored.
    pub fn start(
        folder: &Path,
        state: Option<&Path>,
        settings: watch::Receiver<Arc<crate::settings::Settings>>,
        engine: Remote,
    ) -> Result<Self> {
        let inbox = Arc::new(Inbox::default());
        let courier = Courier::new(folder, state, settings, Arc::clone(&inbox))?;
        let ((running, stop), (stopping, stopped)) = (oneshot::channel(), oneshot::channel());
        on_own_thread("alerts", async move {
            courier.run(engine, stop).await;
            drop(stopping);
        })?;
        Ok(Self { inbox, running: Some(running), stopped })
    }

    /// What has to see the engine's records.
    pub fn observer(&self) -> impl FnMut(&[Record]) + use<> {
        let inbox = Arc::clone(&self.inbox);
        move |records| inbox.add(records)
    }

    /// What has to be called when the engine becomes a standby.
    pub fn forgetter(&self) -> impl Fn() + use<> {
        let inbox = Arc::clone(&self.inbox);
        move || inbox.add_standing_by()
    }

    /// Stores what waits, and then lets the deliveries that are under way finish.
    pub async fn stop(&mut self) {
        if self.running.take().is_some() {
            (&mut self.stopped).await.ok();
        }
    }
}
