//! One socket to a device, whatever its transport.

mod datagrams;
mod listener;
mod tls;

use std::future::poll_fn;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::time::Duration;

use airlogic_core::device::{ClientId, Endpoint, Transport};
use socket2::{Domain, SockRef, TcpKeepalive, Type};
use tokio::io::Interest;
use tokio::net::{TcpStream, UdpSocket};

use self::datagrams::Datagrams;
use self::listener::Listener;
use self::tls::TlsStream;
use crate::platform::SHORT_READ_EMPTIES;

pub const MAX_DATAGRAM: usize = 65_536;

/// Small, so that a device which stops reading is noticed, and few stale commands lie in wait for it.
const SEND_BUFFER_BYTES: usize = 64 << 10;
/// Systems count these in whole seconds, and refuse very long ones.
const KEEP_ALIVE_PAUSES: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(3600);

/// What a read found. A length is that of the bytes now in the buffer.
pub enum Arrival {
    /// A piece of the stream, or one datagram.
    Bytes(usize),
    Joined(ClientId),
    From(ClientId, usize),
    Left(ClientId),
    /// Who was not let in, and why.
    TurnedAway(String),
}

impl Arrival {
    fn stranger(sender: SocketAddr) -> Self {
        Self::TurnedAway(format!("turned {} away: it is not in `allow:`", sender.ip().to_canonical()))
    }
}

pub enum Socket {
    Stream(TcpStream),
    Tls(Box<TlsStream>),
    Listener(Box<Listener>),
    Unconnected(Datagrams),
    /// With a group, it sends there; otherwise it is connected to its device.
    Datagram {
        socket: UdpSocket,
        group: Option<SocketAddr>,
    },
}

impl Socket {
    /// Looks the name up afresh. `attempt` picks among its addresses, so that a dead one cannot hide a live one.
    pub async fn open(transport: &Transport, attempt: usize, timeout: Duration) -> io::Result<Self> {
        match transport {
            Transport::Tcp(endpoint) => Ok(Self::Stream(connect(endpoint, attempt).await?)),
            Transport::Tls(endpoint, tls) => {
                let stream = connect(endpoint, attempt).await?;
                Ok(Self::Tls(Box::new(TlsStream::handshake(stream, &endpoint.host, tls.clone()).await?)))
            }
            Transport::TcpListener(listen) => {
                Ok(Self::Listener(Box::new(Listener::bind(listen, timeout).await?)))
            }
            Transport::Datagrams { to, listen } => {
                let addresses = match to {
                    Some(endpoint) => look_up(endpoint, attempt).await?,
                    None => Vec::new(),
                };
                Ok(Self::Unconnected(Datagrams::open(&addresses, listen.as_ref()).await?))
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

    /// Whether it carries a stream of bytes, and not datagrams.
    pub fn is_stream(&self) -> bool {
        matches!(self, Self::Stream(_) | Self::Tls(_) | Self::Listener(_))
    }

    pub async fn readable(&self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.readable().await,
            Self::Tls(tls) => tls.readable().await,
            Self::Listener(listener) => poll_fn(|context| listener.poll_readable(context).map(Ok)).await,
            Self::Datagram { socket, .. } | Self::Unconnected(Datagrams { socket, .. }) => {
                socket.readable().await
            }
        }
    }

    pub async fn writable(&self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.writable().await,
            Self::Tls(tls) => tls.stream.writable().await,
            Self::Listener(_) => Ok(()),
            Self::Datagram { socket, .. } | Self::Unconnected(Datagrams { socket, .. }) => {
                socket.writable().await
            }
        }
    }

    /// The next arrival; nothing if there is none just now.
    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<Option<Arrival>> {
        let unless_closed = |length| if length == 0 { Err(closed()) } else { Ok(length) };
        let length = match self {
            Self::Stream(stream) => read_stream(stream, buffer).and_then(unless_closed),
            Self::Tls(tls) => tls.receive(buffer).and_then(unless_closed),
            Self::Listener(listener) => return listener.receive(buffer),
            Self::Datagram { socket, .. } => socket.try_recv_from(buffer).map(|(length, _)| length),
            Self::Unconnected(datagrams) => return datagrams.receive(buffer),
        };
        unless_blocked(length.map(Arrival::Bytes))
    }

    /// Sends part of the stream, or one datagram; nothing if there is no room just now.
    pub fn send(&self, bytes: &[u8]) -> io::Result<Option<usize>> {
        unless_blocked(match self {
            Self::Stream(stream) => stream.try_write(bytes),
            Self::Tls(tls) => tls.send(bytes),
            Self::Listener(listener) => {
                listener.send(bytes);
                Ok(bytes.len())
            }
            Self::Datagram { socket, group: Some(group) } => socket.try_send_to(bytes, *group),
            Self::Datagram { socket, group: None } => socket.try_send(bytes),
            Self::Unconnected(datagrams) => datagrams.send(bytes),
        })
    }

    /// Has the system notice the death of a peer that cannot be probed.
    pub fn watch_peer(&self, timeout: Duration) -> io::Result<()> {
        self.stream().map_or(Ok(()), |stream| watch_peer(stream, timeout))
    }

    /// Makes closing it throw away what is unsent, which would otherwise arrive late.
    pub fn abandon(&self) {
        if let Some(stream) = self.stream() {
            SockRef::from(stream).set_linger(Some(Duration::ZERO)).ok();
        }
    }

    fn stream(&self) -> Option<&TcpStream> {
        match self {
            Self::Stream(stream) => Some(stream),
            Self::Tls(tls) => Some(&tls.stream),
            _ => None,
        }
    }
}

async fn connect(endpoint: &Endpoint, attempt: usize) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(&look_up(endpoint, attempt).await?[..]).await?;
    // With nothing listening on a local port, TCP can connect a socket to itself.
    if stream.local_addr()? == stream.peer_addr()? {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER_BYTES)?;
    Ok(stream)
}

/// Keep-alive, paced like our own probes, so that a dead peer is noticed after about `timeout`.
fn watch_peer(stream: &TcpStream, timeout: Duration) -> io::Result<()> {
    let pause = (timeout / 4).clamp(*KEEP_ALIVE_PAUSES.start(), *KEEP_ALIVE_PAUSES.end());
    let socket = SockRef::from(stream);
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(pause).with_interval(pause).with_retries(3))?;
    crate::platform::limit_retransmission(&socket, pause * 4)
}

fn closed() -> io::Error {
    io::Error::other("it closed the connection")
}

/// Reads what has arrived. A short read has emptied the socket, and to tell the runtime so saves
/// a second system call on every event.
fn read_stream(stream: &TcpStream, buffer: &mut [u8]) -> io::Result<usize> {
    let length = stream.try_read(buffer)?;
    if SHORT_READ_EMPTIES && (1..buffer.len()).contains(&length) {
        stream.try_io(Interest::READABLE, || Err::<(), _>(io::ErrorKind::WouldBlock.into())).ok();
    }
    Ok(length)
}

fn unless_blocked<T>(result: io::Result<T>) -> io::Result<Option<T>> {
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
