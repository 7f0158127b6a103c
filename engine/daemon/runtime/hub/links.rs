//! What a link's task asks of the hub, from connecting to losing the connection.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Report, Session, Surroundings, Transport};
use airlogic_logic::{DeviceId, Now, Trust};
use tokio::sync::Notify;
use tokio::task::AbortHandle;

use super::Hub;
use crate::runtime::connection::{Connection, Ending};
use crate::runtime::link::{Handle, Plan};
use crate::runtime::socket::Socket;

/// For a connection that has nothing planned.
const IDLE_PLAN: Duration = Duration::from_secs(60);

pub(super) struct Link {
    pub handle: Rc<Handle>,
    task: AbortHandle,
    pub connection: Option<Connection>,
    /// When its task will next call [`Hub::attend`] unasked.
    pub planned: Moment,
    /// The devices that this one's input has put behind.
    pub feeds: Vec<DeviceId>,
}

impl Drop for Link {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Hub {
    /// Gives each device that should have a task one.
    pub fn start_links(&mut self, mut spawn: impl FnMut(Rc<Handle>) -> AbortHandle) {
        if let Some(rack) = &self.rack {
            rack.fit(&self.engine);
        }
        let units = self.engine.station().units();
        for (device, _) in units.filter(|(_, unit)| !(self.is_standby && unit.device.is_exclusive())) {
            self.links[device].get_or_insert_with(|| {
                let handle = Rc::new(Handle { device: Cell::new(device), nudge: Notify::new() });
                Link {
                    task: spawn(Rc::clone(&handle)),
                    handle,
                    connection: None,
                    planned: Moment::START,
                    feeds: Vec::new(),
                }
            });
        }
    }

    /// A session for a device, where to connect it, and its `timeout`.
    pub fn prepare_connection(
        &self,
        device: DeviceId,
    ) -> Result<(Box<dyn Session>, Transport, Duration), String> {
        let unit = self.engine.station().unit(device);
        let transport = match &self.rack {
            Some(rack) => rack.transport(&unit.name).ok_or("its simulator did not start")?,
            None => unit.device.transport().within(&self.folder),
        };
        let surroundings = Surroundings {
            folder: &self.folder,
            simulated: self.rack.is_some(),
            listen_only: self.dry_run.is_some() || self.is_standby,
        };
        let mut session = unit.device.session(surroundings)?;
        if let Some(dry_run) = &self.dry_run {
            session = dry_run.muzzle(unit, session);
        }
        Ok((session, transport, unit.timeout))
    }

    pub fn connect(&mut self, device: DeviceId, session: Box<dyn Session>, socket: Rc<Socket>) {
        let now = self.clock.now();
        let Some(link) = &mut self.links[device] else { return };
        let connection = link.connection.insert(Connection::new(
            session,
            socket,
            self.engine.station().unit(device).timeout,
            now.mono,
        ));
        connection.fence = (!self.is_standby).then(|| self.fence.clone());
        connection.session.start(now.mono, &mut connection.outbox);
        connection.session.watch(now.mono, self.engine.interest(device), &mut connection.outbox);
        self.hear_session(now, device);
    }

    /// Says whether the device had come online.
    pub fn disconnect(&mut self, device: DeviceId, ending: Ending) -> bool {
        let connection = self.links[device].as_mut().and_then(|link| link.connection.take());
        let name = self.engine.station().unit(device).name.clone();
        self.release_held_back(self.clock.mono());
        self.operate(|engine, now| {
            engine.offline(now, device, &ending.why);
            if ending.is_overrun {
                engine.set_alarm(now, "overrun", &name, Some(format!("{name} was cut off: {}", ending.why)));
            }
        });
        connection.is_some_and(|connection| connection.is_online)
    }

    /// Reads from a device. True if it may well have more.
    pub fn receive(&mut self, device: DeviceId) -> bool {
        let now = self.clock.now();
        let Some(connection) = connection(&mut self.links, device) else { return false };
        let is_flooded =
            connection.receive(now.mono, &mut self.buffer, &*self.engine.station().unit(device).device);
        self.hear_session(now, device);
        if is_flooded && let Some(connection) = self::connection(&mut self.links, device) {
            connection.size_reads(self.clock.mono().since(now.mono));
        }
        is_flooded
    }

    /// Does what is due on a connection, and says what its task should wait for.
    pub fn attend(&mut self, device: DeviceId) -> Result<Plan, Ending> {
        let gone = || Ending::from("it is no longer in the station".to_owned());
        let now = self.clock.now();
        let held_until = self.held_until(device, now.mono);
        let own = connection(&mut self.links, device).ok_or_else(gone)?;
        if held_until.is_some() {
            own.count_as_heard(now.mono);
        }
        own.attend(now.mono);
        self.hear_session(now, device);
        self.release_held_back(now.mono);
        let held_until = self.pace(device, now.mono);
        let link = self.links[device].as_mut().ok_or_else(gone)?;
        let own = link.connection.as_mut().ok_or_else(gone)?;
        if let Some(ending) = own.take_ending() {
            return Err(ending);
        }
        link.planned = own.deadline().into_iter().chain(held_until).min().unwrap_or(now.mono + IDLE_PLAN);
        Ok(Plan { may_read: held_until.is_none(), has_backlog: own.backlog() > 0, deadline: link.planned })
    }

    /// Passes on what a session has to say of its own accord.
    fn hear_session(&mut self, now: Now, device: DeviceId) {
        self.mind_fence(now);
        let Some(connection) = connection(&mut self.links, device) else { return };
        connection.flush(now.mono);
        if connection.outbox.reports.is_empty() {
            return;
        }
        if !connection.is_online && connection.outbox.reports.contains(&Report::Online) {
            connection.is_online = true;
            let name = self.engine.station().unit(device).name.clone();
            self.engine.set_alarm(now, "overrun", &name, None);
        }
        self.engine.report(now, device, Trust::Reported, connection.outbox.reports.drain(..));
        self.carry_out(now, Some(device));
    }
}

pub(super) fn connection(links: &mut [Option<Link>], device: DeviceId) -> Option<&mut Connection> {
    links[device.index()].as_mut()?.connection.as_mut()
}
