use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};

use socket2::{Domain, Socket, Type};

use super::{host_and_port, logger, own_address, station};
use crate::support::namespace::{in_namespace, run_tool};
use crate::support::{Folder, PATIENCE, Process, eventually};

const ANSWER: &str =
    r#"answer: { changed: peer.line, if: 'event.value == "ping"', do: { set: { peer.line: pong } } }"#;

fn start(settings: &str, arguments: &[&str]) -> (Folder, Process) {
    let folder =
        station(&format!("driver: text, {settings}"), &format!("rules: {{ {}, {ANSWER} }}", logger("line")));
    let mut engine = folder.run(arguments);
    engine.wait_for("peer is online");
    (folder, engine)
}

fn call(from: SocketAddr, to: SocketAddr) -> TcpStream {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&SocketAddr::new(from.ip(), 0).into()).unwrap();
    socket.connect(&to.into()).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.into()
}

fn read_line(stream: &TcpStream) -> String {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    BufReader::new(stream).lines().next().unwrap().unwrap()
}

#[test]
fn a_client_hears_a_last_line_with_no_end_and_calls_again() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_folder, mut engine) =
        start(&format!("{}, pause: 1h", host_and_port(server.local_addr().unwrap())), &[]);
    server.accept().unwrap().0.write_all(b"first\nlast words").unwrap();
    for words in ["<first>", "<last words>", "peer is offline", "peer is online"] {
        engine.wait_for(words);
    }
    let mut again = server.accept().unwrap().0;
    again.write_all(b"ping\r").unwrap();
    assert_eq!(read_line(&again), "pong");
}

#[test]
fn silence_takes_only_a_peer_with_a_probe_offline() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = format!("{}, timeout: 500ms", host_and_port(server.local_addr().unwrap()));
    let (_folder, unprobed) = start(&settings, &[]);
    let mut quiet = server.accept().unwrap().0;

    let folder = station(&format!("driver: text, {settings}, probe: VER"), "rules: {}");
    let mut probed = folder.run(&[]);
    probed.wait_for("peer is offline: no answer");
    quiet.write_all(b"no end").unwrap();
    unprobed.wait_for_all(&["<no end>"]);
    assert_eq!(unprobed.times("offline"), 0);
}

#[test]
#[ignore = "needs a network namespace"]
fn keep_alive_notices_a_peer_that_vanished() {
    in_namespace("rack::text::keep_alive_notices_a_peer_that_vanished", || {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let (_folder, mut engine) =
            start(&format!("{}, timeout: 4s", host_and_port(server.local_addr().unwrap())), &[]);
        run_tool("ip link set lo down");
        engine.wait_for("peer is offline");
        run_tool("ip link set lo up");
        engine.wait_for("peer is online");
    });
}

#[test]
fn a_listener_serves_several_allowed_clients_and_no_stranger() {
    let (port, friend, stranger) = (own_address(), own_address(), own_address());
    let (_folder, mut engine) = start(&format!("listen: '{port}', allow: {}, pause: 1h", friend.ip()), &[]);
    assert_eq!(call(stranger, port).read(&mut [0]).unwrap(), 0);
    engine.wait_for(&format!("turned {} away", stranger.ip()));

    let (mut first, mut second) = (call(friend, port), call(friend, port));
    first.write_all(b"half ").unwrap();
    second.write_all(b"ping\n").unwrap();
    assert_eq!([read_line(&first), read_line(&second)], ["pong", "pong"]);
    first.write_all(b"and half").unwrap();
    drop(first);
    engine.wait_for("<half and half>");

    // More calls than there is room for at once, all waiting together.
    engine.signal("STOP");
    for number in 0..80 {
        write!(call(friend, port), "cart {number}").unwrap();
    }
    engine.signal("CONT");
    (0..80).for_each(|number| drop(engine.wait_for(&format!("<cart {number}>"))));
}

#[test]
fn a_client_that_does_not_read_is_dropped_and_the_others_go_on() {
    let port = own_address();
    let long = "x".repeat(8000);
    let rules = format!(
        "rules: {{ answer: {{ changed: peer.line, cooldown: 1ms, do: {{ set: {{ peer.line: {long} }} }} }} }}"
    );
    let folder = station(&format!("driver: text, listen: '{port}', line_end: lf"), &rules);
    let mut engine = folder.run(&[]);
    engine.wait_for("peer is online");
    let (_deaf, mut reader) = (call(port, port), call(port, port));
    let mut ask = || {
        std::thread::sleep(std::time::Duration::from_millis(2));
        reader.write_all(b"more\n").unwrap();
        assert_eq!(read_line(&reader), long);
    };
    eventually("it is dropped", || {
        ask();
        engine.times("it does not read what it is sent") == 1
    });
    ask();
}

#[test]
fn datagrams_go_both_ways_and_an_absent_peer_is_no_outage() {
    let (port, peer, stranger) = (own_address(), own_address(), own_address());
    let settings = format!(
        "protocol: udp, {}, listen: '{port}', allow: {}, line_end: '!'",
        host_and_port(peer),
        peer.ip()
    );
    let (_folder, mut engine) = start(&settings, &[]);
    UdpSocket::bind(stranger).unwrap().send_to(b"intruder", port).unwrap();
    engine.wait_for("is not in `allow:`");
    UdpSocket::bind((peer.ip(), 0)).unwrap().send_to(b"ping!unanswered", port).unwrap();
    engine.wait_for("<unanswered>");

    let (socket, mut answer) = (UdpSocket::bind(peer).unwrap(), [0; 16]);
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.send_to(b"ping", port).unwrap();
    let length = socket.recv(&mut answer).unwrap();
    assert_eq!(&answer[..length], b"pong!");
    assert_eq!((engine.times("intruder"), engine.times("offline")), (0, 0));
}

#[test]
fn a_port_that_is_taken_is_tried_again() {
    let holder = TcpListener::bind(own_address()).unwrap();
    let folder = station(&format!("driver: text, listen: '{}'", holder.local_addr().unwrap()), "rules: {}");
    let mut engine = folder.run(&[]);
    engine.wait_for("in use");
    drop(holder);
    engine.wait_for("peer is online");
}

#[test]
fn a_dry_run_listens_and_says_nothing() {
    let port = own_address();
    let (_folder, mut engine) = start(&format!("listen: '{port}'"), &["--dry-run"]);
    let mut client = call(port, port);
    client.write_all(b"ping\n").unwrap();
    engine.wait_for("answer sets peer.line");
    engine.stop();
    assert_eq!((client.read(&mut [0]).unwrap(), engine.times("<pong>")), (0, 0));
}
