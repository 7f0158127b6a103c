//! A simulator with its clients: what its sockets and a person at its front panel share.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;

use airlogic_core::device::{ClientId, Device, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};
use tokio::net::UdpSocket;
use tokio::sync::{Notify, mpsc};

use crate::clock::Clock;

/// Beyond these, a new client displaces the oldest.
const MAX_CLIENTS: usize = 64;

/// How a client's replies reach it.
pub(super) enum Route {
    /// Dropping this closes the connection.
    Stream(mpsc::Sender<Vec<u8>>),
    Datagram(Rc<UdpSocket>, SocketAddr),
}

struct Unit {
    simulator: Box<dyn Simulator>,
    clients: BTreeMap<ClientId, Route>,
    last_client: u64,
    is_plugged: bool,
}

/// A handle on a simulated device.
#[derive(Clone)]
pub struct Panel {
    device: Arc<dyn Device>,
    clock: Clock,
    unit: Rc<RefCell<Unit>>,
    deadline_moved: Rc<Notify>,
}

impl Panel {
    pub(super) fn new(device: Arc<dyn Device>, simulator: Box<dyn Simulator>) -> Self {
        let unit = Unit { simulator, clients: BTreeMap::new(), last_client: 0, is_plugged: true };
        Self {
            device,
            clock: Clock::system(),
            unit: Rc::new(RefCell::new(unit)),
            deadline_moved: Rc::default(),
        }
    }

    /// Carries out one line as [`HELP`](super::HELP) describes.
    pub fn obey(&self, line: &str) -> Result<String, String> {
        let (word, value) = line.split_once([' ', '=']).unwrap_or((line, ""));
        match (word, value.trim_start_matches([' ', '='])) {
            ("unplug", "") => self.unit.borrow_mut().is_plugged = false,
            ("plug" | "drop", "") => {
                let mut unit = self.unit.borrow_mut();
                // Connections that lost bytes while the cable was out cannot go on.
                if word == "drop" || !std::mem::replace(&mut unit.is_plugged, true) {
                    std::mem::take(&mut unit.clients)
                        .into_keys()
                        .for_each(|client| unit.simulator.disconnect(client));
                }
            }
            (point, "") => {
                return Ok(format!(
                    "{point} = {}",
                    self.read(point)?.map_or("unknown".to_owned(), |value| value.quoted())
                ));
            }
            (point, text) => {
                let key = self.key(point)?;
                self.operate(
                    key,
                    &self.device.catalogue().entry(key.entry).kind.parse(text.trim_matches('"'))?,
                )?;
            }
        }
        Ok("ok".into())
    }

    /// What the unit itself has for a point.
    pub fn read(&self, point: &str) -> Result<Option<Value>, String> {
        Ok(self.unit.borrow().simulator.read(self.key(point)?))
    }

    pub(super) fn operate(&self, key: Key, value: &Value) -> Result<(), String> {
        self.drive(|simulator, now, out| simulator.operate(now, key, value, out))
    }

    fn key(&self, point: &str) -> Result<Key, String> {
        let catalogue = self.device.catalogue();
        catalogue.key(point).ok_or_else(|| match catalogue.closest(point) {
            Some(near) => format!("unknown point `{point}`; did you mean `{near}`?"),
            None => format!("unknown point `{point}`; type `help`"),
        })
    }

    pub(super) fn connect(&self, route: Route) -> ClientId {
        let (client, displaced) = {
            let mut unit = self.unit.borrow_mut();
            unit.last_client += 1;
            let client = ClientId(unit.last_client);
            unit.clients.insert(client, route);
            (client, unit.clients.keys().next().copied().filter(|_| unit.clients.len() > MAX_CLIENTS))
        };
        displaced.into_iter().for_each(|oldest| self.disconnect(oldest));
        self.drive(|simulator, now, out| simulator.connect(now, client, out));
        client
    }

    /// The client whose datagrams are answered at this address.
    pub(super) fn client_at(&self, socket: &Rc<UdpSocket>, address: SocketAddr) -> ClientId {
        let is_there = |route: &Route| matches!(route, Route::Datagram(_, known) if *known == address);
        let known =
            self.unit.borrow().clients.iter().find(|(_, route)| is_there(route)).map(|(client, _)| *client);
        known.unwrap_or_else(|| self.connect(Route::Datagram(Rc::clone(socket), address)))
    }

    pub(super) fn disconnect(&self, client: ClientId) {
        let mut unit = self.unit.borrow_mut();
        if unit.clients.remove(&client).is_some() {
            unit.simulator.disconnect(client);
            self.deadline_moved.notify_one();
        }
    }

    pub(super) fn receive(&self, client: ClientId, bytes: &[u8]) {
        if self.unit.borrow().is_plugged && self.unit.borrow().clients.contains_key(&client) {
            self.drive(|simulator, now, out| simulator.receive(now, client, bytes, out));
        }
    }

    /// Ticks the simulator whenever it is due.
    pub(super) async fn keep_time(self) {
        loop {
            let deadline = self.unit.borrow().simulator.deadline();
            tokio::select! {
                () = self.deadline_moved.notified() => {}
                () = tokio::time::sleep_until(self.clock.instant(deadline.unwrap_or_default())), if deadline.is_some() => {
                    self.drive(|simulator, now, out| simulator.tick(now, out));
                }
            }
        }
    }

    /// Calls the simulator, and delivers what it says.
    fn drive<T>(&self, call: impl FnOnce(&mut dyn Simulator, Moment, &mut Replies) -> T) -> T {
        let (mut unit, mut replies) = (self.unit.borrow_mut(), Replies::default());
        let outcome = call(&mut *unit.simulator, self.clock.mono(), &mut replies);
        let mut streams: BTreeMap<ClientId, Vec<u8>> = BTreeMap::new();
        for (client, bytes) in replies.messages.into_iter().filter(|_| unit.is_plugged) {
            match unit.clients.get(&client) {
                Some(Route::Datagram(socket, address)) => {
                    drop(socket2::SockRef::from(&**socket).send_to(&bytes, &(*address).into()))
                }
                Some(Route::Stream(_)) => streams.entry(client).or_default().extend(bytes),
                None => {}
            }
        }
        for (client, bytes) in streams {
            if matches!(unit.clients.get(&client), Some(Route::Stream(queue)) if queue.try_send(bytes).is_err())
            {
                replies.hang_ups.push(client);
            }
        }
        drop(unit);
        replies.hang_ups.into_iter().for_each(|client| self.disconnect(client));
        self.deadline_moved.notify_one();
        outcome
    }
}
