//! The Lexicon DD-8+ amplifier: JSON over HTTP, on the one connection that it allows.

mod http;
mod json;
mod place;
mod points;
mod session;
mod simulator;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use airlogic_core::Value;
use airlogic_core::device::{
    Catalogue, Device, Driver, Endpoint, Interest, Key, Session, Simulator, Surroundings, Transport,
};
use airlogic_core::files::{Faults, Fields};

use crate::detector::{Detection, Levels};
use crate::text::first_word;
use http::Request;
use points::Points;

const DEFAULT_PORT: u16 = 80;

/// The amplifier's numbers have six decimals, and probably 32 bits.
const PRECISION: f64 = 1e-5;

pub(crate) const DRIVER: Driver = Driver {
    name: "dd8p",
    about: "Lexicon DD-8+ amplifiers",
    configure: |fields, faults| Box::new(Amplifier(Arc::new(Settings::read(fields, faults)))),
};

struct Settings {
    endpoint: Endpoint,
    detection: Detection,
    points: Points,
}

impl Settings {
    fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let endpoint = Endpoint::read(fields, DEFAULT_PORT, faults);
        let points = Points::read(fields, faults);
        let is_output = |name: &str| points.catalogue.key(&format!("{name}.clip")).is_some();
        Self { endpoint, detection: Detection::read(fields, Levels::Fixed, is_output, faults), points }
    }

    fn encode(&self, request: &Request) -> Result<String, String> {
        let host = self.endpoint.to_string();
        request.encode(host.strip_suffix(":80").unwrap_or(&host))
    }
}

/// The text of a `send`: `GET /path`, or `POST /path {json}`.
fn read_request(text: &str) -> Result<Request, String> {
    let (method, rest) = first_word(text);
    let (path, body) = first_word(rest);
    let method = method.to_ascii_uppercase();
    let body = match (method.as_str(), body) {
        ("GET", "") => String::new(),
        ("POST" | "PUT", body) => match json::parse(body.as_bytes()) {
            Ok(object) if object.is_object() => json::write(&object),
            Ok(_) => return Err("the body must be a JSON object".into()),
            Err(error) => return Err(format!("the body is not JSON: {error}")),
        },
        _ => return Err(r#"expected `GET /path` or `POST /path {"field": value}`"#.into()),
    };
    http::check_path(path)?;
    Ok(Request { method, path: path.into(), body })
}

struct Amplifier(Arc<Settings>);

impl Device for Amplifier {
    fn transport(&self) -> Transport {
        Transport::Tcp(self.0.endpoint.clone())
    }

    fn catalogue(&self) -> &Catalogue {
        &self.0.points.catalogue
    }

    // It has no secrets, and only commands change anything.
    fn session(&self, _: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        Ok(Box::new(session::Client::new(Arc::clone(&self.0))))
    }

    fn simulator(&self, _: &Interest) -> Box<dyn Simulator> {
        Box::new(simulator::Unit::new(Arc::clone(&self.0)))
    }

    fn is_exclusive(&self) -> bool {
        true
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        self.0.points.prepare(key, value)
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        self.0.encode(&read_request(text)?).map(drop)
    }

    fn confirms(&self, _: Key, written: &Value, read: &Value) -> bool {
        // A custom point without a type reads true as the 1 that was sent.
        let number = |value: &Value| value.as_bool().map(f64::from).or(value.as_float());
        match (number(written), number(read)) {
            (Some(written), Some(read)) => {
                (written - read).abs() <= PRECISION * written.abs().clamp(1.0, 1000.0)
            }
            _ => written == read,
        }
    }
}
