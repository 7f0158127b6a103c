//! The files that users write: decoding them, reading YAML with positions, and reporting faults.

mod fault;
mod fields;
mod node;
mod secret;
mod source;
mod yaml;

pub use fault::{Fault, Faults, Severity, closest};
pub use fields::Fields;
pub use node::{Content, Node};
pub use secret::Secret;
pub use source::{MAX_FILE_BYTES, Source, Span};
pub use yaml::parse_yaml;
