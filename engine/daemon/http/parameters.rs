//! What follows the `?` of a request.

use std::str::FromStr;

use axum::extract::Query;

use super::error::{ApiError, Reply};

/// As pairs, so that a name may be repeated, and a slip in one gets a suggestion.
pub type Parameters = Query<Vec<(String, String)>>;

pub fn whole_number<T: FromStr>(key: &str, text: &str) -> Reply<T> {
    text.parse()
        .map_err(|_| ApiError::bad_request(format!("`{key}`: expected a whole number, found `{text}`")))
}
