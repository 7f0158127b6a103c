//! Values that users write as text: legends, addresses, colours and bitmaps.

use crate::lwcp::codec::{Datum, Name, check_literal};
use crate::text::hex_bytes;

/// Far more than any display or address needs, and well within the limit of a message.
const MAX_TEXT_BYTES: usize = 4096;
/// Each byte takes five on the wire, and the message must stay within its limit.
const MAX_BITMAP_BYTES: usize = 3000;

pub(super) fn literal(text: &str) -> Result<Datum, String> {
    check_literal(text)?;
    if text.len() > MAX_TEXT_BYTES {
        return Err(format!("the text is longer than {MAX_TEXT_BYTES} characters"));
    }
    Ok(Datum::Literal(text.to_owned()))
}

/// A display that keeps the last song's title is worse than one with a `?`, so characters that
/// cannot be sent are replaced.
pub(super) fn displayable(text: &str, line_break: &str) -> Result<Datum, String> {
    let plain = |c| match c {
        '"' | '‘' | '’' | '“' | '”' => '\'',
        '\\' => '|',
        ' '..='~' => c,
        _ if c.is_whitespace() => ' ',
        _ => '?',
    };
    let lines: Vec<String> = text.lines().map(|line| line.chars().map(plain).collect()).collect();
    literal(&lines.join(line_break))
}

/// A stream's address. A number stands for that Livewire channel, and 0 for none.
pub(super) fn address(text: &str) -> Result<Datum, String> {
    match text.trim().parse::<i64>() {
        Ok(0) => literal(""),
        Ok(channel @ 1..=32767) => literal(&format!("239.192.{}.{}", channel / 256, channel % 256)),
        Ok(other) => Err(format!("{other} is not a Livewire channel from 1 to 32767")),
        Err(_) => literal(text.trim()),
    }
}

/// `red`, `#ff0000` or `[255,0,0]`.
pub(super) fn colour(text: &str) -> Result<Datum, String> {
    let text = text.trim();
    if Name::is_valid(text) {
        return Ok(Datum::word(text.to_ascii_uppercase()));
    }
    match text.strip_prefix('#').map_or_else(|| listed_bytes(text), spaced_hex) {
        Some(rgb) if rgb.len() == 3 => {
            Ok(Datum::List(rgb.into_iter().map(|byte| Datum::Int(byte.into())).collect()))
        }
        _ => Err(format!("expected a colour such as RED, #ff0000 or [255,0,0], found {text:?}")),
    }
}

pub(super) fn show_colour(datum: &Datum) -> Option<String> {
    match datum {
        Datum::Word(name) => Some(name.as_str().to_ascii_uppercase()),
        _ => bytes_of(datum).filter(|rgb| rgb.len() == 3).map(|rgb| format!("#{}", hex(&rgb))),
    }
}

/// `707006`, `70 70 06` or `[0x70,0x70,0x06]`. Nothing, or `0`, clears the display.
pub(super) fn bitmap(text: &str) -> Result<Datum, String> {
    match listed_bytes(text).or_else(|| spaced_hex(text)) {
        Some(bytes) if bytes.is_empty() => Ok(Datum::Int(0)),
        Some(bytes) if bytes.len() <= MAX_BITMAP_BYTES => {
            Ok(Datum::List(bytes.into_iter().map(|byte| Datum::Hex(byte.into())).collect()))
        }
        _ => Err(format!("expected up to {MAX_BITMAP_BYTES} bytes in hex, such as `70 70 06`")),
    }
}

pub(super) fn show_bitmap(datum: &Datum) -> Option<String> {
    bytes_of(datum).map(|bytes| hex(&bytes))
}

fn listed_bytes(text: &str) -> Option<Vec<u8>> {
    bytes_of(&text.parse().ok()?)
}

fn bytes_of(datum: &Datum) -> Option<Vec<u8>> {
    match datum {
        Datum::Int(0) => Some(Vec::new()),
        Datum::List(items) => items.iter().map(|item| item.integer()?.try_into().ok()).collect(),
        _ => None,
    }
}

fn spaced_hex(text: &str) -> Option<Vec<u8>> {
    hex_bytes(&text.replace(' ', ""))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
