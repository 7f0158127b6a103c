//! A stream of bytes to packets and back, within our limits.

use bytes::{Buf, Bytes, BytesMut};
use rumqttc::mqttbytes::Error;
use rumqttc::mqttbytes::QoS;
use rumqttc::mqttbytes::v4::{Packet, Publish};

/// As much text as a point holds.
pub(super) const MAX_PAYLOAD_BYTES: usize = 64 << 10;
const MAX_TOPIC_BYTES: usize = 1024;
/// Room for the longest topic and payload, with their lengths and a packet id.
const MAX_PACKET_BYTES: usize = MAX_PAYLOAD_BYTES + MAX_TOPIC_BYTES + 4;

/// Refuses what a broker would close the connection for.
pub(super) fn check_topic(topic: &str) -> Result<(), String> {
    if topic.contains(['+', '#']) {
        Err(format!("`{topic}` has a wildcard, and one topic is needed here"))
    } else if topic.is_empty() || topic.len() > MAX_TOPIC_BYTES {
        Err(format!("a topic has 1 to {MAX_TOPIC_BYTES} bytes"))
    } else if topic.contains(|c: char| {
        c.is_control() || matches!(c, '\u{fdd0}'..='\u{fdef}') || c as u32 & 0xfffe == 0xfffe
    }) {
        Err(format!("{topic:?} holds a character that MQTT forbids"))
    } else {
        Ok(())
    }
}

pub(super) fn check_payload(payload: &str) -> Result<(), String> {
    if payload.len() > MAX_PAYLOAD_BYTES {
        return Err(format!("the payload is longer than {} KiB", MAX_PAYLOAD_BYTES >> 10));
    }
    Ok(())
}

pub(super) fn encode(packet: &Packet) -> Result<BytesMut, String> {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, usize::MAX).map_err(|error| error.to_string())?;
    Ok(bytes)
}

/// At most once: TCP does not lose it, and a command must never be sent late or twice.
pub(super) fn publication(topic: &str, payload: impl Into<Bytes>, retain: bool) -> Publish {
    Publish { retain, ..Publish::from_bytes(topic, QoS::AtMostOnce, payload.into()) }
}

pub(super) enum Frame {
    Packet(Packet),
    /// A message on this topic that is skipped. Hanging up would not do: if retained, it would come again.
    TooLong(Bytes),
}

#[derive(Default)]
pub(super) struct Reader {
    buffer: BytesMut,
    /// What is still to come of a packet that is too long.
    to_skip: usize,
}

impl Reader {
    pub fn feed(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// After an error, the stream is beyond repair.
    pub fn next(&mut self) -> Result<Option<Frame>, String> {
        let skipped = self.to_skip.min(self.buffer.len());
        self.buffer.advance(skipped);
        self.to_skip -= skipped;
        let is_publish = self.buffer.first().is_some_and(|first| first >> 4 == 3);
        match Packet::read(&mut self.buffer, MAX_PACKET_BYTES) {
            Ok(Packet::Publish(message)) if message.payload.len() > MAX_PAYLOAD_BYTES => {
                Ok(Some(Frame::TooLong(message.topic)))
            }
            Ok(packet) => Ok(Some(Frame::Packet(packet))),
            Err(Error::InsufficientBytes(_)) => Ok(None),
            Err(Error::PayloadSizeLimitExceeded(length)) if is_publish => Ok(self.skip_publish(length)),
            Err(error) => Err(error.to_string()),
        }
    }

    /// Starts to skip a message, once its topic has come.
    fn skip_publish(&mut self, length: usize) -> Option<Frame> {
        let header = 2 + self.buffer.iter().skip(1).take_while(|byte| *byte & 0x80 != 0).count();
        let (size, rest) = self.buffer.get(header..)?.split_first_chunk()?;
        let topic = Bytes::copy_from_slice(rest.get(..u16::from_be_bytes(*size).into())?);
        self.to_skip = header + length;
        Some(Frame::TooLong(topic))
    }
}
