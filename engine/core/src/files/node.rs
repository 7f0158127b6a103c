use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use super::{Fault, Fields, Span};
use crate::{Kind, units};

/// A YAML value and its place. Scalars stay text until a reader knows which type it wants, so
/// `010`, `ON` and `6:00` are never guessed at. Equality ignores the place.
#[derive(Clone, Debug)]
pub struct Node {
    /// What it holds.
    pub content: Content,
    /// Where it stands.
    pub span: Span,
}

/// What a [`Node`] holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// Nothing was written.
    Empty,
    /// A single value.
    Scalar {
        /// As YAML reads it: without quotes, escapes resolved.
        text: String,
        /// Whether it was in quotes or a block.
        quoted: bool,
    },
    /// A list.
    List(Vec<Node>),
    /// Keys and values, in order. The keys are distinct scalars, and merge keys are resolved.
    Map(Vec<(Node, Node)>),
}

impl Node {
    /// An error at this node.
    pub fn error(&self, message: impl Into<String>) -> Fault {
        self.span.error(message)
    }

    /// The text of a single value.
    pub fn text(&self) -> Result<&str, Fault> {
        match &self.content {
            Content::Scalar { text, .. } => Ok(text),
            _ => Err(self.expected("a single value")),
        }
    }

    /// The text of a map's key, which is always a single value.
    pub fn key(&self) -> &str {
        self.text().unwrap_or_default()
    }

    /// Reads a single value with `parse`, whose complaint becomes a fault here.
    pub fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Fault> {
        parse(self.text()?).map_err(|message| self.error(message))
    }

    /// True or false, however spelled.
    pub fn boolean(&self) -> Result<bool, Fault> {
        self.parse(units::boolean)
    }

    /// A duration, which may be zero.
    pub fn duration(&self) -> Result<Duration, Fault> {
        self.parse(units::duration)
    }

    /// A duration of at least `least`.
    pub fn duration_from(&self, least: Duration) -> Result<Duration, Fault> {
        self.parse(|text| units::duration_from(text, least))
    }

    /// A whole number within `range`.
    pub fn integer<T: Copy + Into<i64> + TryFrom<i64>>(&self, range: RangeInclusive<T>) -> Result<T, Fault> {
        let kind = Kind::Integer((*range.start()).into(), (*range.end()).into());
        let number = self.parse(|text| kind.parse(text))?.as_int();
        number.and_then(|number| number.try_into().ok()).ok_or_else(|| self.expected("a whole number"))
    }

    /// One of the given words, in any case.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Fault> {
        let typed = self.text()?;
        let chosen = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(typed));
        chosen.map(|(_, value)| *value).ok_or_else(|| {
            self.error(format!("`{typed}` is not a choice here"))
                .suggest(typed, choices.iter().map(|(word, _)| word))
        })
    }

    /// A name that expressions can use: a letter, then letters, digits and underscores.
    pub fn identifier(&self) -> Result<&str, Fault> {
        let name = self.text()?;
        if name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            return Ok(name);
        }
        Err(self
            .error(format!("`{name}` cannot be a name"))
            .help("a name starts with a letter and has only letters, digits and `_`"))
    }

    /// The items of a list. Anything else counts as a list of one, and nothing as a list of none.
    pub fn items(&self) -> &[Node] {
        match &self.content {
            Content::Empty => &[],
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The entries of a map whose keys the user chooses. Nothing counts as an empty map.
    pub fn entries(&self) -> Result<&[(Node, Node)], Fault> {
        match &self.content {
            Content::Empty => Ok(&[]),
            Content::Map(entries) => Ok(entries),
            _ => Err(self.expected("`key: value` pairs")),
        }
    }

    /// A reader for a map whose keys we choose.
    pub fn fields(&self) -> Result<Fields<'_>, Fault> {
        Ok(Fields::new(self, self.entries()?))
    }

    /// The place of some bytes of this scalar's text. Quotes, escapes and folded lines shift the
    /// text against the file, so the bytes are looked for; failing that, it is the whole node.
    pub fn span_of(&self, part: Range<usize>) -> Span {
        let find = || {
            let text = self.text().ok()?;
            let needle = text.get(part.clone()).filter(|needle| !needle.is_empty())?;
            let earlier = text.get(..part.start)?.matches(needle).count();
            let start = self.span.range().start + self.span.text().match_indices(needle).nth(earlier)?.0;
            Some(self.span.source().span(start..start + needle.len()))
        };
        find().unwrap_or_else(|| self.span.clone())
    }

    fn expected(&self, wanted: &str) -> Fault {
        let found = match self.content {
            Content::Empty => "nothing",
            Content::Scalar { .. } => "a single value",
            Content::List(_) => "a list",
            Content::Map(_) => "`key: value` pairs",
        };
        self.error(format!("expected {wanted}, found {found}"))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.content == other.content
    }
}
