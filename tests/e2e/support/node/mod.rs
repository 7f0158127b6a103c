//! A Livewire node that shares no code with the driver, misbehaves on request, and keeps what it was told.

mod unit;

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, Type};

pub use unit::{Echo, Edge, Manner, Unit};

use super::eventually;

/// Small, as in real gear, so that a node which stops reading is soon full.
const BUFFER_BYTES: usize = 16 << 10;
const READ_BYTES: usize = 4096;

pub struct Node {
    pub port: u16,
    listener: Socket,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    /// The newest connection. Whoever takes both locks takes this one first, so that lines keep their order.
    client: Mutex<Option<TcpStream>>,
    unit: Mutex<Unit>,
    is_gone: AtomicBool,
}

impl Node {
    pub fn start() -> Self {
        let node = Self::absent();
        node.appear();
        node
    }

    /// Has a port, on which connections are refused.
    pub fn absent() -> Self {
        let listener = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        listener.set_recv_buffer_size(BUFFER_BYTES).unwrap();
        listener.set_send_buffer_size(BUFFER_BYTES).unwrap();
        listener.set_tcp_mss(1400).unwrap();
        listener.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into()).unwrap();
        let port = listener.local_addr().unwrap().as_socket().unwrap().port();
        Self { port, listener, shared: Arc::default() }
    }

    pub fn appear(&self) {
        self.listener.listen(16).unwrap();
        let (listener, shared) = (self.listener.try_clone().unwrap(), Arc::clone(&self.shared));
        std::thread::spawn(move || {
            while let Ok((stream, _)) = listener.accept() {
                let shared = Arc::clone(&shared);
                let (stream, connection) = (TcpStream::from(stream), shared.unit.lock().unwrap().connect());
                stream.set_nodelay(true).ok();
                *shared.client.lock().unwrap() = stream.try_clone().ok();
                std::thread::spawn(move || shared.serve(stream, connection));
            }
        });
    }

    /// Its entry under `devices:`, with further settings.
    pub fn device(&self, name: &str, settings: &str) -> String {
        super::device(name, "lwrp", self.port, settings)
    }

    pub fn unit(&self) -> MutexGuard<'_, Unit> {
        self.shared.unit.lock().unwrap()
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, is_so: impl Fn(&Unit) -> bool) {
        eventually(what, || is_so(&self.unit()));
    }

    /// Waits until the newest connection has sent, and had the answer to, a line that starts so.
    #[track_caller]
    pub fn wait_for(&self, start: &str) {
        self.wait_until(start, |unit| unit.lines.iter().any(|(line, _)| line.starts_with(start)));
    }

    #[track_caller]
    pub fn wait_for_output(&self, port: usize, pin: usize, is_active: bool) {
        let what = format!("gpo{port}.pin{pin} is {is_active}");
        self.wait_until(&what, |unit| unit.output(port, pin) == is_active);
    }

    /// Waits, for as long as writes keep coming, until they are exactly these.
    #[track_caller]
    pub fn assert_writes(&self, expected: &[Edge]) {
        let mut seen = 0;
        while seen < expected.len() {
            self.wait_until(&format!("write {seen} of {}", expected.len()), |unit| unit.writes.len() > seen);
            seen = self.unit().writes.len();
        }
        let writes = self.unit().writes.clone();
        let first_wrong = writes.iter().zip(expected).position(|(write, edge)| write != edge);
        assert_eq!((first_wrong, writes.len()), (None, expected.len()));
    }

    /// Changes the unit, and sends what it says of that. This waits while the client does not read.
    pub fn act(&self, change: impl FnOnce(&mut Unit) -> String) {
        let mut client = self.shared.client.lock().unwrap();
        let lines = change(&mut self.unit());
        client.as_mut().map(|client| client.write_all(lines.as_bytes()));
    }

    pub fn say(&self, line: &str) {
        self.act(|_| format!("{line}\r\n"));
    }

    pub fn input(&self, port: usize, pin: usize, is_active: bool) {
        self.act(|unit| unit.set_input((port, pin, is_active)));
    }

    /// Closes an input and opens it again.
    pub fn press(&self, port: usize, pin: usize) {
        self.flood(&[(port, pin, true), (port, pin, false)]);
    }

    /// Sends edges as fast as the client takes them.
    pub fn flood(&self, edges: &[Edge]) {
        for edges in edges.chunks(1000) {
            self.act(|unit| edges.iter().map(|edge| unit.set_input(*edge)).collect());
        }
    }

    /// Resets the connection, and makes `change` before there can be another.
    pub fn reset(&self, change: impl FnOnce(&mut Unit)) {
        let mut client = self.shared.client.lock().unwrap();
        let mut unit = self.unit();
        unit.lines.clear();
        unit.resets = unit.connections;
        change(&mut unit);
        if let Some(stream) = client.take() {
            SockRef::from(&stream).set_linger(Some(Duration::ZERO)).ok();
            stream.shutdown(Shutdown::Read).ok();
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.shared.is_gone.store(true, Ordering::Relaxed);
        self.listener.shutdown(Shutdown::Both).ok();
    }
}

impl Shared {
    fn serve(&self, mut stream: TcpStream, connection: usize) {
        let (mut buffer, mut unread) = ([0; READ_BYTES], String::new());
        while let Ok(length @ 1..) = stream.read(&mut buffer) {
            unread += str::from_utf8(&buffer[..length]).unwrap();
            self.dawdle();
            let _client = self.client.lock().unwrap();
            let whole: String = unread.drain(..unread.rfind('\n').map_or(0, |end| end + 1)).collect();
            let answers: String = {
                let mut unit = self.unit.lock().unwrap();
                if connection <= unit.resets || connection < unit.connections {
                    return;
                }
                whole.lines().map(|line| unit.answer(line)).collect()
            };
            stream.write_all(answers.as_bytes()).ok();
        }
    }

    fn dawdle(&self) {
        let manner = || self.unit.lock().unwrap().manner;
        while manner() == Manner::Deaf && !self.is_gone.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(10));
        }
        if let Manner::Slow(pause) = manner() {
            std::thread::sleep(pause);
        }
    }
}

/// Random edges on the five pins of port 1, which start and end inactive.
pub fn random_edges(count: usize) -> Vec<Edge> {
    let (mut random, mut pins) = (fastrand::Rng::with_seed(93), [false; 6]);
    let mut edges = Vec::new();
    for pin in std::iter::repeat_with(|| random.usize(1..=5)).take(count) {
        pins[pin] ^= true;
        edges.push((1, pin, pins[pin]));
    }
    edges.extend((1..=5).filter(|pin| pins[*pin]).map(|pin| (1, pin, false)));
    edges
}
