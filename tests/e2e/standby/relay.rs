//! A TCP proxy that can be cut, and can note what its clients send.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub struct Relay {
    pub address: SocketAddr,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    is_cut: AtomicBool,
    calls: AtomicUsize,
}

impl Relay {
    /// `tap` sees each whole line on its way to `target`.
    pub fn to(target: SocketAddr, tap: impl Fn(&str) + Clone + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { address: listener.local_addr().unwrap(), state: Arc::default() };
        let state = Arc::clone(&relay.state);
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                state.calls.fetch_add(1, Ordering::SeqCst);
                if let Ok(server) = TcpStream::connect(target) {
                    carry(&state, server.try_clone().unwrap(), client.try_clone().unwrap(), |_| {});
                    carry(&state, client, server, tap.clone());
                }
            }
        });
        relay
    }

    /// While it is cut, bytes vanish and neither side is told, as when a cable is pulled.
    pub fn set_cut(&self, is_cut: bool) {
        self.state.is_cut.store(is_cut, Ordering::SeqCst);
    }

    /// How many connections it has been offered.
    pub fn calls(&self) -> usize {
        self.state.calls.load(Ordering::SeqCst)
    }
}

fn carry(state: &Arc<State>, mut from: TcpStream, mut to: TcpStream, tap: impl Fn(&str) + Send + 'static) {
    let state = Arc::clone(state);
    std::thread::spawn(move || {
        let (mut buffer, mut text) = ([0; 16 << 10], String::new());
        to.set_nodelay(true).ok();
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            if !state.is_cut.load(Ordering::SeqCst) {
                text += &String::from_utf8_lossy(&buffer[..length]);
                let whole: String = text.drain(..text.rfind('\n').map_or(0, |end| end + 1)).collect();
                whole.lines().for_each(&tap);
                to.write_all(&buffer[..length]).ok();
            }
        }
        to.shutdown(Shutdown::Both).ok();
    });
}
