//! A simulator's sockets.

use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Device, Endpoint, Interest, Transport};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::panel::{Panel, Route};
use crate::runtime::{MAX_DATAGRAM, join_group};

/// A client that leaves this many replies unread is dropped.
const MAX_UNREAD: usize = 4096;
/// After a failure to accept or receive, which would otherwise spin while it lasts.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(50);

/// A simulated device that serves its clients until it is dropped.
pub struct Simulated {
    panel: Panel,
    transport: Transport,
    _tasks: JoinSet<()>,
}

impl Simulated {
    /// Listens at `listen`, or with none, in the device's multicast group.
    pub fn start(device: Arc<dyn Device>, needed: &Interest, listen: Option<SocketAddr>) -> io::Result<Self> {
        let panel = Panel::new(Arc::clone(&device), device.simulator(needed));
        let mut tasks = JoinSet::new();
        tasks.spawn_local(panel.clone().keep_time());
        let endpoint =
            |address: SocketAddr| Endpoint { host: address.ip().to_string(), port: address.port() };
        let transport = match (device.transport(), listen) {
            // Whoever calls whom in earnest, a simulator is called, and without TLS.
            (transport, Some(listen)) if transport.is_stream() => {
                let listener = std::net::TcpListener::bind(listen)?;
                listener.set_nonblocking(true)?;
                let address = listener.local_addr()?;
                tasks.spawn_local(serve_connections(TcpListener::from_std(listener)?, panel.clone()));
                Transport::Tcp(endpoint(address))
            }
            (transport, Some(listen)) => {
                let socket = std::net::UdpSocket::bind(listen)?;
                socket.set_nonblocking(true)?;
                let address = socket.local_addr()?;
                tasks.spawn_local(serve_datagrams(UdpSocket::from_std(socket)?, None, panel.clone()));
                match transport {
                    Transport::Datagrams { .. } => {
                        Transport::Datagrams { to: Some(endpoint(address)), listen: None }
                    }
                    _ => Transport::Udp(endpoint(address)),
                }
            }
            (transport @ Transport::Multicast { group, from_devices, to_devices, interface }, None) => {
                let socket = join_group(group, to_devices, interface)?;
                tasks.spawn_local(serve_datagrams(socket, Some((group, from_devices).into()), panel.clone()));
                transport
            }
            (_, None) => return Err(io::Error::other("this device needs an address to listen on")),
        };
        Ok(Self { panel, transport, _tasks: tasks })
    }

    pub fn panel(&self) -> Panel {
        self.panel.clone()
    }

    /// How a client reaches it.
    pub fn transport(&self) -> &Transport {
        &self.transport
    }
}

async fn serve_connections(listener: TcpListener, panel: Panel) {
    let mut connections = JoinSet::new();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => drop(connections.spawn_local(serve_connection(stream, panel.clone()))),
            Err(_) => tokio::time::sleep(PAUSE_AFTER_ERROR).await,
        }
        while connections.try_join_next().is_some() {}
    }
}

async fn serve_connection(mut stream: TcpStream, panel: Panel) {
    stream.set_nodelay(true).ok();
    let (queue, mut replies) = mpsc::channel(MAX_UNREAD);
    let client = panel.connect(Route::Stream(queue));
    let mut buffer = vec![0; 4096];
    loop {
        tokio::select! {
            biased;
            reply = replies.recv() => match reply {
                Some(reply) if stream.write_all(&reply).await.is_ok() => {}
                _ => break,
            },
            read = stream.read(&mut buffer) => match read {
                Ok(length @ 1..) => panel.receive(client, &buffer[..length]),
                _ => break,
            },
        }
    }
    panel.disconnect(client);
}

/// Answers go to `group` if there is one, and otherwise to whoever asked.
async fn serve_datagrams(socket: UdpSocket, group: Option<SocketAddr>, panel: Panel) {
    let socket = Rc::new(socket);
    if let Some(group) = group {
        panel.client_at(&socket, group);
    }
    let mut buffer = vec![0; MAX_DATAGRAM];
    loop {
        match socket.recv_from(&mut buffer).await {
            Ok((length, sender)) => {
                panel.receive(panel.client_at(&socket, group.unwrap_or(sender)), &buffer[..length])
            }
            Err(_) => tokio::time::sleep(PAUSE_AFTER_ERROR).await,
        }
    }
}
