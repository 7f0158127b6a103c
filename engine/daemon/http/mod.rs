//! The HTTP API and the dashboard, served from a thread of their own.
//!
//! A handler takes a copy of what it needs through the [`Remote`], and does all else here. So no
//! client, however slow, can hold up a rule.

mod access;
mod assets;
mod commands;
mod error;
mod events;
mod feed;
mod history;
mod metrics;
mod parameters;
mod points;
mod routes;
mod server;
mod settings;
mod standby;
mod status;
#[cfg(test)]
mod tests;
mod why;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use tokio::sync::watch;

pub use self::settings::Settings;
pub use self::status::{ReloadReport, StatusReport};
pub use self::why::{Subject, Why};

use self::feed::Feed;
use self::history::Archive;
use self::metrics::Tallies;
use self::server::Server;
use crate::runtime::{self, Remote, Runtime};
use crate::threads::on_own_thread;

pub struct Options {
    /// The station's folder, where a token's file is.
    folder: PathBuf,
    state: PathBuf,
    /// In place of `http.listen`.
    listen: Option<SocketAddr>,
    mode: Mode,
}

impl Options {
    pub fn beside(engine: &runtime::Options, listen: Option<SocketAddr>) -> Self {
        let mode = match (engine.dry_run, engine.simulate) {
            (true, _) => Mode::DryRun,
            (_, true) => Mode::Simulated,
            _ => Mode::Live,
        };
        Self { folder: engine.folder.clone(), state: engine.state.clone(), listen, mode }
    }
}

/// What the engine's commands reach.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Live,
    Simulated,
    DryRun,
}

/// What every handler has.
struct Api {
    remote: Remote,
    mode: Mode,
    feed: Arc<Feed>,
    archive: Archive,
    tallies: Arc<Tallies>,
}

type Shared = axum::extract::State<Arc<Api>>;

/// Starts the server's thread. The receiver has the address that it listens on, if any.
pub fn start(runtime: &Runtime, options: Options) -> Result<watch::Receiver<Option<SocketAddr>>> {
    let api = Arc::new(Api {
        remote: runtime.remote(),
        mode: options.mode,
        feed: Arc::new(Feed::new()),
        archive: Archive::new(&options.state),
        tallies: Arc::new(Tallies::new()),
    });
    let (feed, tallies) = (Arc::clone(&api.feed), Arc::clone(&api.tallies));
    runtime.observe(move |records| {
        tallies.count(records);
        feed.offer(records);
    });
    let (address, bound) = watch::channel(None);
    let server = Server { api, options, settings: runtime.settings(), address };
    on_own_thread("http", async {
        tokio::spawn(Arc::clone(&server.api.feed).distribute());
        server.run().await;
    })?;
    Ok(bound)
}
