//! The engine from outside, on the virtual clock, with the real drivers' catalogues.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a test fails by panicking")]

mod check;
mod echoes;
mod reload;
mod rule_tests;
mod scenarios;
mod script_limits;
mod simulation;
mod spellings;
mod standby;
mod support;
