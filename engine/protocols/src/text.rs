//! Text from devices, which follow no one encoding.

use std::borrow::Cow;

/// UTF-8 if it is valid, else Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

/// The start of an unreadable message, safe to put in a log line.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    const SHOWN: usize = 80;
    let ellipsis = if bytes.len() > SHOWN { "…" } else { "" };
    format!("{}{ellipsis}", bytes[..bytes.len().min(SHOWN)].escape_ascii())
}
