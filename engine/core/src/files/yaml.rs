//! The one place that knows the YAML parser: turns its events into [`Node`]s.

use std::collections::HashMap;
use std::sync::Arc;

use granit_parser::{Event, Parser, ScalarStyle, ScanError};

use super::{Content, Fault, Faults, Node, Source, Span};

/// Real rules nest about ten deep. Readers recurse, so this also bounds their stack.
const MAX_DEPTH: usize = 64;

/// What anchors and aliases may copy in one file, counted as text plus [`NODE_WEIGHT`] per value.
const MAX_COPIED_BYTES: usize = 64 << 20;
const NODE_WEIGHT: usize = size_of::<Node>();

/// Parses a file. Several documents in it are read as one map, and an empty file as nothing.
pub fn parse_yaml(source: &Arc<Source>, faults: &mut Faults) -> Option<Node> {
    let mut tree =
        Tree { source, faults, open: Vec::new(), documents: Vec::new(), anchors: HashMap::new(), copied: 0 };
    let root = tree.build();
    faults.take(root)
}

/// A list or map whose end is still to come. A map's keys and values alternate.
struct Open {
    start: usize,
    anchor: usize,
    children: Vec<Node>,
}

struct Tree<'a> {
    source: &'a Arc<Source>,
    faults: &'a mut Faults,
    open: Vec<Open>,
    documents: Vec<Node>,
    anchors: HashMap<usize, Node>,
    copied: usize,
}

