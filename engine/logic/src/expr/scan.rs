//! Finds the names in an expression, and puts plain variables in their place for Rhai.
//!
//! Rhai would read `node.gpi1.pin1` as properties of a variable, and refuses some words there.

use std::ops::Range;

/// Words that Rhai or we give a meaning of their own in an expression.
const KEYWORDS: [&str; 6] = ["true", "false", "if", "else", "in", "switch"];
const LITERALS: [&str; 4] = ["on", "off", "yes", "no"];

/// Whether an expression could not use this word as the name of a signal or a device.
pub(crate) fn is_reserved(word: &str) -> bool {
    KEYWORDS.iter().chain(&LITERALS).any(|reserved| reserved.eq_ignore_ascii_case(word))
        || matches!(word, "vars" | "rules" | "event")
}

/// Something in an expression that is ours to evaluate.
#[derive(Clone, Debug)]
pub(super) struct Atom {
    /// The variable that stands for it.
    pub variable: String,
    /// Its place in the text; for a call, that of what is between the brackets.
    pub range: Range<usize>,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Name,
    Known,
    Between,
}

pub(super) struct Scanned {
    /// For Rhai: on one line, with each variable as long as what it replaces, where it can be.
    pub code: String,
    pub atoms: Vec<Atom>,
}

pub(super) fn scan(text: &str) -> Scanned {
    let mut scanned = Scanned { code: String::with_capacity(text.len()), atoms: Vec::new() };
    // For each open brace, whether it is the `${` of a backtick string, which goes on after it.
    let mut braces = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let copied = match first {
            '"' | '\'' => quoted_length(rest, first),
            '{' => {
                braces.push(false);
                1
            }
            '}' if braces.pop() != Some(true) => 1,
            '`' | '}' => {
                let end = rest[1..].find('`').map_or(rest.len(), |close| close + 2);
                let opening = rest[..end].find("${");
                braces.extend(opening.map(|_| true));
                opening.map_or(end, |opening| opening + 2)
            }
            _ if first.is_ascii_digit() => {
                at += scanned.number(rest);
                continue;
            }
            _ if first.is_ascii_alphabetic() => {
                at += scanned.word(text, at);
                continue;
            }
            _ => first.len_utf8(),
        };
        scanned.code += &rest[..copied].replace('\n', " ");
        at += copied;
    }
    scanned
}

impl Scanned {
    /// Copies a number, blanking a `dB` after it. Returns the length read.
    fn number(&mut self, rest: &str) -> usize {
        let digits = rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len());
        let after = rest[digits..].trim_start_matches(' ');
        let unit = &after[..word_length(after)];
        if unit.eq_ignore_ascii_case("db") || unit.eq_ignore_ascii_case("dbfs") {
            let length = rest.len() - after.len() + unit.len();
            self.code += &format!("{:length$}", &rest[..digits]);
            return length;
        }
        let length = digits + word_length(&rest[digits..]);
        self.code += &rest[..length];
        length
    }

    /// Copies or replaces the word at `at`. Returns the length read.
    fn word(&mut self, text: &str, at: usize) -> usize {
        let rest = &text[at..];
        let word = &rest[..word_length(rest)];
        let after = rest[word.len()..].trim_start();
        let is_member = text[..at].ends_with('.') && !text[..at].ends_with("..");
        let call = match word {
            "known" => Some(Form::Known),
            "between" => Some(Form::Between),
            _ => None,
        };
        if let (Some(form), false, Some(inside)) = (call, is_member, after.strip_prefix('('))
            && let Some(close) = inside.find(')')
        {
            let start = text.len() - inside.len();
            return self.replace(form, start..start + close, start + close + 1 - at);
        }
        if is_member || KEYWORDS.contains(&word) || after.starts_with(['(', ':']) {
            self.code += word;
            return word.len();
        }
        let length = path_length(rest);
        self.replace(Form::Name, at..at + length, length)
    }

    fn replace(&mut self, form: Form, range: Range<usize>, length: usize) -> usize {
        let variable = format!("{:_<length$}", format!("v{}", self.atoms.len()));
        self.code += &variable;
        self.atoms.push(Atom { variable, range, form });
        length
    }
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len())
}

/// The length of a dotted name, less any method or property of its value at the end.
fn path_length(text: &str) -> usize {
    let mut length = word_length(text);
    while let Some(rest) = text[length..].strip_prefix('.') {
        let (word, after) = rest.split_at(word_length(rest));
        let is_property = matches!(word, "len" | "is_empty") && text[..length].contains('.');
        if word.is_empty() || is_property || after.trim_start().starts_with('(') {
            break;
        }
        length += 1 + word.len();
    }
    length
}

/// The length of the string that `text` starts with, quotes included.
pub(super) fn quoted_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if c == quote && !escaped {
            return at + 1;
        }
        escaped = c == '\\' && !escaped;
    }
    text.len()
}
