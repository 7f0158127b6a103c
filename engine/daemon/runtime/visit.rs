//! One short connection to a device, to read from it, with no engine.

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::{Interest, Key, Report, Surroundings};
use airlogic_logic::Unit;
use tokio::time::{sleep_until, timeout};

use super::connection::Connection;
use super::socket::{MAX_DATAGRAM, Socket};
use crate::clock::Clock;

/// A unit has said all when nothing new has come for this long.
const QUIET: Duration = Duration::from_secs(1);
const LONGEST_VISIT: Duration = Duration::from_secs(15);
/// Far more than any unit has.
const MAX_VALUES: usize = 10_000;

/// Reads points from a device, changing nothing on it.
pub async fn visit(unit: &Unit, interest: &Interest) -> Result<BTreeMap<Key, Value>, String> {
    let session =
        unit.device.session(Surroundings { folder: Path::new("."), simulated: false, listen_only: true })?;
    let opened = timeout(unit.timeout, Socket::open(&unit.device.transport(), 0, unit.timeout)).await;
    let socket = Rc::new(opened.map_err(|_| "no answer")?.map_err(|error| error.to_string())?);
    let clock = Clock::system();
    let mut connection = Connection::new(session, Rc::clone(&socket), unit.timeout, clock.mono());
    connection.session.start(clock.mono(), &mut connection.outbox);
    connection.session.watch(clock.mono(), interest, &mut connection.outbox);

    let (mut values, mut buffer) = (BTreeMap::new(), Box::new([0; MAX_DATAGRAM]));
    let limit = clock.mono() + LONGEST_VISIT;
    let mut end = limit;
    while clock.mono() < end {
        connection.attend(clock.mono());
        connection.flush(clock.mono());
        for report in connection.outbox.reports.drain(..) {
            let is_news = match report {
                Report::Online => !std::mem::replace(&mut connection.is_online, true),
                Report::Value(key, value) if interest.covers(key) && values.len() < MAX_VALUES => {
                    values.insert(key, value).is_none()
                }
                _ => false,
            };
            if is_news && connection.is_online {
                end = limit.min(clock.mono() + QUIET);
            }
        }
        match connection.take_ending() {
            Some(ending) if values.is_empty() => return Err(ending.why),
            Some(_) => break,
            None => {}
        }
        tokio::select! {
            _ = socket.readable() => {
                connection.receive(clock.mono(), &mut buffer, &*unit.device);
            }
            () = sleep_until(clock.instant(connection.deadline().map_or(end, |deadline| deadline.min(end)))) => {}
        }
    }
    // A web server, say, answers a driver without being its kind of unit.
    if values.is_empty() { Err("it answers, but not as this kind of unit".into()) } else { Ok(values) }
}
