//! All that differs between operating systems.

mod timer;

pub use timer::FineTimer;

/// What the system asks of a running process.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Stop,
    #[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has a signal for it"))]
    Reload,
}

#[cfg(unix)]
pub struct Signals([tokio::signal::unix::Signal; 3]);

#[cfg(unix)]
impl Signals {
    pub fn listen() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
            signal(SignalKind::hangup())?,
        ]))
    }

    pub async fn next(&mut self) -> Request {
        let [terminate, interrupt, hangup] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => Request::Stop,
            _ = interrupt.recv() => Request::Stop,
            _ = hangup.recv() => Request::Reload,
        }
    }
}

#[cfg(not(unix))]
pub struct Signals;

#[cfg(not(unix))]
impl Signals {
    pub fn listen() -> std::io::Result<Self> {
        Ok(Self)
    }

    pub async fn next(&mut self) -> Request {
        tokio::signal::ctrl_c().await.ok();
        Request::Stop
    }
}

/// Bound to the group, a socket hears nothing else that comes to its port. Windows does not allow that.
pub fn multicast_bind_address(group: std::net::Ipv4Addr) -> std::net::Ipv4Addr {
    if cfg!(unix) { group } else { std::net::Ipv4Addr::UNSPECIFIED }
}

/// Gives up on a peer that acknowledges nothing for this long. Keep-alive pauses while data is on its way.
#[cfg(target_os = "linux")]
pub fn limit_retransmission(socket: &socket2::Socket, limit: std::time::Duration) -> std::io::Result<()> {
    socket.set_tcp_user_timeout(Some(limit))
}

/// Other systems keep to a limit of their own.
#[cfg(not(target_os = "linux"))]
pub fn limit_retransmission(_: &socket2::Socket, _: std::time::Duration) -> std::io::Result<()> {
    Ok(())
}

/// Tells systemd, if it is there, that the station runs, and goes on telling its watchdog. It is
/// polled by the engine's own loop, so falls silent if that hangs. It never returns.
pub async fn reassure_supervisor() {
    #[cfg(unix)]
    {
        use sd_notify::{NotifyState, notify, watchdog_enabled};
        notify(&[NotifyState::Ready]).ok();
        while let Some(limit) = watchdog_enabled() {
            notify(&[NotifyState::Watchdog]).ok();
            tokio::time::sleep(limit / 4).await;
        }
    }
    std::future::pending().await
}

/// Lets the engine's thread have a core ahead of this one. Only Linux gives threads their own niceness.
pub fn give_way_to_other_threads() {
    // Relative to the process's own, and still a tenth of a share on a machine that is busy.
    #[cfg(target_os = "linux")]
    rustix::process::nice(10).ok();
}

/// Whether the system tells of new input after a read that did not fill its buffer, as `epoll` does.
pub const SHORT_READ_EMPTIES: bool = cfg!(target_os = "linux");
