//! Text with blanks, each of which knows how to keep its value from being taken for syntax.

use std::ops::Range;

use airlogic_core::Value;
use airlogic_core::files::{Content, Fault, Node};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value as Json;

use crate::expr::{Stretch, stretches};
use crate::inspect::Reading;

const RESERVED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Makes a blank from what stands between `${` and `}`: these bytes of this node's text.
pub type ReadBlank<'a, B> = &'a mut dyn FnMut(&Node, Range<usize>) -> Result<B, Fault>;

/// Text in which each `${…}` has become a `B`.
pub struct Stencil<B>(Vec<Piece<B>>);

enum Piece<B> {
    Fixed(String),
    Blank(B, Escape),
}

/// What a blank stands in.
#[derive(Clone, Copy)]
pub enum Escape {
    /// Plain text.
    None,
    /// A header, which a line break would end.
    Line,
    /// A URL or a form.
    Url,
    /// An element or attribute.
    Xml,
    /// Between the quotes of a JSON string.
    JsonText,
    /// The place of a whole JSON value.
    JsonValue,
}

impl<B> Stencil<B> {
    /// Reads a single value.
    pub fn read(node: &Node, escape: Escape, read_blank: ReadBlank<'_, B>) -> Result<Self, Fault> {
        let piece = |stretch| match stretch {
            Stretch::Fixed(fixed) => Ok(Piece::Fixed(fixed.to_owned())),
            Stretch::Blank(place) => Ok(Piece::Blank(read_blank(node, place)?, escape)),
        };
        stretches(node)?.into_iter().map(piece).collect::<Result<_, _>>().map(Self)
    }

    /// Reads any YAML as the JSON that says the same, in the same order.
    pub(super) fn read_json(node: &Node, read_blank: ReadBlank<'_, B>) -> Result<Self, Fault> {
        let mut stencil = Self(Vec::new());
        stencil.add_json(node, read_blank)?;
        Ok(stencil)
    }

    fn add_json(&mut self, node: &Node, read_blank: ReadBlank<'_, B>) -> Result<(), Fault> {
        let comma = |index| if index == 0 { "" } else { "," };
        match &node.content {
            Content::Empty => self.add("null"),
            Content::Scalar { text, quoted: false } if is_json_literal(text) => self.add(text),
            Content::Scalar { .. } => {
                match <[_; 1]>::try_from(Self::read(node, Escape::JsonText, read_blank)?.0) {
                    Ok([Piece::Blank(alone, _)]) => self.0.push(Piece::Blank(alone, Escape::JsonValue)),
                    Ok(fixed) => self.add_json_string(fixed.into()),
                    Err(pieces) => self.add_json_string(pieces),
                }
            }
            Content::List(items) => {
                self.add("[");
                for (index, item) in items.iter().enumerate() {
                    self.add(comma(index));
                    self.add_json(item, read_blank)?;
                }
                self.add("]");
            }
            Content::Map(entries) => {
                self.add("{");
                for (index, (key, value)) in entries.iter().enumerate() {
                    self.add(comma(index));
                    self.add_json_string(Self::read(key, Escape::JsonText, read_blank)?.0);
                    self.add(":");
                    self.add_json(value, read_blank)?;
                }
                self.add("}");
            }
        }
        Ok(())
    }

    fn add_json_string(&mut self, pieces: Vec<Piece<B>>) {
        self.add("\"");
        for piece in pieces {
            match piece {
                Piece::Fixed(text) => self.add(&Escape::JsonText.apply(&text.into())),
                blank => self.0.push(blank),
            }
        }
        self.add("\"");
    }

    fn add(&mut self, text: &str) {
        match self.0.last_mut() {
            Some(Piece::Fixed(fixed)) => fixed.push_str(text),
            _ => self.0.push(Piece::Fixed(text.to_owned())),
        }
    }

    /// The text, with the value of each blank.
    pub fn fill(&self, value_of: &dyn Fn(&B) -> Result<Value, String>) -> Result<String, String> {
        let show = |piece: &Piece<B>| match piece {
            Piece::Fixed(text) => Ok(text.clone()),
            Piece::Blank(blank, escape) => Ok(escape.apply(&value_of(blank)?)),
        };
        self.0.iter().map(show).collect()
    }
}

impl<B> From<&str> for Stencil<B> {
    fn from(fixed: &str) -> Self {
        Self(vec![Piece::Fixed(fixed.to_owned())])
    }
}

impl Escape {
    fn apply(self, value: &Value) -> String {
        let text = value.to_string();
        match self {
            Self::None => text,
            Self::Line => text.replace(char::is_control, " "),
            Self::Url => utf8_percent_encode(&text, RESERVED_IN_URLS).to_string(),
            Self::Xml => [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&apos;")]
                .iter()
                .fold(text, |text, (mark, entity)| text.replace(mark, entity)),
            Self::JsonText => {
                let quoted = Json::from(text).to_string();
                quoted[1..quoted.len() - 1].to_owned()
            }
            Self::JsonValue => serde_json::to_string(&Reading(Some(value.clone()))).unwrap_or_default(),
        }
    }
}

/// By JSON's own rules, so that `on`, `007` and `6:00` stay text.
fn is_json_literal(text: &str) -> bool {
    matches!(serde_json::from_str(text), Ok(Json::Null | Json::Bool(_) | Json::Number(_)))
}
