//! `history.db`: every record of the engine, as far back as the limits allow.
//!
//! The [`Recorder`] gathers records on the engine's thread and hands them, in batches, to a thread
//! that writes and prunes the file. A [`Reader`] searches it from any thread or process.

mod database;
mod entry;
mod limits;
mod past;
mod reader;
mod recorder;
mod row;
#[cfg(test)]
mod tests;
mod times;
mod writer;

pub use entry::{Entry, Kind};
pub use limits::Limits;
pub use reader::{Page, Query, Reader};
pub use recorder::Recorder;
pub use times::parse_past_time;

const FILE_NAME: &str = "history.db";
