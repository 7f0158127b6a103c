//! Where the engine meets the connections. Nothing here waits.

mod links;
mod outputs;
mod pacing;
mod reload;
mod roles;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_logic::{DeviceId, Engine, Now, Outputs, Record};
use tokio::sync::Notify;

use self::links::Link;
use super::Options;
use super::dry_run::DryRun;
use super::link::Handle;
use super::socket::MAX_DATAGRAM;
use crate::clock::Clock;
use crate::history::Recorder;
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
        let heartbeat = self.clock.mono() + HEARTBEAT;
        self.planned_tick = self.next_tick().map_or(heartbeat, |next| next.min(heartbeat));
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
}
