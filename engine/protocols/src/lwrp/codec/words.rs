//! The grammar that all lines share: words, and `NAME:value` attributes.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take, take_till, take_while1};
use nom::character::complete::{space0, space1};
use nom::combinator::{all_consuming, eof, not, opt, peek, recognize};
use nom::multi::{fold_many0, many0};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use crate::text::decode;

/// Attributes in order, with their names in upper case.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::lwrp) struct Attributes(pub Vec<(String, String)>);

impl Attributes {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    pub fn set(&mut self, name: &str, value: &str) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => value.clone_into(old),
            None => self.0.push((name.to_owned(), value.to_owned())),
        }
    }

    /// Adds `name value name value`, as `IP` has it.
    pub fn add_pairs(&mut self, words: &[String]) {
        let pairs = words.as_chunks().0.iter();
        self.0.extend(pairs.map(|[name, value]| (name.to_ascii_uppercase(), value.clone())));
    }
}

/// A line taken apart. The verb is the first word.
#[derive(Debug, Default, PartialEq)]
pub(in crate::lwrp) struct Words {
    pub words: Vec<String>,
    pub attributes: Attributes,
}

impl Words {
    /// `None` if a quote is left open.
    pub fn read(line: &[u8]) -> Option<Self> {
        let token = (opt(terminated(name, tag(":"))), value);
        let tokens = many0(preceded(not(eof), terminated(token, space0)));
        let (_, tokens) = all_consuming(preceded(space0, tokens)).parse(line).ok()?;
        let mut read = Self::default();
        for (name, value) in tokens {
            // Each value by itself: one row can hold names that were typed in different encodings.
            let value = decode(&value).into_owned();
            match name {
                Some(name) => read.attributes.0.push((decode(name).to_ascii_uppercase(), value)),
                None => read.words.push(value),
            }
        }
        Some(read)
    }
}

fn name(input: &[u8]) -> IResult<&[u8], &[u8]> {
    take_while1(|byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte)).parse(input)
}

fn value(input: &[u8]) -> IResult<&[u8], Vec<u8>> {
    let escape = preceded(tag("\\"), alt((tag("\""), tag("\\"))));
    let piece = alt((escape, is_not("\"\\"), preceded(peek(tag("\\")), take(1usize))));
    let escaped = fold_many0(piece, Vec::new, |mut text, piece: &[u8]| {
        text.extend_from_slice(piece);
        text
    });
    // A unit that does not escape can end a name in a backslash.
    let verbatim = take_till(|byte| byte == b'"').map(Vec::from);
    let source_name = (space1, tag("<"), take_till(|byte| byte == b'>'), tag(">"));
    let bare = recognize((not(tag("\"")), take_till(|byte| b" \t".contains(&byte)), opt(source_name)));
    let closing = || (tag("\""), peek(alt((space1, eof))));
    alt((
        delimited(tag("\""), escaped, closing()),
        delimited(tag("\""), verbatim, closing()),
        bare.map(Vec::from),
    ))
    .parse(input)
}

/// The first word, and what follows the spaces after it.
pub(in crate::lwrp) fn split_verb(line: &[u8]) -> (&[u8], &[u8]) {
    let (verb, rest) = line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()));
    (verb, rest.trim_ascii_start())
}

/// Text as a quoted value that [`Words::read`] gives back, apart from control characters.
pub(in crate::lwrp) fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " "))
}
