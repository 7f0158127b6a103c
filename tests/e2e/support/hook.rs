//! A web server that keeps what it is sent.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};

use super::PATIENCE;

pub struct Hook {
    pub url: String,
    calls: Receiver<Call>,
}

/// A request that waits for its answer. Dropping it hangs up.
#[derive(Debug)]
pub struct Call {
    /// The method and the target.
    pub line: String,
    /// By name, in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: String,
    pub stream: TcpStream,
}

impl Hook {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (url, (sender, calls)) = (format!("http://{}", listener.local_addr().unwrap()), channel());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                listen(stream, &sender);
            }
        });
        Self { url, calls }
    }

    #[track_caller]
    pub fn next(&self) -> Call {
        self.calls.recv_timeout(PATIENCE).expect("no request came")
    }

    /// The next request, which is answered with success.
    #[track_caller]
    pub fn accept(&self) -> Call {
        self.next().answer("200 OK")
    }

    #[track_caller]
    pub fn assert_idle(&self) {
        assert!(self.calls.try_recv().is_err(), "a request came");
    }
}

impl Call {
    /// `head` is the status, and any headers after it. The caller may have been killed since.
    pub fn answer(mut self, head: &str) -> Self {
        write!(self.stream, "HTTP/1.1 {head}\r\nContent-Length: 0\r\n\r\n").ok();
        self
    }

    pub fn json(&self) -> serde_json::Value {
        assert_eq!(self.headers["content-type"], "application/json");
        serde_json::from_str(&self.body).unwrap()
    }

    pub fn text(&self) -> String {
        self.json()["text"].as_str().unwrap().to_owned()
    }
}

fn listen(mut stream: TcpStream, calls: &Sender<Call>) -> Option<()> {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).ok()?;
        head.extend(byte);
    }
    let mut headers = [httparse::EMPTY_HEADER; 32];
    let mut request = httparse::Request::new(&mut headers);
    request.parse(&head).ok()?;
    let pair = |header: &httparse::Header| {
        (header.name.to_lowercase(), String::from_utf8_lossy(header.value).into())
    };
    let headers: BTreeMap<String, String> = request.headers.iter().map(pair).collect();
    let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    stream.read_exact(&mut body).ok()?;
    let line = format!("{} {}", request.method?, request.path?);
    calls.send(Call { line, headers, body: String::from_utf8(body).ok()?, stream }).ok()
}
