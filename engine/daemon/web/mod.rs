//! Making HTTP requests.

mod actions;
mod client;
mod exchange;

pub use actions::start_actions;
pub use client::{client_for, is_loopback, read_body, read_trusted, root_cause};
pub use exchange::Exchange;
