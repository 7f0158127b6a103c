//! airlogic's engine: a pure state machine. Events and the time go in; commands and the next
//! deadline come out. It opens no socket and reads no clock, so the daemon and the rule tests run
//! the very same code.
//!
//! [`load`] turns a folder's [`Files`] into a [`Station`], an [`Engine`] runs it, and a [`Bench`]
//! surrounds the engine with a virtual clock and devices.
//!
//! This crate is a part of the `airlogic` program, not a library with a stable interface.

mod calendar;
mod engine;
mod expr;
mod ids;
mod load;
mod points;
mod pretence;
mod replay;
mod script;
mod station;
mod testing;
pub mod web;

pub use calendar::{parse_time, show_time};
pub use engine::inspect;
pub use engine::{
    ALARMS_OF_ACTING, Capture, Lifecycle, Request, Snapshot, Successor, read_stored_value, store_value,
};
pub use engine::{Alarm, AlarmKey, Changes, Engine, Happening, Now, Outputs, Record, Saved, Trust};
pub use ids::DeviceId;
pub use load::{Context, Files, Part, ReadOtherSettings, load};
pub use pretence::Pretence;
pub use replay::{Difference, Findings, Replay, Scope, Sending, Target};
pub use script::Uptime;
pub use station::{PointListing, Station, Unit, Upcoming};
pub use testing::{Bench, Failure, TestReport, TestResult, check_tests, run_tests};
