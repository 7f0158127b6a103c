//! Cuts bytes into messages. A line end closes one, except inside encapsulated data.

use super::{BEGIN_BLOCK, END_BLOCK};

/// The most bytes of a message outside encapsulated data: room for a bitmap of 3,000 bytes.
const MAX_PLAIN_BYTES: usize = 16 * 1024;
/// The most bytes of a whole message: room for a list of some 8,000 sources.
const MAX_MESSAGE_BYTES: usize = 1024 * 1024;

#[derive(Debug, PartialEq)]
pub(crate) enum Frame {
    /// Without its line end.
    Whole(Vec<u8>),
    /// A message passed a limit, and is skipped up to its end.
    TooLong,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Context {
    #[default]
    Plain,
    Quoted,
    Block,
}

#[derive(Debug, Default)]
pub(crate) struct Framer {
    bytes: Vec<u8>,
    plain_bytes: usize,
    context: Context,
    /// How much of the marker that would change the context has just gone by.
    matched: usize,
    skipping: bool,
}

impl Framer {
    /// The messages that end in this piece of a stream.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Frame> {
        bytes.iter().filter_map(|byte| self.take(*byte)).collect()
    }

    /// The messages of a datagram, whose last needs no line end.
    pub fn datagram(bytes: &[u8]) -> Vec<Frame> {
        let mut framer = Self::default();
        let mut frames = framer.feed(bytes);
        frames.extend(framer.finish());
        frames
    }

    /// Whether encapsulated data has begun and not ended.
    pub fn is_in_block(&self) -> bool {
        self.context == Context::Block
    }

    fn take(&mut self, byte: u8) -> Option<Frame> {
        if !self.is_in_block() {
            if matches!(byte, b'\r' | b'\n' | 0) {
                return self.finish();
            }
            self.plain_bytes = self.plain_bytes.saturating_add(1);
        }
        self.context = match (self.context, byte) {
            (Context::Plain, b'"') => {
                self.matched = 0;
                Context::Quoted
            }
            (Context::Quoted, b'"') => Context::Plain,
            (Context::Plain, _) if self.completes(BEGIN_BLOCK, byte) => Context::Block,
            (Context::Block, _) if self.completes(END_BLOCK, byte) => Context::Plain,
            (context, _) => context,
        };
        if self.skipping {
            return None;
        }
        if self.plain_bytes > MAX_PLAIN_BYTES || self.bytes.len() == MAX_MESSAGE_BYTES {
            self.skipping = true;
            self.bytes = Vec::new();
            return Some(Frame::TooLong);
        }
        self.bytes.push(byte);
        None
    }

    fn completes(&mut self, marker: &str, byte: u8) -> bool {
        let continues =
            marker.as_bytes().get(self.matched).is_some_and(|next| next.eq_ignore_ascii_case(&byte));
        self.matched = if continues { self.matched + 1 } else { usize::from(byte == b'%') };
        let complete = self.matched == marker.len();
        if complete {
            self.matched = 0;
        }
        complete
    }

    fn finish(&mut self) -> Option<Frame> {
        let bytes = std::mem::take(self).bytes;
        (!bytes.trim_ascii().is_empty()).then_some(Frame::Whole(bytes))
    }
}
