//! The `mqtt`, `osc` and `text` drivers: on real sockets, and against real peers.

mod manual;
pub mod mosquitto;
mod mqtt;
mod offline;
mod osc;
mod text;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};

use crate::support::Folder;

/// A free port on a loopback address that no other test uses, so that it stays free until it is needed.
fn own_address() -> SocketAddr {
    let ip = Ipv4Addr::new(127, fastrand::u8(1..), fastrand::u8(..), fastrand::u8(1..255));
    TcpListener::bind((ip, 0)).unwrap().local_addr().unwrap()
}

fn host_and_port(address: SocketAddr) -> String {
    format!("host: {}, port: {}", address.ip(), address.port())
}

/// A station with one device, called `peer`.
fn station(settings: &str, rules: &str) -> Folder {
    Folder::station(&[format!("  peer: {{ {settings} }}\n")], rules)
}

/// A rule that logs `<VALUE>` for each change or message of a point.
fn logger(point: &str) -> String {
    format!("log_{point}: {{ changed: peer.{point}, do: {{ log: '{point} <${{event.value}}>' }} }}")
}
