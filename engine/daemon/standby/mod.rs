//! Several engines that run one station in turn, with etcd to say whose turn it is.
//!
//! The pure [`election`] decides, and a [`member`] carries that out. Both run on the engine's
//! thread, so an engine that is stuck loses its lease. Only the calls to [`etcd`] run elsewhere.

mod alarms;
mod election;
mod etcd;
mod fence;
mod gateway;
mod job;
mod member;
mod mirror;
mod post;
mod report;
mod settings;
mod sharing;

use std::net::SocketAddr;
use std::rc::Rc;

use tokio::sync::{Notify, watch};

pub use election::Role;
pub use fence::Fence;
pub use post::Post;
pub use report::{Card, Report, digest_of_rules};
pub use settings::Settings;

/// Where the rest of the daemon meets the task that takes part in the group.
#[derive(Default)]
pub struct Seat {
    /// None without `standby:`.
    pub report: Option<Report>,
    /// Where the API listens.
    pub api: Option<watch::Receiver<Option<SocketAddr>>>,
    wants_handover: bool,
    is_stopping: bool,
    /// Tells the task to look again.
    wake: Rc<Notify>,
}

impl Seat {
    /// Asks the holder to let another engine take over.
    pub fn hand_over(&mut self) -> Result<(), String> {
        let report = self.report.as_ref().ok_or("this engine has no `standby:` in its station.yaml")?;
        if let Some(refusal) = report.refusal() {
            return Err(refusal);
        }
        if report.others.is_empty() {
            return Err(format!("{} knows of no standby to hand over to", report.own.card.name));
        }
        self.wants_handover = true;
        self.wake.notify_one();
        Ok(())
    }

    /// Asks the task to leave the group, and end.
    pub fn stop(&mut self) {
        self.is_stopping = true;
        self.wake.notify_one();
    }
}
