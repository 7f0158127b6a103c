//! Making HTTP requests, for the `http` action and for webhooks.

mod actions;
mod exchange;

pub use actions::start_actions;
pub use exchange::{Exchange, read_ca};

/// Whether a host's name or address plainly means this machine.
pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    host.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.to_canonical().is_loopback())
}

/// Runs a future, and the tasks that it spawns, on a new thread.
pub fn on_own_thread(name: &str, work: impl Future<Output = ()> + Send + 'static) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    std::thread::Builder::new().name(name.into()).spawn(move || runtime.block_on(work)).map(drop)
}
