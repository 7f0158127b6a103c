//! End-to-end tests: the real binary, real files, and real sockets on loopback.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a test fails by panicking")]

mod alerts;
mod api;
mod drivers;
mod first_use;
mod manual;
mod past;
mod probe;
mod rack;
mod reports;
mod schema;
mod service;
mod standby;
mod support;
mod unattended;
mod uses;
