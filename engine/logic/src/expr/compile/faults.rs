//! Rhai's complaints, in the user's own words and at their places in the file.

use airlogic_core::files::Fault;
use airlogic_core::units;
use rhai::Position;

use super::Lowering;

impl Lowering<'_, '_> {
    pub(super) fn syntax_error(&self, error: &rhai::ParseError) -> Fault {
        let lone = |symbol: &str| {
            self.text.split(|c: char| c.is_alphanumeric() || c.is_whitespace()).any(|part| part == symbol)
        };
        let words: Vec<&str> = self.text.split_whitespace().collect();
        let help = if self.text.contains(['“', '”', '‘', '’']) {
            "curly quotes do not quote anything: use straight ones"
        } else if units::refuse_decimal_comma(self.text).is_err() {
            "write a point in place of the decimal comma"
        } else if words.iter().any(|word| ["and", "or", "not"].contains(&word.to_lowercase().as_str())) {
            "write `&&` for and, `||` for or, and `!` for not"
        } else if lone("=") {
            "write `==` to compare"
        } else if self.text.contains('\'') {
            "text in an expression goes in double quotes"
        } else if self.text.contains('$') {
            "`${…}` is for text, and `$name` needs a `for_each` that sets it"
        } else {
            "an expression looks like `node.gpi1.pin1 && mixer.ch1.level > -40dB`"
        };
        let cause = match error.err_type() {
            rhai::ParseErrorType::UnexpectedEOF => "it ends too soon".to_owned(),
            rhai::ParseErrorType::ExprTooDeep => "it is nested too deeply".to_owned(),
            other => self.scanned.atoms.iter().rev().fold(other.to_string(), |cause, atom| {
                cause.replace(&atom.variable, &self.text[atom.range.clone()])
            }),
        };
        self.error_at(error.position(), format!("cannot read this expression: {cause}")).help(help)
    }

    /// An error at the word or symbol that Rhai points to.
    pub(super) fn error_at(&self, position: Position, message: impl Into<String>) -> Fault {
        let start = position
            .position()
            .and_then(|column| self.scanned.code.char_indices().nth(column.checked_sub(1)?));
        let part = start.and_then(|(start, _)| {
            let rest = self.text.get(start..)?;
            Some(self.offset + start..self.offset + start + rest.find([' ', '(', ')']).unwrap_or(rest.len()))
        });
        self.node.span_of(part.unwrap_or_default()).error(message)
    }
}
