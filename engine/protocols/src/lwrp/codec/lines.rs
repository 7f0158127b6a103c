//! Cuts a stream into lines.

/// Far above the longest row of a real node, which is a few hundred bytes.
pub(in crate::lwrp) const MAX_LINE_BYTES: usize = 8192;

/// A line was longer than [`MAX_LINE_BYTES`].
#[derive(Debug, PartialEq)]
pub(in crate::lwrp) struct TooLong;

#[derive(Debug, Default)]
pub(in crate::lwrp) struct Lines {
    /// The start of a line whose end has not come.
    partial: Vec<u8>,
    /// The present line was too long, and is being dropped.
    skipping: bool,
}

impl Lines {
    /// Hands over each line that `bytes` completes, trimmed, unless it is blank.
    /// A line that arrives in one piece is not copied.
    pub fn feed(&mut self, bytes: &[u8], mut each: impl FnMut(Result<&[u8], TooLong>)) {
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            let is_complete = piece.ends_with(b"\n");
            if self.skipping {
                self.skipping = !is_complete;
            } else if self.partial.len() + piece.len() > MAX_LINE_BYTES {
                self.partial.clear();
                self.skipping = !is_complete;
                each(Err(TooLong));
            } else if is_complete {
                let line = if self.partial.is_empty() {
                    piece
                } else {
                    self.partial.extend_from_slice(piece);
                    &self.partial
                };
                match line.trim_ascii() {
                    [] => {}
                    line => each(Ok(line)),
                }
                self.partial.clear();
            } else {
                self.partial.extend_from_slice(piece);
            }
        }
    }
}
