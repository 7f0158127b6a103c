use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Fault;

/// The largest file read. Ten thousand rules take about one megabyte.
pub const MAX_FILE_BYTES: usize = 32 << 20;

/// The text of one file, decoded, with `\n` line ends.
#[derive(Debug, PartialEq)]
pub struct Source {
    path: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    /// A source whose text is already clean.
    pub fn new(path: &str, text: String) -> Arc<Self> {
        let later_lines = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(later_lines).collect();
        Arc::new(Self { path: path.to_owned(), text, line_starts })
    }

    /// Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark,
    /// else Windows-1252; any line ends.
    pub fn decode(path: &str, bytes: &[u8]) -> Result<Arc<Self>, Fault> {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Fault::general(format!(
                "{path} is larger than the limit of {} MiB",
                MAX_FILE_BYTES >> 20
            )));
        }
        let (text, encoding, damaged) = unmarked_encoding(bytes).decode(bytes);
        // Ctrl-Z is the end-of-file mark of old Windows tools.
        let text =
            text.trim_end_matches('\x1a').replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let source = Self::new(path, text);
        match source.text.find(|c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER)) {
            Some(at) => Err(source
                .span(at..at)
                .error(format!("this is not {} text", encoding.name()))
                .help("save the file as plain text, in UTF-8")),
            None => Ok(source),
        }
    }

    /// The path within the station's folder.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The given bytes of this file, moved to the nearest whole characters within it.
    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        let start = self.text.floor_char_boundary(range.start);
        let end = self.text.ceil_char_boundary(range.end.min(self.text.len())).max(start);
        Span { source: Arc::clone(self), range: start..end }
    }

    /// The bytes of a line, counted from 1, without its end.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start = self.line_starts.get(line.saturating_sub(1)).copied().unwrap_or(self.text.len());
        let end = self.line_starts.get(line.max(1)).map_or(self.text.len(), |next| next - 1);
        start..end
    }
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// A stretch of a file. It shows as `file:line:column`.
#[derive(Clone)]
pub struct Span {
    source: Arc<Source>,
    range: Range<usize>,
}

impl Span {
    /// The file.
    pub fn source(&self) -> &Arc<Source> {
        &self.source
    }

    /// The bytes covered.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// The text covered.
    pub fn text(&self) -> &str {
        &self.source.text[self.range()]
    }

    /// The line on which it starts, from 1.
    pub fn line(&self) -> usize {
        self.source.line_starts.partition_point(|start| *start <= self.range.start)
    }

    /// The character of that line at which it starts, from 1.
    pub fn column(&self) -> usize {
        let line_start = self.source.line_range(self.line()).start;
        self.source.text[line_start..self.range.start].chars().count() + 1
    }

    /// An error at this place.
    pub fn error(&self, message: impl Into<String>) -> Fault {
        Fault::general(message).at(self.clone())
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.source.path, self.line(), self.column())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [
            "a: Café\n".as_bytes().to_vec(),
            "\u{feff}a: Café\r\n".as_bytes().to_vec(),
            b"a: Caf\xe9\r".to_vec(),
            utf16("\u{feff}a: Café\r\n", u16::to_le_bytes),
            utf16("\u{feff}a: Café\n", u16::to_be_bytes),
            utf16("a: Café\n", u16::to_le_bytes),
        ] {
            assert_eq!(Source::decode("f", &bytes).unwrap().text(), "a: Café\n");
        }
    }

    #[test]
    fn binary_and_damaged_files_are_refused() {
        assert!(Source::decode("f", b"PK\x03\x04\0\0").is_err());
        assert!(Source::decode("f", b"\xef\xbb\xbfa: Caf\xe9").is_err());
    }

    #[test]
    fn columns_count_characters() {
        let source = Source::new("f", "a\né: x".into());
        assert_eq!(source.span(6..7).to_string(), "f:2:4");
        assert_eq!(source.span(99..100).to_string(), "f:2:5");
    }
}
