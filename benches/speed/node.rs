//! A Livewire node that does as little as it can, so that it is not what is measured.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

/// A pin going active or inactive. Ports count from 1 and pins from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub port: usize,
    pub pin: usize,
    pub is_active: bool,
}

/// The five pins of each port, as bits.
struct Ports(Vec<u8>);

impl Ports {
    fn apply(&mut self, edge: Edge) {
        self.0[edge.port] = self.0[edge.port] & !(1 << edge.pin) | u8::from(edge.is_active) << edge.pin;
    }

    /// Appends an indication, with `moved` as a transition.
    fn indicate(&self, verb: &str, port: usize, moved: Option<usize>, out: &mut Vec<u8>) {
        write!(out, "{verb} {port} ").unwrap();
        let letter = |pin| {
            [[b'h', b'l'], [b'H', b'L']][usize::from(moved == Some(pin))]
                [usize::from(self.0[port] >> pin & 1)]
        };
        out.extend((0..5).map(letter).chain(*b"\r\n"));
    }
}

struct Shared {
    inputs: Mutex<Ports>,
    client: OnceLock<Mutex<TcpStream>>,
}

pub struct Node {
    pub port: u16,
    /// The writes that it is sent, as they were read together, and when.
    pub writes: Receiver<(Instant, Vec<Edge>)>,
    /// How many of its ports the edges go round.
    pub busy_ports: usize,
    shared: Arc<Shared>,
    edges_made: usize,
}

impl Node {
    /// It serves its first client only, so a reconnect would show.
    pub fn start(ports: usize, echoes: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let shared =
            Arc::new(Shared { inputs: Mutex::new(Ports(vec![0; ports + 1])), client: OnceLock::new() });
        let (arrivals, writes) = channel();
        let server =
            Server { shared: Arc::clone(&shared), outputs: Ports(vec![0; ports + 1]), ports, echoes };
        std::thread::Builder::new()
            .stack_size(256 << 10)
            .spawn(move || server.serve(listener, &arrivals))
            .unwrap();
        Self { port, writes, shared, busy_ports: ports, edges_made: 0 }
    }

    pub fn wait_for_client(&self) {
        let start = Instant::now();
        while self.shared.client.get().is_none() {
            assert!(start.elapsed() < Duration::from_secs(120), "nobody connected");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// The next edges, going round all the pins, and the lines that tell of them.
    pub fn make_edges(&mut self, count: usize) -> (Vec<Edge>, Vec<u8>) {
        let (mut inputs, mut lines) = (self.shared.inputs.lock().unwrap(), Vec::new());
        let edges = (self.edges_made..self.edges_made + count).map(|number| {
            let (port, pin) = (1 + number % self.busy_ports, number / self.busy_ports % 5);
            let edge = Edge { port, pin, is_active: inputs.0[port] >> pin & 1 == 0 };
            inputs.apply(edge);
            inputs.indicate("GPI", edge.port, Some(edge.pin), &mut lines);
            edge
        });
        let edges = edges.collect();
        self.edges_made += count;
        (edges, lines)
    }

    /// Sends lines, and says when it began to.
    pub fn send(&self, lines: &[u8]) -> Instant {
        let mut client = self.shared.client.get().unwrap().lock().unwrap();
        let start = Instant::now();
        client.write_all(lines).unwrap();
        start
    }
}

struct Server {
    shared: Arc<Shared>,
    outputs: Ports,
    ports: usize,
    echoes: bool,
}

impl Server {
    fn serve(mut self, listener: TcpListener, arrivals: &Sender<(Instant, Vec<Edge>)>) {
        let (mut stream, _) = listener.accept().unwrap();
        drop(listener);
        stream.set_nodelay(true).unwrap();
        let shared = Arc::clone(&self.shared);
        let client = shared.client.get_or_init(|| Mutex::new(stream.try_clone().unwrap()));
        let (mut buffer, mut unread, mut replies) = (vec![0; 64 << 10], Vec::new(), Vec::new());
        while let Ok(length @ 1..) = stream.read(&mut buffer) {
            let (now, mut edges) = (Instant::now(), Vec::new());
            unread.extend_from_slice(&buffer[..length]);
            let whole = unread.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
            for line in str::from_utf8(&unread[..whole]).unwrap().lines() {
                edges.extend(self.obey(line, &mut replies));
            }
            unread.drain(..whole);
            if !edges.is_empty() {
                arrivals.send((now, edges)).ok();
            }
            if !replies.is_empty() && client.lock().unwrap().write_all(&std::mem::take(&mut replies)).is_err()
            {
                return;
            }
        }
    }

    fn obey(&mut self, line: &str, out: &mut Vec<u8>) -> Option<Edge> {
        let mut words = line.split(' ');
        match (words.next()?, words.next(), words.next()) {
            // The relay passes the `GPI` line on as it is.
            (verb @ ("GPO" | "GPI"), Some(port), Some(pins)) => {
                let pin = pins
                    .find(|letter: char| if verb == "GPO" { letter != 'x' } else { letter.is_uppercase() })?;
                let edge = Edge {
                    port: port.parse().unwrap(),
                    pin,
                    is_active: pins.as_bytes()[pin].eq_ignore_ascii_case(&b'l'),
                };
                self.outputs.apply(edge);
                if self.echoes {
                    self.outputs.indicate("GPO", edge.port, Some(pin), out);
                }
                return Some(edge);
            }
            ("ADD", Some(side), ports) => self.indicate(side, ports, out),
            ("GPO", ports, None) => self.indicate("GPO", ports, out),
            ("VER", ..) => {
                writeln!(out, "VER LWRP:1.4.2 DEVN:\"bench\" NSRC:8 NDST:8 NGPI:{0} NGPO:{0}", self.ports)
                    .unwrap()
            }
            ("DST", ..) => list(out, |port| format!("DST {port} ADDR:\"239.192.0.101\" NAME:\"Out\"")),
            ("MTR", ..) => list(out, |port| {
                format!("MTR ICH {port} PEEK:-{}:-200 RMS:-300:-300", fastrand::u32(100..300))
            }),
            _ => {}
        }
        None
    }

    fn indicate(&self, side: &str, ports: Option<&str>, out: &mut Vec<u8>) {
        let ends = ports.map(|ports| ports.split_once('-').unwrap_or((ports, ports)));
        let inputs = self.shared.inputs.lock().unwrap();
        for port in
            ends.map_or(1..=self.ports, |(first, last)| first.parse().unwrap()..=last.parse().unwrap())
        {
            if side == "GPI" { &inputs } else { &self.outputs }.indicate(side, port, None, out);
        }
    }
}

fn list(out: &mut Vec<u8>, row: impl Fn(usize) -> String) {
    writeln!(out, "BEGIN\n{}\nEND", (1..=8).map(row).collect::<Vec<_>>().join("\n")).unwrap();
}
