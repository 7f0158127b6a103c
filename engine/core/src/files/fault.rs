use std::collections::HashSet;
use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Span;

/// Nobody reads more, and a file of noise would otherwise give a fault per line.
const MAX_FAULTS_SHOWN: usize = 200;

/// A line that has one of these before a colon may hold a secret, so is not shown past it.
const SECRET_KEYS: [&str; 6] = ["passw", "token", "secret", "webhook", "authorization", "headers"];

/// Whether a fault keeps the station from loading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It does.
    Error,
    /// It does not, but is probably a mistake.
    Warning,
}

/// Something wrong in a user's file. It shows as rustc shows its errors.
#[derive(Clone, Debug)]
pub struct Fault {
    /// Error or warning.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Where; absent when it concerns no one place.
    pub span: Option<Span>,
    /// What to do about it.
    pub help: Option<String>,
    other_place: Option<Box<(Span, String)>>,
}

impl Fault {
    /// An error that concerns no one place.
    pub fn general(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), span: None, help: None, other_place: None }
    }

    /// Sets the place.
    pub fn at(self, span: Span) -> Self {
        Self { span: Some(span), ..self }
    }

    /// Makes it a warning.
    pub fn warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    /// Says what to do about it.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Points to a second place that has a part in it.
    pub fn see(self, span: &Span, label: impl Into<String>) -> Self {
        Self { other_place: Some(Box::new((span.clone(), label.into()))), ..self }
    }

    /// The place, the message and the help, without the source line.
    pub fn in_one_line(&self) -> String {
        let place = self.span.as_ref().map(|span| format!("{span}: ")).unwrap_or_default();
        let help = self.help.as_ref().map(|help| format!(" ({help})")).unwrap_or_default();
        format!("{place}{}{help}", self.message)
    }

    /// Suggests the candidate closest to what was typed, or lists them if there are few.
    pub fn suggest<S: AsRef<str>>(self, typed: &str, candidates: impl IntoIterator<Item = S>) -> Self {
        let candidates: Vec<S> = candidates.into_iter().collect();
        if let Some(best) = closest(typed, &candidates) {
            return self.help(format!("did you mean `{}`?", best.as_ref()));
        }
        if !(1..=32).contains(&candidates.len()) {
            return self;
        }
        let all: Vec<_> = candidates.iter().map(|candidate| format!("`{}`", candidate.as_ref())).collect();
        self.help(format!("expected one of {}", all.join(", ")))
    }
}

/// The candidate that `typed` is most likely a slip for.
pub fn closest<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let typed = typed.to_lowercase();
    let allowed = (typed.len() / 3).clamp(1, 4);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len().abs_diff(typed.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&typed, &candidate.as_ref().to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let primary = self.span.iter().map(|span| (span, AnnotationKind::Primary, None));
        let other = self.other_place.iter().map(|other| (&other.0, AnnotationKind::Context, Some(&other.1)));
        let snippets = primary.chain(other).map(|(span, kind, label)| {
            let line = span.source().line_range(span.line());
            let text =
                without_secret(&span.source().text()[..line.start], &span.source().text()[line.clone()]);
            let within = |offset: usize| text.floor_char_boundary(offset - line.start);
            let annotation = kind.span(within(span.range().start)..within(span.range().end)).label(label);
            Snippet::source(text).line_start(span.line()).path(span.source().path()).annotation(annotation)
        });
        let group = Group::with_title(level.primary_title(&self.message))
            .elements(snippets)
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Fault {}

/// Masks the rest of the line after a key that holds a secret, keeping every position. `above` is
/// the text before the line, where that key may be.
fn without_secret(above: &str, line: &str) -> String {
    let lower = line.to_ascii_lowercase();
    let indent =
        |line: &str| line.find(|c| !matches!(c, ' ' | '-')).filter(|at| !line[*at..].starts_with('#'));
    let parent = above.lines().rev().find(|other| indent(other).is_some_and(|at| Some(at) < indent(line)));
    let under_key = parent
        .and_then(|parent| parent.trim_start_matches([' ', '-']).split_once(':'))
        .filter(|(key, _)| matches!(*key, "headers" | "webhook" | "password" | "token" | "read_token"))
        .map(|_| line.find(": ").map_or(0, |colon| colon + 1));
    let in_url = line.find("://").map(|at| at + 3).filter(|at| line[*at..].contains('@'));
    let value_start = SECRET_KEYS
        .iter()
        .filter_map(|key| {
            let after_key = lower.find(key)? + key.len();
            let gap = lower[after_key..].find([':', ' ', '\t', '='])?;
            Some(after_key + gap + 1)
        })
        .chain(under_key)
        .chain(in_url)
        .min()
        .unwrap_or(line.len());
    let (shown, hidden) = line.split_at(value_start);
    shown.chars().chain(hidden.bytes().map(|byte| if byte == b' ' { ' ' } else { '*' })).collect()
}

/// All the faults found in a station, so that they can be reported at once.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    shown: Vec<Fault>,
    seen: HashSet<String>,
    ignored: HashSet<String>,
    errors: usize,
}

