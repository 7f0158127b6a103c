//! Threads for the work that must never hold up the engine's.

use tokio::runtime::{Builder, Handle};

/// Runs a future, and the tasks that it or the handle spawns, on a new thread that ends with it.
pub fn on_own_thread(name: &str, work: impl Future<Output = ()> + Send + 'static) -> std::io::Result<Handle> {
    let runtime = Builder::new_current_thread().enable_all().thread_name(name).build()?;
    let handle = runtime.handle().clone();
    std::thread::Builder::new().name(name.into()).spawn(move || runtime.block_on(work))?;
    Ok(handle)
}
