//! airlogic's drivers. Each has a folder with its codec, point catalogue, client session and
//! simulator, and a line in [`DRIVERS`]. None of them does I/O or reads a clock. Whoever serves
//! a simulator bounds the number of its clients.
//!
//! This crate is a part of the `airlogic` program, not a library with a stable interface.

mod custom;
mod dd8p;
mod declared;
mod detector;
mod echoes;
mod json;
mod keys;
mod lwcp;
mod lwrp;
#[cfg(test)]
mod manual;
mod mqtt;
mod osc;
mod peer;
#[cfg(test)]
mod rig;
mod survey;
mod text;
mod text_lines;
mod xair;

use airlogic_core::device::Driver;

pub use survey::{SURVEYS, Survey};

/// Every driver.
pub static DRIVERS: &[Driver] = &[
    lwrp::DRIVER,
    lwcp::CONSOLE,
    lwcp::MULTICAST,
    xair::XAIR,
    xair::X32,
    dd8p::DRIVER,
    mqtt::DRIVER,
    osc::driver::DRIVER,
    text_lines::DRIVER,
];
