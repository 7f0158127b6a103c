//! A TCP port on which a device's clients call us. Each hears all that we send.

use std::cell::RefCell;
use std::io;
use std::net::SocketAddr;
use std::task::{Context, Poll};
use std::time::Duration;

use airlogic_core::device::{ClientId, Listen};
use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};

use super::{Arrival, unless_blocked, watch_peer};

/// Far more than a rack has, and few enough to look at each in turn.
const MAX_CLIENTS: usize = 64;
/// The system holds about this much for a client. One that leaves it all unread is dropped, so
/// that it cannot hold up the others.
const MAX_UNREAD_BYTES: usize = 256 << 10;

pub struct Listener {
    socket: TcpListener,
    listen: Listen,
    timeout: Duration,
    callers: RefCell<Callers>,
}

#[derive(Default)]
struct Callers {
    /// Oldest first, so that messages which each come on a connection of their own keep their order.
    clients: Vec<Client>,
    /// What came of the last call, until it is taken.
    news: Option<io::Result<Arrival>>,
    last_id: u64,
}

struct Client {
    id: ClientId,
    stream: TcpStream,
    address: SocketAddr,
    /// It has left too much unread.
    is_behind: bool,
}

impl Listener {
    pub async fn bind(listen: &Listen, timeout: Duration) -> io::Result<Self> {
        let socket = TcpListener::bind(listen.address).await?;
        Ok(Self { socket, listen: listen.clone(), timeout, callers: RefCell::default() })
    }

    pub fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        let mut callers = self.callers.borrow_mut();
        let is_readable = callers
            .clients
            .iter()
            .any(|client| client.is_behind || client.stream.poll_read_ready(context).is_ready());
        // In a burst of short calls, reading makes room for the rest.
        let is_making_room = is_readable && callers.clients.len() == MAX_CLIENTS;
        if callers.news.is_none()
            && !is_making_room
            && let Poll::Ready(call) = self.socket.poll_accept(context)
        {
            callers.news = match call {
                Ok((stream, address)) => Some(Ok(self.admit(stream, address, &mut callers))),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => None,
                Err(error) => Some(Err(error)),
            };
            return Poll::Ready(());
        }
        if callers.news.is_some() || is_readable { Poll::Ready(()) } else { Poll::Pending }
    }

    fn admit(&self, stream: TcpStream, address: SocketAddr, callers: &mut Callers) -> Arrival {
        let prepare = || {
            stream.set_nodelay(true)?;
            SockRef::from(&stream).set_send_buffer_size(MAX_UNREAD_BYTES)?;
            watch_peer(&stream, self.timeout)
        };
        if !self.listen.allows(address.ip()) {
            return Arrival::stranger(address);
        }
        if callers.clients.len() == MAX_CLIENTS {
            return Arrival::TurnedAway(format!(
                "turned {address} away: there are {MAX_CLIENTS} clients already"
            ));
        }
        if let Err(error) = prepare() {
            return Arrival::TurnedAway(format!("turned {address} away: {error}"));
        }
        callers.last_id += 1;
        let id = ClientId(callers.last_id);
        callers.clients.push(Client { id, stream, address, is_behind: false });
        Arrival::Joined(id)
    }

    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<Option<Arrival>> {
        let Callers { clients, news, .. } = &mut *self.callers.borrow_mut();
        if let Some(news) = news.take() {
            return news.map(Some);
        }
        for (place, client) in clients.iter().enumerate() {
            let id = client.id;
            if client.is_behind {
                let warning = format!("dropped {}: it does not read what it is sent", client.address);
                clients.remove(place);
                *news = Some(Ok(Arrival::Left(id)));
                return Ok(Some(Arrival::TurnedAway(warning)));
            }
            match unless_blocked(client.stream.try_read(buffer)) {
                Ok(None) => {}
                Ok(Some(length @ 1..)) => {
                    if length == buffer.len() {
                        // It floods, so the others go first.
                        clients[place..].rotate_left(1);
                    }
                    return Ok(Some(Arrival::From(id, length)));
                }
                Ok(Some(0)) | Err(_) => {
                    clients.remove(place);
                    return Ok(Some(Arrival::Left(id)));
                }
            }
        }
        Ok(None)
    }

    pub fn send(&self, bytes: &[u8]) {
        for client in self.callers.borrow_mut().clients.iter_mut().filter(|client| !client.is_behind) {
            // Not `try_write`, which takes a new connection for full until the next poll.
            // Any other error shows in the next read, after what the client has still to say.
            if unless_blocked(SockRef::from(&client.stream).send(bytes))
                .is_ok_and(|sent| sent != Some(bytes.len()))
            {
                client.is_behind = true;
                // Makes it readable, which wakes the link.
                SockRef::from(&client.stream).shutdown(std::net::Shutdown::Both).ok();
            }
        }
    }
}
