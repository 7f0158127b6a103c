//! One socket to a device, whatever its transport.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use airlogic_core::device::{Endpoint, Transport};
use socket2::{Domain, SockRef, Type};
use tokio::net::{TcpStream, UdpSocket};

pub const MAX_DATAGRAM: usize = 65_536;

/// Small, so that a device which stops reading is noticed, and few stale commands lie in wait for it.
const SEND_BUFFER_BYTES: usize = 64 << 10;

pub enum Socket {
    Stream(TcpStream),
    /// With a group, it sends there; otherwise it is connected to its device.
    Datagram {
        socket: UdpSocket,
        group: Option<SocketAddr>,
    },
}

impl Socket {
    /// Looks the name up afresh. `attempt` picks among its addresses, so that a dead one cannot hide a live one.
    pub async fn open(transport: &Transport, attempt: usize) -> io::Result<Self> {
        match transport {
            Transport::Tcp(endpoint) => {
                let stream = TcpStream::connect(&look_up(endpoint, attempt).await?[..]).await?;
                // With nothing listening on a local port, TCP can connect a socket to itself.
                if stream.local_addr()? == stream.peer_addr()? {
                    return Err(io::ErrorKind::ConnectionRefused.into());
                }
                stream.set_nodelay(true)?;
                SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER_BYTES)?;
                Ok(Self::Stream(stream))
            }
            Transport::Udp(endpoint) => {
                let address = *look_up(endpoint, attempt).await?.first().ok_or(io::ErrorKind::NotFound)?;
                let any: SocketAddr = if address.is_ipv4() {
                    (Ipv4Addr::UNSPECIFIED, 0).into()
                } else {
                    (Ipv6Addr::UNSPECIFIED, 0).into()
                };
                let socket = UdpSocket::bind(any).await?;
                socket.connect(address).await?;
                Ok(Self::Datagram { socket, group: None })
            }
            &Transport::Multicast { group, from_devices, to_devices, interface } => Ok(Self::Datagram {
                socket: join_group(group, from_devices, interface)?,
                group: Some((group, to_devices).into()),
            }),
        }
    }

    /// Whether silence means that the other end is gone.
    pub fn expects_answers(&self) -> bool {
        !matches!(self, Self::Datagram { group: Some(_), .. })
    }

    pub async fn readable(&self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.readable().await,
            Self::Datagram { socket, .. } => socket.readable().await,
        }
    }

    pub async fn writable(&self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.writable().await,
            Self::Datagram { socket, .. } => socket.writable().await,
        }
    }

    /// A piece of the stream, or one datagram; nothing if there is none just now.
    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        unless_blocked(match self {
            Self::Stream(stream) => match stream.try_read(buffer) {
                Ok(0) => Err(io::Error::other("it closed the connection")),
                read => read,
            },
            Self::Datagram { socket, .. } => socket.try_recv_from(buffer).map(|(length, _)| length),
        })
    }

    /// Sends part of the stream, or one datagram; nothing if there is no room just now.
    pub fn send(&self, bytes: &[u8]) -> io::Result<Option<usize>> {
        unless_blocked(match self {
            Self::Stream(stream) => stream.try_write(bytes),
            Self::Datagram { socket, group: Some(group) } => socket.try_send_to(bytes, *group),
            Self::Datagram { socket, group: None } => socket.try_send(bytes),
        })
    }

    /// Makes closing it throw away what is unsent, which would otherwise arrive late.
    pub fn abandon(&self) {
        if let Self::Stream(stream) = self {
            SockRef::from(stream).set_linger(Some(std::time::Duration::ZERO)).ok();
        }
    }
}

fn unless_blocked(result: io::Result<usize>) -> io::Result<Option<usize>> {
    match result {
        Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}

async fn look_up(endpoint: &Endpoint, attempt: usize) -> io::Result<Vec<SocketAddr>> {
    let mut addresses: Vec<_> =
        tokio::net::lookup_host((endpoint.host.as_str(), endpoint.port)).await?.collect();
    // The gear speaks IPv4, and over UDP a wrong guess costs a whole `timeout`.
    addresses.sort_by_key(SocketAddr::is_ipv6);
    let first = attempt.checked_rem(addresses.len()).unwrap_or(0);
    addresses.rotate_left(first);
    Ok(addresses)
}

/// A socket that hears a multicast group on `port`, beside any other program that does.
pub fn join_group(group: Ipv4Addr, port: u16, interface: Ipv4Addr) -> io::Result<UdpSocket> {
    let socket = socket2::Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&SocketAddr::from((crate::platform::multicast_bind_address(group), port)).into())?;
    socket.join_multicast_v4(&group, &interface)?;
    socket.set_multicast_if_v4(&interface)?;
    UdpSocket::from_std(socket.into())
}
