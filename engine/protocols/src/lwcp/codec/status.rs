//! The global status codes.

use std::fmt;

use super::{Datum, Item};
use crate::text::excerpt;

/// Why a request failed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Status {
    UnknownProperty,
    InvalidValue,
    UnknownObject,
    AuthorizationFailure,
    /// A unit's own code, as it wrote it.
    Other(String),
}

impl Status {
    /// Reads a `$STATUS`, by number or by name. OK is no failure.
    pub(super) fn failure(datum: &Datum) -> Option<Self> {
        if datum.integer() == Some(0) || datum.is("OK") {
            return None;
        }
        let known = [
            (1, Self::UnknownProperty),
            (2, Self::InvalidValue),
            (7, Self::UnknownObject),
            (100, Self::AuthorizationFailure),
        ];
        let found = known
            .into_iter()
            .find(|(code, status)| datum.integer() == Some(*code) || datum.is(status.name()));
        Some(found.map_or_else(|| Self::Other(excerpt(datum.to_string().as_bytes())), |(_, status)| status))
    }

    /// The system item that tells of it.
    pub fn item(&self) -> Item {
        Item::new("STATUS", Datum::word(self.name().to_owned()))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::UnknownProperty => "UNKNOWN_PROPERTY",
            Self::InvalidValue => "INVALID_VALUE",
            Self::UnknownObject => "UNKNOWN_OBJECT",
            Self::AuthorizationFailure => "AUTHORIZATION_FAILURE",
            Self::Other(code) => code,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownProperty => f.write_str("the unit has no such property"),
            Self::InvalidValue => f.write_str("the unit does not take that value"),
            Self::UnknownObject => f.write_str("the unit has no such object"),
            Self::AuthorizationFailure => f.write_str("not authorised: check `user:` and `password:`"),
            Self::Other(code) => write!(f, "the unit answered with status {code}"),
        }
    }
}
