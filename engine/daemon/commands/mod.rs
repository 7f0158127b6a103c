//! One module for each command.

mod alert;
mod check;
mod history;
mod init;
mod lists;
mod manuals;
mod past;
mod probe;
mod replay;
mod run;
mod sim;
mod test;

pub use alert::Alert;
pub use check::Check;
pub use history::History;
pub use init::Init;
pub use lists::{Points, Upcoming};
pub use manuals::{Completions, Man};
pub use probe::Probe;
pub use replay::Replay;
pub use run::Run;
pub use sim::Sim;
pub use test::Test;