impl Faults {
    /// Adds a fault, unless it repeats one, as each copy of a repeated rule would.
    pub fn add(&mut self, fault: Fault) {
        if self.ignored.contains(&fault.message) {
            return;
        }
        let is_error = fault.severity == Severity::Error;
        // Warnings leave room, so that an error is always among those shown.
        let room = if is_error { MAX_FAULTS_SHOWN } else { MAX_FAULTS_SHOWN / 2 };
        let fits = self.shown.len() < room;
        if fits && !self.seen.insert(format!("{:?} {}", fault.span, fault.message)) {
            return;
        }
        self.errors += usize::from(is_error);
        if fits {
            self.shown.push(fault);
        }
    }

    /// Leaves out later faults with this message, which only follow from an error already noted.
    pub fn ignore(&mut self, message: String) {
        self.ignored.insert(message);
    }

    /// Adds the faults that another reader found.
    pub fn append(&mut self, other: Self) {
        other.shown.into_iter().for_each(|fault| self.add(fault));
    }

    /// The value; or nothing, keeping the fault.
    pub fn take<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.add(fault)).ok()
    }

    /// How many errors there are.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Whether so many errors are known that looking for more is wasted time.
    pub fn is_full(&self) -> bool {
        self.errors >= MAX_FAULTS_SHOWN
    }

    /// Whether there is neither an error nor a warning.
    pub fn is_empty(&self) -> bool {
        self.shown.is_empty()
    }

    /// The faults, by file and position.
    pub fn sorted(&self) -> Vec<&Fault> {
        let mut faults: Vec<_> = self.shown.iter().collect();
        faults
            .sort_by_key(|fault| fault.span.as_ref().map(|span| (span.source().path(), span.range().start)));
        faults
    }
}

impl From<Fault> for Faults {
    fn from(fault: Fault) -> Self {
        let mut faults = Self::default();
        faults.add(fault);
        faults
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for fault in self.sorted() {
            writeln!(f, "{fault}\n")?;
        }
        if self.is_full() {
            writeln!(f, "note: at most {MAX_FAULTS_SHOWN} faults are shown")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::files::Source;

    #[test]
    fn a_fault_shows_its_place_line_and_suggestion() {
        let source = Source::new("rules/a.yaml", "a:\n  wehn: x\n".into());
        let fault = source.span(5..9).error("unknown key `wehn`").suggest("wehn", ["do", "when"]);
        let shown = fault.to_string();
        for part in
            ["error: unknown key", "rules/a.yaml:2:3", "2 |   wehn: x", "^^^^", "did you mean `when`?"]
        {
            assert!(shown.contains(part), "{shown}");
        }
    }

    #[test]
    fn a_secret_on_the_faulty_line_is_not_shown() {
        let source = Source::new("station.yaml", "n: { driver: lwpr, Password: huntér2 }".into());
        let shown = source.span(13..17).error("unknown driver").to_string();
        assert!(shown.contains("driver: lwpr") && !shown.contains("hunt"), "{shown}");
    }
}
