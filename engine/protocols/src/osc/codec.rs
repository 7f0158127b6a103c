//! Datagrams to messages and back.
//!
//! `rosc` refuses much that real gear sends, and follows nesting to any depth. So bundles are
//! opened here, and each message is mended before `rosc` sees it.

use rosc::encoder::{encode_into, encode_string};
use rosc::{OscMessage, OscPacket, OscType};

use crate::text;

/// Several times an Ethernet frame, which is all that gear sends at once.
pub(crate) const MAX_DATAGRAM_BYTES: usize = 8192;
/// Of bundles, and of arrays. Both are walked by recursion.
const MAX_DEPTH: usize = 8;

const BUNDLE: &[u8] = b"#bundle\0";
const TIME_TAG_BYTES: usize = 8;

/// Why a datagram is not OSC.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Unreadable {
    #[error("longer than {MAX_DATAGRAM_BYTES} bytes")]
    TooLong,
    #[error("nested more than {MAX_DEPTH} deep")]
    TooDeep,
    #[error("cut short")]
    CutShort,
    #[error("no OSC address")]
    Address,
    #[error("bad type tags")]
    TypeTags,
    #[error("{0}")]
    Argument(String),
}

/// The messages in a datagram, in order. The time tags of bundles are ignored.
pub(crate) fn decode(datagram: &[u8]) -> Result<Vec<OscMessage>, Unreadable> {
    if datagram.len() > MAX_DATAGRAM_BYTES {
        return Err(Unreadable::TooLong);
    }
    let mut messages = Vec::new();
    unpack(datagram, 0, &mut messages)?;
    Ok(messages)
}

/// One message as a datagram. No text in it may hold a NUL: see [`super::arguments::check_text`].
pub(crate) fn encode(address: &str, arguments: impl Into<Vec<OscType>>) -> Vec<u8> {
    let message = OscMessage { addr: address.to_owned(), args: arguments.into() };
    let mut datagram = Vec::new();
    let Ok(_) = encode_into(&OscPacket::Message(message), &mut datagram);
    datagram
}

fn unpack(packet: &[u8], depth: usize, messages: &mut Vec<OscMessage>) -> Result<(), Unreadable> {
    let Some(bundle) = packet.strip_prefix(BUNDLE) else {
        let mended = mend(packet)?;
        let (_, packet) =
            rosc::decoder::decode_udp(&mended).map_err(|error| Unreadable::Argument(error.to_string()))?;
        if let OscPacket::Message(message) = packet {
            messages.push(message);
        }
        return Ok(());
    };
    if depth == MAX_DEPTH {
        return Err(Unreadable::TooDeep);
    }
    let mut rest = Reader(bundle);
    rest.take(TIME_TAG_BYTES)?;
    while !rest.0.is_empty() {
        let size = rest.size()?;
        unpack(rest.take(size)?, depth + 1, messages)?;
    }
    Ok(())
}

/// Supplies a missing slash, type-tag string or padding, and turns Latin-1 into UTF-8.
/// It never supplies data: a number that was cut short would become another number.
fn mend(message: &[u8]) -> Result<Vec<u8>, Unreadable> {
    let mut rest = Reader(message);
    let address = text::decode(rest.string()?);
    if address.is_empty() || address.contains(char::is_control) {
        return Err(Unreadable::Address);
    }
    let mut mended = encode_string(format!("/{}", address.strip_prefix('/').unwrap_or(&address)));

    let tags = if rest.0.iter().all(|byte| *byte == 0) { b"," } else { rest.string()? };
    let tags = std::str::from_utf8(tags).map_err(|_| Unreadable::TypeTags)?;
    mended.extend(encode_string(tags));

    let mut depth = 0;
    for tag in tags.strip_prefix(',').ok_or(Unreadable::TypeTags)?.chars() {
        match tag {
            'i' | 'f' | 'c' | 'r' | 'm' => mended.extend(rest.take(4)?),
            'h' | 'd' | 't' => mended.extend(rest.take(8)?),
            's' => mended.extend(encode_string(text::decode(rest.string()?))),
            'b' => {
                let blob = rest.blob()?;
                mended.extend((blob.len() as u32).to_be_bytes());
                mended.extend(blob);
                mended.resize(mended.len().next_multiple_of(4), 0);
            }
            'T' | 'F' | 'N' | 'I' => {}
            '[' if depth == MAX_DEPTH => return Err(Unreadable::TooDeep),
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            _ => return Err(Unreadable::TypeTags),
        }
    }
    if depth == 0 { Ok(mended) } else { Err(Unreadable::TypeTags) }
}

/// What is left of a packet.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8], Unreadable> {
        self.0.split_off(..count).ok_or(Unreadable::CutShort)
    }

    fn size(&mut self) -> Result<usize, Unreadable> {
        let (size, rest) = self.0.split_first_chunk().ok_or(Unreadable::CutShort)?;
        self.0 = rest;
        Ok(u32::from_be_bytes(*size) as usize)
    }

    fn string(&mut self) -> Result<&'a [u8], Unreadable> {
        let length = self.0.iter().position(|byte| *byte == 0).ok_or(Unreadable::CutShort)?;
        let string = self.take(length)?;
        self.skip(4 - length % 4);
        Ok(string)
    }

    fn blob(&mut self) -> Result<&'a [u8], Unreadable> {
        let size = self.size()?;
        // The size may count padding that was then left off.
        let length = if size == self.0.len().next_multiple_of(4) { self.0.len() } else { size };
        let blob = self.take(length)?;
        self.skip(length.next_multiple_of(4) - length);
        Ok(blob)
    }

    /// Skips padding, which the end of a packet may lack.
    fn skip(&mut self, count: usize) {
        self.0 = self.0.get(count..).unwrap_or_default();
    }
}
