//! As much HTTP/1.1 as the amplifier speaks: one message at a time, each with a `Content-Length`.

use std::fmt;

use httparse::{EMPTY_HEADER, Header, Status};

/// The amplifier takes only requests shorter than this. We count the headers too.
pub(super) const REQUEST_LIMIT_BYTES: usize = 512;

/// The amplifier's own heads are under 300 bytes; a browser's, to the simulator, under 2000.
const MAX_HEAD_BYTES: usize = 4096;
const MAX_HEADERS: usize = 48;

/// The largest documented resource is under 400 bytes.
pub(super) const MAX_BODY_BYTES: usize = 16 * 1024;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Request {
    pub method: String,
    pub path: String,
    pub body: String,
}

impl Request {
    pub fn get(path: &str) -> Self {
        Self { method: "GET".into(), path: path.into(), body: String::new() }
    }

    pub fn post(path: &str, body: String) -> Self {
        Self { method: "POST".into(), path: path.into(), body }
    }

    pub fn is_read(&self) -> bool {
        self.method == "GET"
    }

    pub fn encode(&self, host: &str) -> Result<String, String> {
        let message = format!("{self} HTTP/1.1\r\nHost: {host}\r\n{}", content(&self.body));
        match message.len() {
            ..REQUEST_LIMIT_BYTES => Ok(message),
            length => {
                Err(format!("the request has {length} bytes, and must stay under {REQUEST_LIMIT_BYTES}"))
            }
        }
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.method, self.path)
    }
}

/// `status` is like `200 OK`.
pub(super) fn encode_response(status: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\nServer: Lexicon Embedded Webserver\r\nConnection: keep-alive\r\n{}",
        content(body)
    )
}

fn content(body: &str) -> String {
    format!("Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

pub(super) fn check_path(path: &str) -> Result<(), String> {
    if path.starts_with('/') && path.chars().all(|c| c.is_ascii_graphic()) {
        return Ok(());
    }
    Err(format!("expected a path such as /output/0, found {path:?}"))
}

/// A request or a response. `T` is its first line.
#[derive(Debug, PartialEq)]
pub(super) struct Message<T> {
    pub start: T,
    /// The other side closes the connection after this.
    pub is_last: bool,
    pub head_bytes: usize,
    /// `None` if it is longer than [`MAX_BODY_BYTES`].
    pub body: Option<Vec<u8>>,
}

/// Cuts a stream into messages. After an error the place in the stream is lost, and so is the connection.
#[derive(Debug, Default)]
pub(super) struct Reader {
    buffer: Vec<u8>,
    /// What is still to come of a body that is too long to keep.
    to_skip: usize,
}

impl Reader {
    pub fn push(&mut self, bytes: &[u8]) {
        let (skipped, kept) = bytes.split_at(self.to_skip.min(bytes.len()));
        self.to_skip -= skipped.len();
        self.buffer.extend_from_slice(kept);
    }

    /// The next whole response, which starts with its status code.
    pub fn response(&mut self) -> Result<Option<Message<u16>>, String> {
        let mut headers = [EMPTY_HEADER; MAX_HEADERS];
        let mut head = httparse::Response::new(&mut headers);
        let parsed = head.parse(self.head());
        let (start, framing) = (head.code.unwrap_or_default(), Framing::read(parsed, head.headers));
        self.take(start, framing?)
    }

    /// The next whole request, which starts with its method and path.
    pub fn request(&mut self) -> Result<Option<Message<[String; 2]>>, String> {
        let mut headers = [EMPTY_HEADER; MAX_HEADERS];
        let mut head = httparse::Request::new(&mut headers);
        let parsed = head.parse(self.head());
        let start = [head.method, head.path].map(|word| word.unwrap_or_default().to_owned());
        let framing = Framing::read(parsed, head.headers)?;
        self.take(start, framing)
    }

    fn head(&self) -> &[u8] {
        &self.buffer[..self.buffer.len().min(MAX_HEAD_BYTES)]
    }

    fn take<T>(&mut self, start: T, framing: Option<Framing>) -> Result<Option<Message<T>>, String> {
        let Some(Framing { head_bytes, body_bytes, is_last }) = framing else {
            let is_too_long = self.buffer.len() >= MAX_HEAD_BYTES;
            return if is_too_long {
                Err(format!("the headers pass {MAX_HEAD_BYTES} bytes"))
            } else {
                Ok(None)
            };
        };
        let end = head_bytes.saturating_add(body_bytes);
        let body = match self.buffer.get(head_bytes..end) {
            _ if body_bytes > MAX_BODY_BYTES => None,
            Some(body) => Some(body.to_vec()),
            None => return Ok(None),
        };
        self.to_skip = end.saturating_sub(self.buffer.len());
        self.buffer.drain(..end - self.to_skip);
        Ok(Some(Message { start, is_last, head_bytes, body }))
    }
}

struct Framing {
    head_bytes: usize,
    body_bytes: usize,
    is_last: bool,
}

impl Framing {
    fn read(parsed: httparse::Result<usize>, headers: &[Header<'_>]) -> Result<Option<Self>, String> {
        let Status::Complete(head_bytes) = parsed.map_err(|error| format!("it is not HTTP: {error}"))? else {
            return Ok(None);
        };
        let header = |name: &str| {
            let header = headers.iter().find(|header| header.name.eq_ignore_ascii_case(name))?;
            Some(String::from_utf8_lossy(header.value.trim_ascii()))
        };
        if header("Transfer-Encoding").is_some() {
            return Err("it has a Transfer-Encoding, which a DD-8+ does not use".into());
        }
        let body_bytes = header("Content-Length").map_or(Ok(0), |length| length.parse());
        Ok(Some(Self {
            head_bytes,
            body_bytes: body_bytes.map_err(|_| "its Content-Length is not a number")?,
            is_last: header("Connection").is_some_and(|value| value.eq_ignore_ascii_case("close")),
        }))
    }
}
