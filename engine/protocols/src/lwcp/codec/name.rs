//! Names and object identifiers, which keep their spelling but compare in any case.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

/// The name of a property, a constant or a system item.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Name(Cow<'static, str>);

impl Name {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is(&self, other: &str) -> bool {
        self.0.eq_ignore_ascii_case(other)
    }

    /// Whether the grammar takes `text` as a name.
    pub fn is_valid(text: &str) -> bool {
        text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(is_name_char)
    }

    fn folded(&self) -> impl Iterator<Item = u8> {
        self.0.bytes().map(|byte| byte.to_ascii_lowercase())
    }
}

pub(super) fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl From<&'static str> for Name {
    fn from(text: &'static str) -> Self {
        Self(text.into())
    }
}

impl From<String> for Name {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.is(&other.0)
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.folded().cmp(other.folded())
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// An object identifier such as `VMIX.SUB#1.IN#5`, without spaces or leading zeros.
///
/// A *shape* is an identifier with its numbers left out: `VMIX.SUB#.IN#`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Object(Name);

impl Object {
    pub fn new(identifier: impl Into<Name>) -> Self {
        Self(identifier.into())
    }

    /// The object of a shape that has these numbers. If they run out, it is the last one's level.
    pub fn of_shape(shape: &str, numbers: &[u32]) -> Self {
        let mut numbers = numbers.iter();
        let levels = shape.split('.').map_while(|level| {
            if level.ends_with('#') {
                Some(format!("{level}{}", numbers.next()?))
            } else {
                Some(level.into())
            }
        });
        Self::new(levels.collect::<Vec<_>>().join("."))
    }

    /// The numbers, padded with zeros, if the object has this shape.
    pub fn numbers_in(&self, shape: &str) -> Option<[u32; 3]> {
        let mut numbers = [0; 3];
        let mut free = numbers.iter_mut();
        let mut levels = self.as_str().split('.');
        for wanted in shape.split('.') {
            let (class, entity) = levels.next()?.split_at_checked(wanted.len())?;
            if !class.eq_ignore_ascii_case(wanted) {
                return None;
            } else if wanted.ends_with('#') {
                *free.next()? = entity.parse().ok()?;
            } else if !entity.is_empty() {
                return None;
            }
        }
        levels.next().is_none().then_some(numbers)
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// The top level: `CH#1001` of `CH#1001.GPI#2`.
    pub fn root(&self) -> Self {
        Self::new(self.as_str().split('.').next().unwrap_or_default().to_owned())
    }

    /// Whether this is `outer`, a part of it, or one of its class.
    pub fn is_within(&self, outer: &str) -> bool {
        self.as_str().split_at_checked(outer.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(outer) && (rest.is_empty() || rest.starts_with(['.', '#']))
        })
    }
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
