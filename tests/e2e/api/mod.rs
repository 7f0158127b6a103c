//! The HTTP API, the commands that use it, and the dashboard.

mod access;
mod commands;
mod dashboard;
mod description;
mod past;
mod routes;
mod serving;

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::{Finished, Folder, PATIENCE, Process, airlogic, eventually};

const DEVICES: &str = "
timezone: UTC
devices:
  node: { driver: lwrp, host: 192.0.2.10, silence: { for: 100ms } }
  mixer: { driver: xair, host: 192.0.2.30 }
";

const RULES: &str = "\
vars: { armed: false, note: '', count: 0 }
signals: { ready: vars.armed && node.online }
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 200ms
      return_after: manual
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent }
  button: { when: node.gpi1.pin1, if: ready, do: { set: { vars.count: vars.count + 1 } } }
  lamp: { keep: { node.gpo1.pin1: vars.armed } }
  six: { at: '06:00', do: { log: morning } }
";

/// A station on simulators, on a port of its own.
struct Station {
    engine: Process,
    folder: Folder,
    address: String,
}

#[derive(Debug)]
struct Answer {
    status: u16,
    head: String,
    text: String,
    json: Value,
}

impl Station {
    /// With these lines added to `station.yaml`.
    fn start(settings: &str) -> Self {
        let files = [("station.yaml", &*format!("{DEVICES}{settings}\n")), ("rules/main.yaml", RULES)];
        Self::start_in(Folder::with(&files), &[])
    }

    fn start_in(folder: Folder, arguments: &[&str]) -> Self {
        let mut engine =
            Process::start(airlogic(&["run", "--simulate"]).args(arguments).current_dir(folder.path()));
        Self { address: engine.next_address(), engine, folder }
    }

    /// With no token, both devices online, and the studio on air.
    fn settled() -> Self {
        let station = Self::start("");
        station.wait_until("node.online", true);
        station.wait_until("mixer.online", true);
        station.wait_until("node.gpi1.pin1", false);
        station.wait_until("node.input1.silent", false);
        station.wait_until("node.input2.silent", false);
        assert_eq!(station.put("/api/points/rules.air.source", "studio").status, 200);
        station.wait_until("node.dst1.source", 101);
        station
    }

    /// Sends a request, and leaves the answer unread. HTTP/1.0 keeps that free of chunks.
    fn open(&self, line: &str, headers: &[&str], body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut head = vec![format!("{line} HTTP/1.0"), format!("Content-Length: {}", body.len())];
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            head.push(format!("Host: {}", self.address));
        }
        head.extend(headers.iter().map(|header| header.to_string()));
        stream.write_all(format!("{}\r\n\r\n{body}", head.join("\r\n")).as_bytes()).unwrap();
        stream
    }

    fn ask_unchecked(&self, line: &str, headers: &[&str], body: &str) -> Answer {
        let mut bytes = Vec::new();
        // A server that leaves a body unread may reset the connection, after its answer.
        self.open(line, headers, body).read_to_end(&mut bytes).ok();
        let (head, text) = std::str::from_utf8(&bytes).unwrap().split_once("\r\n\r\n").unwrap();
        let json = serde_json::from_str(text).unwrap_or_default();
        Answer { status: head[9..12].parse().unwrap(), head: head.into(), text: text.into(), json }
    }

    /// Every answer in these tests is held against the OpenAPI description.
    fn ask(&self, line: &str, headers: &[&str], body: &str) -> Answer {
        let answer = self.ask_unchecked(line, headers, body);
        description::check(self, line, &answer);
        answer
    }

    #[track_caller]
    fn get(&self, path: &str) -> Value {
        let answer = self.ask(&format!("GET {path}"), &[], "");
        assert_eq!(answer.status, 200, "{answer:?}");
        answer.json
    }

    fn put(&self, path: &str, value: impl Into<Value>) -> Answer {
        self.ask(&format!("PUT {path}"), &[], &json!({ "value": value.into() }).to_string())
    }

    fn post(&self, path: &str) -> Answer {
        self.ask(&format!("POST {path}"), &[], "")
    }

    #[track_caller]
    fn simulate(&self, point: &str, value: bool) {
        assert_eq!(self.put(&format!("/api/simulator/{point}"), value).status, 204);
    }

    #[track_caller]
    fn wait_until(&self, point: &str, value: impl Into<Value>) {
        let value = value.into();
        eventually(&format!("{point} is {value}"), || {
            self.get(&format!("/api/points/{point}"))["value"] == value
        });
    }

    fn command(&self, arguments: &[&str]) -> Finished {
        self.folder.airlogic(&[arguments, &["--url", &self.address]].concat())
    }
}

impl Answer {
    #[track_caller]
    fn assert_error(&self, status: u16, words: &str) {
        assert!(self.status == status && self.json["error"].as_str().unwrap().contains(words), "{self:?}");
    }
}
