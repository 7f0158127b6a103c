//! Tells whether a rule or a device's settings were edited.
//!
//! Digests are stored, so this is FNV-1a over a fixed form, and must never change: an upgrade
//! would make every schedule look edited.

use airlogic_core::files::{Content, Node};

/// The digest of a map, less the given keys. Comments, quotes and layout do not count.
pub(super) fn digest(map: &Node, without: &[&str]) -> u64 {
    let entries = map.entries().unwrap_or_default().iter().filter(|(key, _)| !without.contains(&key.key()));
    entries.fold(0xcbf2_9ce4_8422_2325, add_entry)
}

fn add_entry(hash: u64, (key, value): &(Node, Node)) -> u64 {
    add_node(add_node(hash, key), value)
}

fn add_node(hash: u64, node: &Node) -> u64 {
    let hash = match &node.content {
        Content::Empty => hash,
        Content::Scalar { text, .. } => add_bytes(add_bytes(hash, b"s"), text.as_bytes()),
        Content::List(items) => items.iter().fold(add_bytes(hash, b"l"), add_node),
        Content::Map(entries) => entries.iter().fold(add_bytes(hash, b"m"), add_entry),
    };
    add_bytes(hash, &[0xff])
}

fn add_bytes(hash: u64, bytes: &[u8]) -> u64 {
    bytes.iter().fold(hash, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3))
}
