//! LWCP's grammar, the same on TCP and UDP and in both directions.

mod datum;
mod frame;
mod message;
mod name;
mod parse;
mod status;
pub(super) mod xml;

pub(super) use datum::{Datum, check_literal};
pub(super) use frame::{Frame, Framer};
pub(super) use message::{Item, Message, Operation, value_of};
pub(super) use name::{Name, Object};
pub(super) use status::Status;

const BEGIN_BLOCK: &str = "%BeginEncap%";
const END_BLOCK: &str = "%EndEncap%";

/// Where `word` first stands in `text`, in any case.
pub(super) fn find_word(text: &[u8], word: &str) -> Option<usize> {
    text.windows(word.len().max(1)).position(|window| window.eq_ignore_ascii_case(word.as_bytes()))
}

/// The next `$TRXI` or `$MSGI`. They wrap, in case a unit keeps them in a signed 32-bit number.
pub(super) fn id_after(id: i64) -> i64 {
    id % i64::from(i32::MAX) + 1
}
