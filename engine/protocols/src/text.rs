//! Text from devices, which follow no one encoding, and text that users type for them.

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

/// The first word, and what follows it, both without the spaces around them.
pub(crate) fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// The bytes that pairs of hex digits stand for.
pub(crate) fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (pairs, []) = text.as_bytes().as_chunks() else { return None };
    pairs.iter().map(|&[high, low]| u8::try_from(digit(high)? * 16 + digit(low)?).ok()).collect()
}
