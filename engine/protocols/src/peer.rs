//! For drivers that talk to any program at all: how it is reached, and whether it is there.

use std::net::IpAddr;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Endpoint, Listen, Outbox, Report, Surroundings, Transport};
use airlogic_core::files::{Faults, Fields, Node};

/// An echo takes milliseconds, and a person takes longer than this to do the same thing again.
const DEFAULT_ECHO_WINDOW: Duration = Duration::from_millis(500);
/// A simulator learns where to send only from a datagram, and forgets it when it is unplugged.
const HELLO_INTERVAL: Duration = Duration::from_secs(1);

/// `host:`, `port:`, `listen:`, `allow:`, `probe:` and `echo_window:`.
pub(crate) struct Peer {
    pub transport: Transport,
    /// A message that it always answers, as it is sent.
    pub probe: Option<Vec<u8>>,
    /// For this long, one copy of what we sent is taken for an echo.
    pub echo_window: Duration,
}

impl Peer {
    pub fn read(
        fields: &mut Fields<'_>,
        is_stream: bool,
        encode: impl Fn(&str) -> Result<Vec<u8>, String>,
        faults: &mut Faults,
    ) -> Self {
        let (settings, has_host, has_listen) = (fields.node(), fields.has("host"), fields.has("listen"));
        let to = has_host.then(|| Endpoint::read(fields, 0, faults));
        let listen = Listen::read(fields, faults);
        let (port, probe) = (fields.get("port"), fields.get("probe"));
        let fault = match (has_host, has_listen) {
            (false, false) => Some(settings.error("`host:` or `listen:` is missing")),
            (true, true) if is_stream => Some(
                settings
                    .error("over TCP, give `host:` or `listen:`, not both")
                    .help("for both, use two devices"),
            ),
            (true, _) if port.is_none() => Some(settings.error("`port:` is missing")),
            (true, _) => to
                .as_ref()
                .zip(listen.as_ref())
                .and_then(|(to, listen)| conflict(to, listen))
                .map(|why| settings.error(why)),
            (false, true) => port
                .or(probe)
                .map(|node| node.error("this needs `host:`").help("the port to listen on goes in `listen:`")),
        };
        fault.into_iter().for_each(|fault| faults.add(fault));
        Self {
            transport: match (is_stream, to, listen) {
                (true, Some(to), _) => Transport::Tcp(to),
                (true, None, Some(listen)) => Transport::TcpListener(listen),
                (_, to, listen) => Transport::Datagrams { to, listen },
            },
            probe: probe.and_then(|node| faults.take(node.parse(encode))),
            echo_window: fields
                .optional("echo_window", faults, Node::duration)
                .unwrap_or(DEFAULT_ECHO_WINDOW),
        }
    }

    /// Why nothing can be sent, if nothing can.
    pub fn check_sending(&self) -> Result<(), String> {
        match self.transport {
            Transport::Datagrams { to: None, listen: Some(_) } => {
                Err("this device only listens: give it a `host:` to send to".into())
            }
            _ => Ok(()),
        }
    }

    pub fn send(&self, bytes: Vec<u8>, out: &mut Outbox) {
        if self.transport.is_stream() { out.stream.extend(bytes) } else { out.datagrams.push(bytes) }
    }

    pub fn send_probe(&self, out: &mut Outbox) {
        self.probe.iter().for_each(|probe| self.send(probe.clone(), out));
    }
}

/// Datagrams leave from where we listen.
fn conflict(to: &Endpoint, listen: &Listen) -> Option<String> {
    let (own, address) = (listen.address, to.host.parse::<IpAddr>().ok());
    let is_local = to.host == "localhost" || address.is_some_and(|address| address.is_loopback());
    let is_own = match address {
        Some(address) => address == own.ip() || (is_local && own.ip().is_unspecified()),
        None => is_local,
    };
    if is_own && to.port == own.port() {
        return Some(format!("it would send to itself, at {to}"));
    }
    (own.ip().is_loopback() && address.is_some() && !is_local).then(|| {
        format!(
            "{to} cannot be reached from {own}: write `listen: 0.0.0.0:{}` and `allow: {}`",
            own.port(),
            to.host
        )
    })
}

/// A peer is online once it answers its probe, or with no probe, at once.
pub(crate) struct Presence {
    is_online: bool,
    next_hello: Option<Moment>,
}

impl Presence {
    pub fn new(peer: &Peer, surroundings: Surroundings<'_>) -> Self {
        let says_hello = surroundings.simulated && !peer.transport.is_stream();
        Self { is_online: false, next_hello: says_hello.then_some(Moment::START) }
    }

    /// True if it is online at once.
    pub fn start(&mut self, now: Moment, peer: &Peer, out: &mut Outbox) -> bool {
        self.tick(now, out);
        peer.send_probe(out);
        peer.probe.is_none() && self.confirm(out)
    }

    /// Takes it online. True if it was not.
    pub fn confirm(&mut self, out: &mut Outbox) -> bool {
        let is_news = !std::mem::replace(&mut self.is_online, true);
        if is_news {
            out.report(Report::Online);
        }
        is_news
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.next_hello
    }

    pub fn tick(&mut self, now: Moment, out: &mut Outbox) {
        if self.next_hello.is_some_and(|due| due <= now) {
            self.next_hello = Some(now + HELLO_INTERVAL);
            out.datagrams.push(Vec::new());
        }
    }
}