impl Tree<'_> {
    fn build(&mut self) -> Result<Node, Fault> {
        for step in Parser::new_from_str(self.source.text()) {
            let (event, place) = step.map_err(|error| self.explain(&error))?;
            let span = self.source.span(place.byte_range().unwrap_or_default());
            if event.tag().is_some() {
                let at = place.tag_start().and_then(|mark| mark.byte_offset()).unwrap_or(span.range().start);
                return Err(unquoted_bang(&self.source.span(at..at + 1)));
            }
            self.handle(event, span)?;
        }
        self.documents.retain(|document| document.content != Content::Empty);
        if self.documents.len() <= 1 {
            return Ok(self
                .documents
                .pop()
                .unwrap_or(Node { content: Content::Empty, span: self.source.span(0..0) }));
        }
        self.join_documents()
    }

    fn handle(&mut self, event: Event<'_>, span: Span) -> Result<(), Fault> {
        match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let quoted = !matches!(style, ScalarStyle::Plain { .. });
                if !quoted && value.starts_with(['“', '”', '‘', '’', '„']) {
                    self.faults.add(curly_quotes(&span));
                }
                let content = match &*value {
                    "" | "~" | "null" if !quoted => Content::Empty,
                    _ => Content::Scalar { text: value.into_owned(), quoted },
                };
                self.attach(Node { content, span }, anchor_id)
            }
            Event::Alias { anchor_id, .. } => {
                let node = self.anchors.get(&anchor_id).cloned();
                let node = node.ok_or_else(|| span.error("an alias cannot stand inside its own anchor"))?;
                self.charge(&node, &span)?;
                self.attach(node, 0)
            }
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                if self.open.len() >= MAX_DEPTH {
                    return Err(too_deep(&span));
                }
                self.open.push(Open { start: span.range().start, anchor: anchor_id, children: Vec::new() });
                Ok(())
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { start, anchor, mut children }) = self.open.pop() else { return Ok(()) };
                let content = if matches!(event, Event::SequenceEnd { .. }) {
                    children.shrink_to_fit();
                    Content::List(children)
                } else {
                    self.map(children)?
                };
                self.attach(Node { content, span: self.source.span(start..span.range().end) }, anchor)
            }
            _ => Ok(()),
        }
    }

    fn attach(&mut self, node: Node, anchor: usize) -> Result<(), Fault> {
        if anchor != 0 {
            self.charge(&node, &node.span)?;
            self.anchors.insert(anchor, node.clone());
        }
        self.open.last_mut().map_or(&mut self.documents, |parent| &mut parent.children).push(node);
        Ok(())
    }

    /// Counts a copy against the limits, which stop a few lines of aliases from filling memory.
    fn charge(&mut self, copy: &Node, place: &Span) -> Result<(), Fault> {
        let (weight, depth) = measure(copy);
        self.copied += weight;
        if self.open.len() + depth > MAX_DEPTH {
            return Err(too_deep(place));
        }
        if self.copied > MAX_COPIED_BYTES {
            return Err(
                place.error(format!("aliases expand past the limit of {} MiB", MAX_COPIED_BYTES >> 20))
            );
        }
        Ok(())
    }

    fn map(&mut self, children: Vec<Node>) -> Result<Content, Fault> {
        let mut entries: Vec<(Node, Node)> = Vec::with_capacity(children.len() / 2);
        let mut merged = Vec::new();
        let mut children = children.into_iter();
        while let (Some(key), Some(value)) = (children.next(), children.next()) {
            let name = key
                .text()
                .map_err(|fault| fault.help("a value that has `{` or `[` in it needs quotes here"))?;
            if name == "<<" {
                for map in value.items() {
                    merged.extend_from_slice(map.entries()?);
                }
            } else if self.splits_a_number(&key) {
                return Err(key
                    .error("a decimal comma ends the value here")
                    .help("write decimals with a point"));
            } else {
                entries.push((key, value));
            }
        }
        let own = entries.len();
        entries.append(&mut merged);
        Ok(Content::Map(self.without_repeats(entries, own)))
    }

    /// In `{ gain: -6,5 }`, YAML reads `5` as a key of its own.
    fn splits_a_number(&self, key: &Node) -> bool {
        let before = &self.source.text().as_bytes()[..key.span.range().start];
        matches!(before, [.., b'0'..=b'9', b',']) && key.key().starts_with(|c: char| c.is_ascii_digit())
    }

    /// Keeps the first of each key. A repeat among the first `own` entries is a fault; the rest
    /// were merged in, and just give way.
    fn without_repeats(&mut self, entries: Vec<(Node, Node)>, own: usize) -> Vec<(Node, Node)> {
        let mut firsts = HashMap::with_capacity(entries.len());
        let mut keep = Vec::with_capacity(entries.len());
        for (index, (key, _)) in entries.iter().enumerate() {
            let first = *firsts.entry(key.key()).or_insert(index);
            if first != index && index < own {
                let fault = key.error(format!("`{}` is given twice", key.key()));
                self.faults.add(fault.see(&entries[first].0.span, "first given here"));
            }
            keep.push(first == index);
        }
        entries.into_iter().zip(keep).filter_map(|(entry, keep)| keep.then_some(entry)).collect()
    }

    /// Joins sections of the same name, as in two documents that each have `rules:`.
    fn join_documents(&mut self) -> Result<Node, Fault> {
        let mut sections: Vec<(Node, Node)> = Vec::new();
        let mut places: HashMap<String, usize> = HashMap::new();
        for document in std::mem::take(&mut self.documents) {
            for (key, value) in document.entries()? {
                let place = *places.entry(key.key().to_owned()).or_insert(sections.len());
                match (sections.get_mut(place).map(|(_, earlier)| &mut earlier.content), &value.content) {
                    (Some(Content::Map(entries)), Content::Map(more)) => entries.extend_from_slice(more),
                    _ => sections.push((key.clone(), value.clone())),
                }
            }
        }
        for (_, section) in &mut sections {
            if let Content::Map(entries) = &mut section.content {
                *entries = self.without_repeats(std::mem::take(entries), usize::MAX);
            }
        }
        Ok(Node {
            content: Content::Map(self.without_repeats(sections, usize::MAX)),
            span: self.source.span(0..0),
        })
    }

    /// Names the usual causes of a syntax error, which the parser only sees the effects of.
    fn explain(&self, error: &ScanError) -> Fault {
        let at = error.marker().byte_offset().unwrap_or_default();
        let span = self.source.span(at..at + 1);
        let line = self.source.line_range(span.line());
        let text = &self.source.text()[line.clone()];
        let mark = |offset: usize| self.source.span(line.start + offset..line.start + offset + 1);
        let indent = &text[..text.len() - text.trim_start().len()];
        if let Some(tab) = indent.find('\t') {
            return mark(tab).error("a tab cannot indent YAML").help("indent with spaces");
        }
        // The parser stumbles only on the line after such a space.
        let nearby = self.source.line_range(span.line() - 1).start..line.end;
        if let Some(space) = self.source.text()[nearby.clone()].find('\u{a0}').map(|at| nearby.start + at) {
            let fault = self
                .source
                .span(space..space + 1)
                .error("this is a non-breaking space, which YAML takes for a letter");
            return fault.help("type an ordinary space in its place");
        }
        if let Some(control) = text.find(|c| ('\u{80}'..='\u{9f}').contains(&c)) {
            return mark(control)
                .error("this file is in an encoding that cannot be read")
                .help("save it as UTF-8");
        }
        if text.starts_with("```") {
            return mark(0)
                .error("this line is Markdown, not YAML")
                .help("remove the lines that start with ```");
        }
        if let Some(quote) = text.find(['“', '”']) {
            return curly_quotes(&mark(quote));
        }
        if let Some(colon) = text.find(": !") {
            return unquoted_bang(&mark(colon + 2));
        }
        let fault = span.error(format!("this is not valid YAML: {}", error.info()));
        if text.contains("${") {
            return fault.help("inside `{ }` or `[ ]`, a value that has `${…}` in it needs quotes");
        }
        fault.help("check the indentation, and put quotes around a value that has `: ` in it or starts with a symbol")
    }
}

