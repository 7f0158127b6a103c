//! Tells whether a rule or a device's settings were edited.
//!
//! Digests are stored, so this is FNV-1a over a fixed form, and must never change: an upgrade
//! would make every schedule look edited.

use std::hash::Hasher;

use airlogic_core::files::{Content, Node};
use fnv::FnvHasher;

/// The digest of a map, less the given keys. Comments, quotes and layout do not count.
pub(super) fn digest(map: &Node, without: &[&str]) -> u64 {
    let mut hasher = FnvHasher::default();
    let entries = map.entries().unwrap_or_default().iter().filter(|(key, _)| !without.contains(&key.key()));
    entries.flat_map(|(key, value)| [key, value]).for_each(|node| add(&mut hasher, node));
    hasher.finish()
}

fn add(hasher: &mut FnvHasher, node: &Node) {
    match &node.content {
        Content::Empty => {}
        Content::Scalar { text, .. } => {
            hasher.write(b"s");
            hasher.write(text.as_bytes());
        }
        Content::List(items) => {
            hasher.write(b"l");
            items.iter().for_each(|item| add(hasher, item));
        }
        Content::Map(entries) => {
            hasher.write(b"m");
            entries.iter().flat_map(|(key, value)| [key, value]).for_each(|node| add(hasher, node));
        }
    }
    hasher.write(&[0xff]);
}
