//! Where the engine meets the connections. Nothing here waits.

mod pacing;
mod roles;

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Report, Session, Surroundings, Transport};
use airlogic_logic::{DeviceId, Engine, Happening, Lifecycle, Now, Outputs, Record, Trust};
use tokio::sync::Notify;
use tokio::task::AbortHandle;

use super::Options;
use super::connection::{Connection, Ending};
use super::dry_run::DryRun;
use super::link::{Handle, Plan};
use super::socket::{MAX_DATAGRAM, Socket};
use crate::clock::Clock;
use crate::history::Recorder;
use crate::loading::summary;
use crate::logging::RecordLog;
use crate::sim::Rack;
use crate::standby::{Fence, Seat};
use crate::store::{Receipt, Store};

/// The engine is ticked at least this often, to notice a step of the wall clock.
const HEARTBEAT: Duration = Duration::from_millis(500);

pub type SharedHub = Rc<RefCell<Hub>>;
type Observer = Box<dyn FnMut(&[Record])>;

pub struct Hub {
    pub clock: Clock,
    pub rack: Option<Rack>,
    pub dry_run: Option<DryRun>,
    pub observers: Vec<Observer>,
    /// Tells the task that ticks the engine to plan again.
    pub deadline_moved: Rc<Notify>,
    pub history: Recorder,
    pub store: Store,
    pub seat: Seat,
    pub fence: Fence,
    is_standby: bool,
    engine: Engine,
    folder: PathBuf,
    log: RecordLog,
    /// By device. None has no task yet.
    links: Vec<Option<Link>>,
    planned_tick: Moment,
    /// Links that are not being read, because of another's backlog.
    held_back: Vec<Rc<Handle>>,
    outputs: Outputs,
    /// The devices whose sessions have been called, and may have something to say.
    touched: Vec<DeviceId>,
    buffer: Box<[u8; MAX_DATAGRAM]>,
}

struct Link {
    handle: Rc<Handle>,
    task: AbortHandle,
    connection: Option<Connection>,
    planned: Moment,
    /// The devices that this one's input has put behind.
    feeds: Vec<DeviceId>,
}

impl Drop for Link {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Hub {
    pub fn new(engine: Engine, store: Store, history: Recorder, options: &Options) -> Self {
        Self {
            clock: options.clock,
            rack: options.simulate.then(Rack::default),
            dry_run: options.dry_run.then(DryRun::default),
            observers: Vec::new(),
            deadline_moved: Rc::default(),
            links: engine.station().units().map(|_| None).collect(),
            engine,
            folder: options.folder.clone(),
            store,
            history,
            seat: Seat::default(),
            fence: Fence::new(options.clock),
            is_standby: false,
            log: RecordLog::new(options.dry_run),
            planned_tick: Moment::START,
            held_back: Vec::new(),
            outputs: Outputs::default(),
            touched: Vec::new(),
            buffer: Box::new([0; MAX_DATAGRAM]),
        }
    }

    /// Calls the engine, and carries out what follows.
    pub fn operate<T>(&mut self, act: impl FnOnce(&mut Engine, Now) -> T) -> T {
        let now = self.clock.now();
        self.mind_fence(now);
        let outcome = act(&mut self.engine, now);
        self.carry_out(now, None);
        outcome
    }

    pub fn plan_tick(&mut self) -> Moment {
        self.planned_tick =
            self.next_tick().unwrap_or(self.clock.mono() + HEARTBEAT).min(self.clock.mono() + HEARTBEAT);
        self.planned_tick
    }

    fn next_tick(&self) -> Option<Moment> {
        self.engine.deadline().into_iter().chain(self.store.deadline()).chain(self.history.deadline()).min()
    }

    pub fn tick(&mut self) {
        self.operate(Engine::tick);
        let now = self.clock.now();
        if self.history.attend(&mut self.engine, now) {
            self.carry_out(now, None);
        }
    }

    pub fn take_receipt(&mut self, receipt: Receipt) {
        self.store.take_receipt(&receipt);
        self.operate(|engine, now| {
            engine.set_alarm(now, "storage", "engine", receipt.trouble);
            engine.committed(now, receipt.ticket);
        });
    }

    /// Stores what has changed without the usual delay. True if all is stored.
    pub fn store_now(&mut self) -> bool {
        self.store.save_now(&mut self.engine)
    }

    pub fn has_backlog(&self) -> bool {
        self.links
            .iter()
            .flatten()
            .filter_map(|link| link.connection.as_ref())
            .any(|connection| connection.backlog() > 0)
    }

