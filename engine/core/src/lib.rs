//! What airlogic's engine and its drivers share: values, time, users' files, and the seam
//! between the two.
//!
//! This crate is a part of the `airlogic` program, not a library with a stable interface.

pub mod device;
pub mod files;
mod kind;
mod time;
pub mod units;
mod value;

pub use kind::Kind;
pub use time::{Moment, no_later_than};
pub use value::Value;
