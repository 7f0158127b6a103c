//! The `airlogic` program.

fn main() {}
