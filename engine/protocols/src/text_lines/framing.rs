//! Where one line ends and the next begins.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::ClientId;
use airlogic_core::files::{Faults, Fields};

use crate::text;

/// Room for a track's metadata as XML or JSON.
pub(super) const MAX_LINE_BYTES: usize = 8192;
const MAX_END_BYTES: usize = 32;
/// Longer than TCP takes to send a lost segment again, so that a line is not cut in two.
const PAUSE_WITHIN_LINE: Duration = Duration::from_millis(500);
/// Where no line has an end, every one waits for this.
const PAUSE_WITHOUT_ENDS: Duration = Duration::from_millis(50);

/// `line_end:` and `pause:`.
pub(super) struct Framing {
    end: String,
    /// After this long with no more, what has come is a line.
    pause: Duration,
}

impl Framing {
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let end = fields
            .optional("line_end", faults, |node| node.parse(parse_end))
            .unwrap_or_else(|| "\r\n".into());
        let pause = fields.optional("pause", faults, |node| node.duration_from(Duration::from_millis(1)));
        Self {
            pause: pause.unwrap_or(if end.is_empty() { PAUSE_WITHOUT_ENDS } else { PAUSE_WITHIN_LINE }),
            end,
        }
    }

    /// Text that is filled in from elsewhere must not become a second command.
    pub fn encode(&self, line: &str) -> Result<Vec<u8>, String> {
        let whole = format!("{line}{}", self.end);
        if line.len() > MAX_LINE_BYTES {
            Err(format!("the line is longer than {MAX_LINE_BYTES} bytes"))
        } else if whole.is_empty() {
            Err("there is nothing to send".into())
        } else if line.contains(['\r', '\n'])
            || (!self.end.is_empty() && whole.find(&self.end) != Some(line.len()))
        {
            Err(format!("{line:?} holds a line end; the driver adds one itself"))
        } else {
            Ok(whole.into_bytes())
        }
    }

    /// The length of the line end that `bytes` finish with. Gear mixes CR and LF, so either will do for both.
    fn end_of(&self, bytes: &[u8]) -> Option<usize> {
        match self.end.as_str() {
            "" => None,
            "\r" | "\n" | "\r\n" => matches!(bytes.last(), Some(b'\r' | b'\n')).then_some(1),
            end => bytes.ends_with(end.as_bytes()).then_some(end.len()),
        }
    }
}

fn parse_end(text: &str) -> Result<String, String> {
    Ok(match text.to_ascii_lowercase().as_str() {
        "crlf" => "\r\n",
        "lf" => "\n",
        "cr" => "\r",
        "none" => "",
        // A mistyped word, or an escape outside double quotes, would be sent as it stands.
        word if word.len() > MAX_END_BYTES
            || word.contains('\\')
            || word.chars().all(|c| c.is_alphabetic() || " +".contains(c)) =>
        {
            return Err(format!(
                "expected crlf, lf, cr, none, or characters in double quotes such as \"!\", found `{text}`"
            ));
        }
        _ => text,
    }
    .to_owned())
}

/// A line as it is heard: without the stray ends and padding around it.
pub(super) fn tidy(line: &str) -> &str {
    line.trim_matches(['\r', '\n', '\0'])
}

/// A line, or the complaint about one that was too long.
pub(super) type Heard = Result<String, String>;

/// The line that each client has begun.
#[derive(Default)]
pub(super) struct Lines(BTreeMap<ClientId, Begun>);

#[derive(Default)]
struct Begun {
    bytes: Vec<u8>,
    /// The complaint, once the line has outgrown its bound.
    overflow: Option<String>,
    due: Moment,
}

impl Lines {
    /// The lines that these bytes complete.
    pub fn feed(&mut self, now: Moment, client: ClientId, bytes: &[u8], framing: &Framing) -> Vec<Heard> {
        let (mut begun, mut heard) = (self.0.remove(&client).unwrap_or_default(), Vec::new());
        for &byte in bytes {
            begun.bytes.push(byte);
            if let Some(end) = framing.end_of(&begun.bytes) {
                begun.bytes.truncate(begun.bytes.len() - end);
                heard.extend(std::mem::take(&mut begun).finish());
            } else if begun.bytes.len() > MAX_LINE_BYTES + MAX_END_BYTES {
                begun.overflow.get_or_insert_with(|| too_long(&begun.bytes));
                // What stays may be the start of the line's end.
                begun.bytes.drain(..MAX_LINE_BYTES);
            }
        }
        if !begun.bytes.is_empty() {
            self.0.insert(client, Begun { due: now + framing.pause, ..begun });
        }
        heard
    }

    /// The line that a client has begun, which now has its end.
    pub fn finish(&mut self, client: ClientId) -> Option<Heard> {
        self.0.remove(&client)?.finish()
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.0.values().map(|begun| begun.due).min()
    }

    /// The lines whose clients have paused.
    pub fn take_due(&mut self, now: Moment) -> Vec<(ClientId, Heard)> {
        let due = self.0.extract_if(.., |_, begun| begun.due <= now);
        due.filter_map(|(client, begun)| Some((client, begun.finish()?))).collect()
    }
}

impl Begun {
    /// An empty line is none.
    fn finish(self) -> Option<Heard> {
        let overflow =
            self.overflow.or_else(|| (self.bytes.len() > MAX_LINE_BYTES).then(|| too_long(&self.bytes)));
        match (overflow, tidy(&text::decode(&self.bytes))) {
            (Some(complaint), _) => Some(Err(complaint)),
            (None, "") => None,
            (None, line) => Some(Ok(line.to_owned())),
        }
    }
}

fn too_long(start: &[u8]) -> String {
    format!("longer than {MAX_LINE_BYTES} bytes: {}", text::excerpt(start))
}
