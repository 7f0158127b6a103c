//! What docs/reliability.md promises.

mod clock;
mod floods;
mod links;
mod reload;
mod runaways;
#[cfg(target_os = "linux")]
mod soak;
mod state;
mod stopping;
mod storage;
