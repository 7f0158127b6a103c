//! OSC messages as people type them: `/ch/01/mix/fader 0.75`, or `/meters ,si "/meters/0" 8`.

use airlogic_core::{Value, units};
use rosc::{OscMessage, OscType};

use super::arguments;
use crate::text::{first_word, hex_bytes};

/// Reads an address, then type tags if there are any, then arguments.
pub(crate) fn parse(text: &str) -> Result<OscMessage, String> {
    let text = text.trim();
    arguments::check_text(text)?;
    let (address, rest) = first_word(text);
    check_address(address)?;
    let args = match rest.strip_prefix(',').map(first_word) {
        Some((tags, rest)) => tagged(tags, words(rest)?)?,
        None => words(rest)?.into_iter().map(untagged).collect::<Result<_, _>>()?,
    };
    Ok(OscMessage { addr: address.to_owned(), args })
}

/// Refuses what is not one address.
pub(crate) fn check_point_address(address: &str) -> Result<(), String> {
    check_address(address)?;
    if address.contains(['*', '?', '[', '{']) {
        return Err(format!("`{address}` is a pattern: declare a point for each address"));
    }
    Ok(())
}

/// Refuses what is neither an address nor a pattern.
fn check_address(address: &str) -> Result<(), String> {
    arguments::check_text(address)?;
    if address.starts_with('/') && address.chars().all(|c| c.is_ascii_graphic() && c != '"') {
        return Ok(());
    }
    Err(format!("`{address}` is not an OSC address, which starts with `/` and is plain ASCII with no spaces"))
}

struct Word {
    text: String,
    quoted: bool,
}

fn words(mut text: &str) -> Result<Vec<Word>, String> {
    let mut words = Vec::new();
    while !text.is_empty() {
        let (word, rest) = match text.strip_prefix('"') {
            Some(inside) => quoted(inside)?,
            None => {
                let (word, rest) = first_word(text);
                (Word { text: word.to_owned(), quoted: false }, rest)
            }
        };
        words.push(word);
        text = rest.trim_start();
    }
    Ok(words)
}

/// Reads from just after an opening quote. A backslash takes the next character as it is.
fn quoted(inside: &str) -> Result<(Word, &str), String> {
    let mut text = String::new();
    let mut chars = inside.chars();
    while let Some(c) = chars.next() {
        match c {
            '"' => return Ok((Word { text, quoted: true }, chars.as_str())),
            '\\' => text.extend(chars.next()),
            _ => text.push(c),
        }
    }
    Err(format!("the quote before `{inside}` is not closed"))
}

fn untagged(word: Word) -> Result<OscType, String> {
    if word.quoted {
        return Ok(OscType::String(word.text));
    }
    units::refuse_decimal_comma(&word.text)?;
    match (word.text.as_str(), units::number(&word.text)) {
        ("true", _) => Ok(OscType::Bool(true)),
        ("false", _) => Ok(OscType::Bool(false)),
        (text, Ok(Value::Int(_))) => argument('i', text),
        (text, Ok(_)) => argument('f', text),
        (text, Err(_)) => argument('s', text),
    }
}

fn tagged(tags: &str, words: Vec<Word>) -> Result<Vec<OscType>, String> {
    let mut words = words.into_iter();
    let arguments = tags.chars().map(|tag| match tag {
        'T' | 'F' => Ok(OscType::Bool(tag == 'T')),
        'N' => Ok(OscType::Nil),
        'I' => Ok(OscType::Inf),
        _ => argument(tag, &words.next().ok_or_else(|| format!("`,{tags}` needs more arguments"))?.text),
    });
    let arguments = arguments.collect::<Result<_, _>>()?;
    match words.next() {
        Some(extra) => Err(format!("`,{tags}` has no tag for `{}`", extra.text)),
        None => Ok(arguments),
    }
}

fn argument(tag: char, text: &str) -> Result<OscType, String> {
    let number = || units::number(text).ok();
    let whole = || number()?.as_int();
    let float = || number()?.as_float();
    let (argument, wanted) = match tag {
        's' => return Ok(OscType::String(text.to_owned())),
        'i' => (whole().and_then(|n| n.try_into().ok()).map(OscType::Int), "a whole number of 32 bits"),
        'h' => (whole().map(OscType::Long), "a whole number"),
        'f' => (float().and_then(|n| arguments::float(n).ok()), "a number that fits a 32-bit float"),
        'd' => (float().map(OscType::Double), "a number"),
        'b' => (hex_bytes(text).map(OscType::Blob), "pairs of hex digits"),
        _ => return Err(format!("`{tag}` is not one of the type tags i, f, s, b, h, d, T, F, N and I")),
    };
    argument.ok_or_else(|| format!("expected {wanted}, found `{text}`"))
}
