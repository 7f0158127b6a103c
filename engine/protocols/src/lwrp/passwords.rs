//! Keeps passwords out of reports, which end up in logs and in the history.

use super::codec::split_verb;
use crate::text::decode;

/// The setting and a few changes of it. More than that on one connection is a script gone wrong.
const MAX_REMEMBERED: usize = 16;

const MASK: &str = "***";

/// Whether an attribute, or a verb, of this name is followed by a password.
pub(super) fn is_secret(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    matches!(name.as_str(), "LOGIN" | "PASS") || name.contains("PASSW") || name.contains("PWD")
}

/// The passwords that went out on a connection. A unit may repeat them in an error.
#[derive(Default)]
pub(super) struct Passwords(Vec<String>);

impl Passwords {
    /// Notes the passwords in a line that is being sent.
    pub fn note(&mut self, line: &str) {
        let (verb, rest) = split_verb(line.as_bytes());
        if !is_secret(&decode(verb)) {
            return;
        }
        for word in decode(rest).split_whitespace() {
            if !self.0.iter().any(|known| known == word) {
                self.0.truncate(MAX_REMEMBERED - 1);
                self.0.push(word.to_owned());
            }
        }
    }

    /// The text without the known passwords, and without whatever follows a word that announces one.
    pub fn hide(&self, text: &str) -> String {
        let mut shown = String::new();
        let mut pieces = text.split_inclusive([' ', '\t', ':']);
        for piece in pieces.by_ref() {
            shown += piece;
            // The plain word is prose, as in "invalid password for this user".
            let word = piece.trim_matches(|c: char| !c.is_ascii_alphanumeric());
            if is_secret(word) && (piece.ends_with(':') || word != "password") {
                break;
            }
        }
        if pieces.next().is_some() {
            shown += MASK;
        }
        // The longest first, since one may be a part of another.
        let mut known: Vec<_> = self.0.iter().collect();
        known.sort_by_key(|password| std::cmp::Reverse(password.len()));
        known.into_iter().fold(shown, |text, password| text.replace(password, "*"))
    }
}
