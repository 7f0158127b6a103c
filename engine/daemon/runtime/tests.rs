use std::io::Read;
use std::net::TcpListener;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::Surroundings;

use super::connection::Connection;
use super::socket::Socket;
use crate::clock::Clock;
use crate::loading::load;
use crate::standby::Fence;

#[tokio::test]
async fn past_the_deadline_neither_a_backlog_nor_a_sessions_own_words_are_sent() {
    let (device, now) = (TcpListener::bind("127.0.0.1:0").unwrap(), Moment::START);
    let port = device.local_addr().unwrap().port();
    let settings = format!("devices: {{ node: {{ driver: lwrp, host: 127.0.0.1, port: {port} }} }}");
    let station = load(&[("station.yaml", settings)].into_iter().collect()).0.unwrap().station;
    let unit = station.units().next().unwrap().1;
    let session =
        unit.device.session(Surroundings { folder: ".".as_ref(), simulated: true, listen_only: false });
    let socket = Socket::open(&unit.device.transport(), 0, unit.timeout).await.unwrap();
    let mut connection = Connection::new(session.unwrap(), Rc::new(socket), unit.timeout, now);
    let (clock, mut heard) = (Clock::system(), device.accept().unwrap().0);
    let fence = connection.fence.insert(Fence::new(clock)).clone();

    fence.set(Some(clock.mono() + Duration::from_secs(3600)));
    connection.outbox.stream = vec![b'x'; 4 << 20];
    connection.flush(now);
    let mut sent = vec![0; (4 << 20) - connection.backlog()];
    assert!(!sent.is_empty() && connection.backlog() > 0);
    heard.read_exact(&mut sent).unwrap();
    tokio::task::yield_now().await;

    // The caller's `now` is still before the deadline, as it is after a pause.
    fence.set(Some(clock.mono()));
    connection.flush(now);
    connection.session.probe(now, &mut connection.outbox);
    connection.flush(now);
    assert_eq!(connection.backlog(), 0);
    drop(connection);
    assert_eq!(heard.read_to_end(&mut sent).unwrap(), 0);
}