/// The weight and depth of a node.
fn measure(node: &Node) -> (usize, usize) {
    let add = |(weight, depth): (usize, usize), child: &Node| {
        let (more, below) = measure(child);
        (weight + more, depth.max(below + 1))
    };
    match &node.content {
        Content::Empty => (NODE_WEIGHT, 0),
        Content::Scalar { text, .. } => (NODE_WEIGHT + text.len(), 0),
        Content::List(items) => items.iter().fold((NODE_WEIGHT, 1), add),
        Content::Map(entries) => {
            entries.iter().flat_map(|(key, value)| [key, value]).fold((NODE_WEIGHT, 1), add)
        }
    }
}

fn too_deep(span: &Span) -> Fault {
    span.error(format!("this is nested deeper than the limit of {MAX_DEPTH}"))
}

fn unquoted_bang(span: &Span) -> Fault {
    span.error("YAML reads an unquoted `!` as a tag, not as \"not\"")
        .help("put the whole condition in quotes, as in \"!mic_live\"")
}

fn curly_quotes(span: &Span) -> Fault {
    span.error("curly quotes do not quote anything in YAML").help("use straight quotes: \" or '")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Node, String> {
        let mut faults = Faults::default();
        let node = parse_yaml(&Source::new("f", text.into()), &mut faults);
        node.filter(|_| faults.is_empty()).ok_or(faults.to_string())
    }

    #[test]
    fn anchors_merge_keys_and_documents_read_as_if_written_out() {
        assert_eq!(parse("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}"), parse("a: {p: 1, q: 2}\nb: {q: 3, p: 1}"));
        assert_eq!(parse("---\nr: {a: 1}\n---\nr: {b: 2}\n...\n---\n"), parse("r: {a: 1, b: 2}"));
        assert_eq!(parse("# nothing\n").unwrap().content, Content::Empty);
    }

    #[test]
    fn slips_are_refused_with_their_cause_and_place() {
        for (text, cause, place) in [
            ("a:\n\tb: 1", "a tab", "f:2:1"),
            ("a:\u{a0}1\nb: 2", "non-breaking space", "f:1:3"),
            ("a: \u{8d}", "encoding", "f:1:4"),
            ("```yaml\na: 1", "Markdown", "f:1:1"),
            ("if: !muted", "unquoted `!`", "f:1:5"),
            ("if: ! muted", "unquoted `!`", "f:1:5"),
            ("if: !a && !b", "unquoted `!`", "f:1:5"),
            ("if: !(a || b)", "unquoted `!`", "f:1:5"),
            ("s: {a: !b}", "unquoted `!`", "f:1:8"),
            ("at: “06:00”", "curly quotes", "f:1:5"),
            ("s: {gain: -6,5}", "decimal comma", "f:1:14"),
            ("a: 1\nb: 2\na: 3", "given twice", "f:3:1"),
            ("r: {a: 1}\n---\nr: {a: 2}", "given twice", "f:3:5"),
            ("s: {a: ${b}}", "needs quotes", "f:1:"),
        ] {
            let shown = parse(text).unwrap_err();
            assert!(shown.contains(cause) && shown.contains(place), "{text}: {shown}");
        }
    }

    #[test]
    fn nesting_and_aliases_are_bounded() {
        assert!(parse(&"[".repeat(100_000)).is_err());
        assert!(parse(&format!("{}{}", "[".repeat(65), "]".repeat(65))).unwrap_err().contains("limit of 64"));
        let mut bomb = "a0: &a0 [x, x, x, x, x, x, x, x]\n".to_owned();
        for level in 1..30 {
            bomb += &format!("a{level}: &a{level} [{}]\n", vec![format!("*a{}", level - 1); 8].join(", "));
        }
        assert!(parse(&bomb).unwrap_err().contains("aliases expand past the limit"));
    }
}