    /// Puts a new engine in the old one's place, between two events, and gives back the old one.
    pub fn swap_engine(&mut self, mut engine: Engine) -> Engine {
        let station = std::sync::Arc::clone(engine.station());
        self.operate(|old, now| old.make_way_for(now, &station));
        let mut links: Vec<Option<Link>> = station.units().map(|_| None).collect();
        for ((_, unit), link) in self.engine.station().units().zip(&mut self.links) {
            if let (Some(device), Some(mut link)) = (station.same_unit(unit), link.take()) {
                link.handle.device.set(device);
                link.feeds.clear();
                links[device] = Some(link);
            }
        }
        self.links = links;
        self.held_back.drain(..).for_each(|handle| handle.nudge.notify_one());
        std::mem::swap(&mut self.engine, &mut engine);
        let is_gone = |name: &str| station.units().all(|(_, unit)| *unit.name != *name);
        self.operate(|new, now| {
            new.succeed(now, &mut engine);
            new.note(
                now,
                Happening::Lifecycle {
                    stage: Lifecycle::Reload,
                    text: format!("reloaded: {}", summary(&station)),
                },
            );
            for alarm in new.alarms().map(|alarm| alarm.key.clone()).collect::<Vec<_>>() {
                if matches!(alarm.kind, "reload" | "state_lost")
                    || (alarm.kind == "overrun" && is_gone(&alarm.subject))
                {
                    new.set_alarm(now, alarm.kind, &alarm.subject, None);
                }
            }
        });
        self.history.take_snapshot(&mut self.engine, self.clock.now());
        engine
    }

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
        link.planned =
            own.deadline().into_iter().chain(held_until).min().unwrap_or(now.mono + Duration::from_secs(60));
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

    /// Carries out the engine's outputs until there are none. `sender` is the device that caused them.
    fn carry_out(&mut self, now: Now, sender: Option<DeviceId>) {
        loop {
            self.engine.swap_outputs(&mut self.outputs);
            self.hand_out_commands(now);
            let mut touched = std::mem::take(&mut self.touched);
            touched.iter().for_each(|device| self.command(now, *device, sender));
            // Only now, when the commands are on their way.
            self.log.write(now.mono, &self.outputs.records);
            self.observers.iter_mut().for_each(|observer| observer(&self.outputs.records));
            self.history.record(now.mono, self.engine.station(), &mut self.outputs.records);
            let is_done = touched.is_empty();
            touched.clear();
            self.touched = touched;
            if is_done {
                break;
            }
        }
        self.store.save_when_due(&mut self.engine, now.mono);
        if let Some(next) = self.next_tick().filter(|next| *next < self.planned_tick) {
            self.planned_tick = next;
            self.deadline_moved.notify_one();
        }
    }

    fn hand_out_commands(&mut self, now: Now) {
        for device in self.outputs.rewatch.drain(..) {
            let Some(connection) = connection(&mut self.links, device) else { continue };
            connection.session.watch(now.mono, self.engine.interest(device), &mut connection.outbox);
            self.touched.push(device);
        }
        for (device, command) in self.outputs.commands.drain(..) {
            let Some(connection) = connection(&mut self.links, device) else { continue };
            if connection.commands.is_empty() {
                self.touched.push(device);
            }
            connection.commands.push(command);
        }
        for (device, place, value) in self.outputs.mirrored.drain(..) {
            let Some(connection) = connection(&mut self.links, device) else { continue };
            connection.session.mirror(now.mono, place, value, &mut connection.outbox);
            if !self.touched.contains(&device) {
                self.touched.push(device);
            }
        }
    }

    /// Sends a device its commands, in one batch.
    fn command(&mut self, now: Now, device: DeviceId, sender: Option<DeviceId>) {
        let Some(Link { connection: Some(connection), handle, planned, .. }) = &mut self.links[device] else {
            return;
        };
        self.engine.report(now, device, Trust::Reported, connection.outbox.reports.drain(..));
        if !connection.commands.is_empty() {
            connection.session.command(now.mono, &connection.commands, &mut connection.outbox);
        }
        connection.flush(now.mono);
        connection.commands.clear();
        self.engine.report(now, device, Trust::Assumed, connection.outbox.reports.drain(..));
        let has_backlog = connection.backlog() > 0;
        if has_backlog
            || connection.has_ended()
            || connection.session.deadline().is_some_and(|deadline| deadline < *planned)
        {
            handle.nudge.notify_one();
        }
        if let Some(sender) = sender
            && connection.holds_back(now.mono, sender == device).is_some()
        {
            self.note_feeding(sender, device);
        }
    }
}

fn connection(links: &mut [Option<Link>], device: DeviceId) -> Option<&mut Connection> {
    links[device.index()].as_mut()?.connection.as_mut()
}
