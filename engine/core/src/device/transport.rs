use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::Path;

use super::{Listen, Tls};
use crate::files::{Fault, Faults, Fields, Node};

/// How bytes reach a device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Transport {
    /// One TCP connection to it.
    Tcp(Endpoint),
    /// The same, with TLS. Its certificate must name the host.
    Tls(Endpoint, Tls),
    /// It calls us, on any number of TCP connections. The link is up for as long as we listen.
    TcpListener(Listen),
    /// Datagrams to it, answered to the port that they came from.
    Udp(Endpoint),
    /// Datagrams one way or both, with no error if nobody takes them.
    Datagrams {
        /// Where ours go.
        to: Option<Endpoint>,
        /// Where its own arrive, and ours leave from. Without this, only the host of `to` is heard.
        listen: Option<Listen>,
    },
    /// Datagrams through a multicast group. Nobody answers a probe there, so the link counts as
    /// alive for as long as the group is joined.
    Multicast {
        /// The group's address.
        group: Ipv4Addr,
        /// The port on which the devices speak.
        from_devices: u16,
        /// The port on which they listen.
        to_devices: u16,
        /// The address of the local interface; unspecified leaves the choice to the system.
        interface: Ipv4Addr,
    },
}

impl Transport {
    /// Whether it carries a stream of bytes, and not datagrams.
    pub fn is_stream(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::Tls(..) | Self::TcpListener(_))
    }

    /// The port that its settings name first, unless it is a multicast group.
    pub fn port(&self) -> Option<u16> {
        match self {
            Self::Tcp(to) | Self::Tls(to, _) | Self::Udp(to) | Self::Datagrams { to: Some(to), .. } => {
                Some(to.port)
            }
            Self::TcpListener(listen) | Self::Datagrams { listen: Some(listen), .. } => {
                Some(listen.address.port())
            }
            Self::Datagrams { .. } | Self::Multicast { .. } => None,
        }
    }

    /// The same, with the relative paths of its files starting from `folder`.
    pub fn within(self, folder: &Path) -> Self {
        match self {
            Self::Tls(endpoint, tls) => Self::Tls(endpoint, tls.within(folder)),
            other => other,
        }
    }
}

/// A name or address, and a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// Looked up again for each connection.
    pub host: String,
    /// The port.
    pub port: u16,
}

impl Endpoint {
    /// Reads `host:` and `port:`.
    pub fn read(fields: &mut Fields<'_>, default_port: u16, faults: &mut Faults) -> Self {
        Self {
            host: fields.required("host", faults, read_host).unwrap_or_default(),
            port: fields.optional("port", faults, |node| node.integer(1..=u16::MAX)).unwrap_or(default_port),
        }
    }
}

fn read_host(node: &Node) -> Result<String, Fault> {
    let host = node.text()?.trim().trim_start_matches('[').trim_end_matches(']');
    let is_address = host.parse::<Ipv4Addr>().is_ok() || host.parse::<Ipv6Addr>().is_ok();
    // The system's resolver would read `192.0.2.010` as octal, and reach another unit.
    let is_name = host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        && host.chars().any(|c| c.is_ascii_alphabetic());
    if is_address || is_name {
        return Ok(host.to_owned());
    }
    Err(node.error(format!("`{host}` is not a host name or address")).help(
        "write it like `192.0.2.10` or `node.example.org`, with no leading zeros; a port goes in `port:`",
    ))
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.host.contains(':') {
            write!(f, "[{}]:{}", self.host, self.port)
        } else {
            write!(f, "{}:{}", self.host, self.port)
        }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(to)
            | Self::Tls(to, _)
            | Self::Udp(to)
            | Self::Datagrams { to: Some(to), listen: None } => to.fmt(f),
            Self::Datagrams { to: Some(to), listen: Some(listen) } => {
                write!(f, "{to} from {}", listen.address)
            }
            Self::TcpListener(listen) | Self::Datagrams { listen: Some(listen), .. } => {
                write!(f, "our own port {}", listen.address)
            }
            Self::Datagrams { to: None, listen: None } => f.write_str("nowhere"),
            Self::Multicast { group, from_devices, .. } => write!(f, "{group}:{from_devices}"),
        }
    }
}
