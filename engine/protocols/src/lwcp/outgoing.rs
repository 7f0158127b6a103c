//! What both drivers do with a command: check raw messages, and assume what cannot be read back.

use airlogic_core::device::{Key, Outbox, Report};

use super::PASSWORD;
use super::codec::{Datum, Message};
use super::points::Points;

/// A unit's own limit is not documented. This is ours for a line that arrives.
const MAX_RAW_BYTES: usize = 16 * 1024;

/// The properties of which a display shows only the one last written.
const PICTURES: [&str; 3] = ["TEXT", "ICON", "BITMAP"];

/// Reads the text of a `send`. The complaint does not quote it.
pub(super) fn read_raw(text: &str) -> Result<Message, String> {
    if !text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return Err("an LWCP message is one line of printable ASCII".into());
    }
    if text.len() > MAX_RAW_BYTES {
        return Err(format!("the message is longer than {MAX_RAW_BYTES} bytes"));
    }
    let message: Message =
        text.parse().map_err(|error| format!("{error}; a message looks like `SET FaCH#3 ON_State=ON`"))?;
    if message.properties.iter().any(|property| property.name.is(PASSWORD)) {
        return Err("a sent password would show in logs; use the device's `password:` setting".into());
    }
    Ok(message)
}

/// Reports a point, and any other on its property, as having what was written.
pub(super) fn assume(points: &Points, key: Key, datum: &Datum, out: &mut Outbox) {
    let object = points.object(key);
    let property = &points.binding(key.entry).property;
    if PICTURES.iter().any(|picture| property.is(picture)) {
        let others = PICTURES.iter().filter(|picture| !property.is(picture));
        out.reports.extend(others.flat_map(|other| points.keys(&object, other)).map(Report::Unknown));
    }
    for key in points.keys(&object, property.as_str()) {
        if let Some(value) = points.binding(key.entry).form.decode(datum) {
            out.value(key, value);
        }
    }
    out.end_message();
}
