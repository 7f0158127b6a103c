//! Listening, and following the settings as they change.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};

use super::access::Keys;
use super::settings::DEFAULT_LISTEN;
use super::{Api, Mode, Options, routes};
use crate::platform::limit_retransmission;
use crate::settings::Settings;

/// Further clients wait in the system's queue. Devices need file descriptors too.
const MAX_CONNECTIONS: usize = 256;
const MAX_HEAD_BYTES: usize = 32 << 10;
/// A client that says or takes nothing for this long gives its place up.
const IDLE: Duration = Duration::from_secs(15);
const RETRY: Duration = Duration::from_secs(1);

pub struct Server {
    pub api: Arc<Api>,
    pub options: Options,
    pub settings: watch::Receiver<Arc<Settings>>,
    pub address: watch::Sender<Option<SocketAddr>>,
}

/// Tells a connection or a stream that the address or the tokens which let it in are gone.
#[derive(Clone)]
pub struct Closing(watch::Receiver<()>);

impl Closing {
    pub async fn wait(&mut self) {
        self.0.changed().await.ok();
    }
}

/// A socket that is open, and the terms on which it lets clients in.
struct Door {
    /// As it was asked for, perhaps with port 0.
    wanted: SocketAddr,
    listener: TcpListener,
    keys: Keys,
    router: Router,
    /// Dropping it sends the clients away.
    terms: watch::Sender<()>,
}

impl Server {
    /// Runs until the engine stops.
    pub async fn run(mut self) {
        let (room, mut door) = (Arc::new(Semaphore::new(MAX_CONNECTIONS)), None);
        loop {
            let trouble = self.refit(&mut door).await.err().map(|why| {
                format!("the API and the dashboard are down, and the rules go on: {why}; still trying")
            });
            self.address.send_replace(door.as_ref().and_then(|door| door.listener.local_addr().ok()));
            let is_down = trouble.is_some();
            let told =
                self.api.remote.operate(|engine, now| engine.set_alarm(now, "http", "engine", trouble));
            let until_retry = async {
                if told.await.is_ok() && !is_down {
                    std::future::pending::<()>().await;
                }
                sleep(RETRY).await;
            };
            tokio::select! {
                changed = self.settings.changed() => if changed.is_err() { return },
                () = until_retry => {}
                () = admit(door.as_ref(), &room), if door.is_some() => {}
            }
        }
    }

    /// Makes the door match the settings. If they cannot be met, it stays shut.
    async fn refit(&mut self, door: &mut Option<Door>) -> Result<(), String> {
        let (settings, former) = (Arc::clone(&self.settings.borrow_and_update()), door.take());
        let Some(wanted) = settings.http.listen.map(|listen| self.options.listen.unwrap_or(listen)) else {
            return Ok(());
        };
        let keys = Keys::reveal(&settings.http, &self.options.folder)?;
        if keys.is_open() && !wanted.ip().to_canonical().is_loopback() {
            return Err(format!("listening on {wanted} needs `http.token`"));
        }
        let listener = match former.filter(|former| former.wanted == wanted) {
            Some(same) if same.keys == keys => {
                *door = Some(same);
                return Ok(());
            }
            Some(former) => former.listener,
            None => self.bind(wanted).await.map_err(|error| format!("cannot listen on {wanted}: {error}"))?,
        };
        let (terms, closing) = watch::channel(());
        let router = routes::router(Arc::clone(&self.api), keys.clone(), Closing(closing));
        *door = Some(Door { wanted, listener, keys, router, terms });
        Ok(())
    }

    async fn bind(&self, wanted: SocketAddr) -> std::io::Result<TcpListener> {
        // A trial must not lie in wait for the port of the engine that is on air.
        let may_move = match self.options.mode {
            Mode::Live => false,
            Mode::Simulated => wanted == DEFAULT_LISTEN,
            Mode::DryRun => true,
        };
        let listener = match TcpListener::bind(wanted).await {
            Err(error) if may_move && error.kind() == ErrorKind::AddrInUse => {
                TcpListener::bind((wanted.ip(), 0)).await?
            }
            bound => bound?,
        };
        tracing::info!("the dashboard and the API are at http://{}", listener.local_addr()?);
        Ok(listener)
    }
}

async fn admit(door: Option<&Door>, room: &Arc<Semaphore>) {
    while let Some(door) = door
        && let Ok(place) = Arc::clone(room).acquire_owned().await
    {
        match door.listener.accept().await {
            Ok((stream, _)) => {
                let served = serve(stream, door.router.clone(), Closing(door.terms.subscribe()));
                tokio::spawn(async move {
                    served.await;
                    drop(place);
                });
            }
            // Most likely there are no file descriptors left, for now.
            Err(_) => sleep(RETRY / 10).await,
        }
    }
}

async fn serve(stream: TcpStream, router: Router, mut closing: Closing) {
    stream.set_nodelay(true).ok();
    limit_retransmission(&SockRef::from(&stream), IDLE).ok();
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE)
        .max_buf_size(MAX_HEAD_BYTES)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    let mut connection = std::pin::pin!(connection);
    tokio::select! {
        _ = connection.as_mut() => {}
        () = closing.wait() => {
            // The request in hand may be the very reload that changed the terms.
            connection.as_mut().graceful_shutdown();
            timeout(IDLE, connection).await.ok();
        }
    }
}
