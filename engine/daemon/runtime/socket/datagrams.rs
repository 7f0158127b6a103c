//! A UDP socket that is not connected: a peer may speak from any port, and may be absent without error.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use airlogic_core::device::Listen;
use tokio::net::UdpSocket;

use super::{Arrival, unless_blocked};

pub struct Datagrams {
    pub socket: UdpSocket,
    to: Option<SocketAddr>,
    listen: Option<Listen>,
}

impl Datagrams {
    /// Sends to the first of `addresses` that can be reached from where it listens.
    pub async fn open(addresses: &[SocketAddr], listen: Option<&Listen>) -> io::Result<Self> {
        let local = match (listen, addresses.first()) {
            (Some(listen), _) => listen.address,
            (None, Some(to)) => (local_address_for(to.ip()), 0).into(),
            (None, None) => return Err(io::ErrorKind::NotFound.into()),
        };
        let to = addresses.iter().find_map(|to| match (local.ip(), to.ip()) {
            (IpAddr::V6(local), IpAddr::V4(ip)) => {
                local.is_unspecified().then(|| (ip.to_ipv6_mapped(), to.port()).into())
            }
            (local, ip) => (local.is_ipv4() == ip.is_ipv4()).then_some(*to),
        });
        if to.is_none() && !addresses.is_empty() {
            return Err(io::Error::other("one of `host` and `listen` is IPv4, and the other IPv6"));
        }
        Ok(Self { socket: UdpSocket::bind(local).await?, to, listen: listen.cloned() })
    }

    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<Option<Arrival>> {
        let received = match self.socket.try_recv_from(buffer) {
            // Windows tells even an unconnected socket that nobody took its last datagram.
            Err(error) if error.kind() == io::ErrorKind::ConnectionReset => None,
            received => unless_blocked(received)?,
        };
        Ok(received.map(|(length, sender)| match (&self.listen, self.to) {
            (Some(listen), _) if listen.allows(sender.ip()) => Arrival::Bytes(length),
            (Some(_), _) => Arrival::stranger(sender),
            (None, Some(to)) if to.ip() == sender.ip() || to.ip().is_loopback() => Arrival::Bytes(length),
            (None, _) => Arrival::TurnedAway(format!("turned {} away: it is not the `host`", sender.ip())),
        }))
    }

    pub fn send(&self, bytes: &[u8]) -> io::Result<usize> {
        self.to.map_or(Ok(bytes.len()), |to| self.socket.try_send_to(bytes, to))
    }
}

/// A peer on this machine needs no port that is open to others.
fn local_address_for(peer: IpAddr) -> IpAddr {
    match (peer, peer.is_loopback()) {
        (IpAddr::V4(_), true) => Ipv4Addr::LOCALHOST.into(),
        (IpAddr::V4(_), false) => Ipv4Addr::UNSPECIFIED.into(),
        (IpAddr::V6(_), true) => Ipv6Addr::LOCALHOST.into(),
        (IpAddr::V6(_), false) => Ipv6Addr::UNSPECIFIED.into(),
    }
}
