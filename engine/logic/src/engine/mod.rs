//! The running station.
//!
//! A change travels in two steps. First it is *sensed*: signals are brought up to date, and each
//! expression that reads the point is sampled, at once, so that no edge is missed however short
//! (`propagate`). That queues jobs, which then *act*, one at a time and in order. An action that
//! changes a var is sensed in the same way, and its jobs go to the back of the queue.
//!
//! Beyond edges, everything is level-triggered. `look` at a rule, or `tend` a point, does whatever
//! is due and asks to be woken again; it does no harm when nothing is due. That is all a timer, a
//! reconnect, a reload or a step of the clock has to do.

mod activity;
mod agenda;
mod alarms;
mod clock;
mod debts;
mod echoes;
mod fades;
mod failover;
mod health;
mod holding;
mod inputs;
pub mod inspect;
mod interest;
mod journal;
mod keep;
mod lifecycle;
mod mirrors;
mod operator;
mod propagate;
mod react;
mod reload;
mod review;
mod runaway;
mod runs;
mod saved;
mod schedule;
mod scripts;
mod standby;
mod state;
mod stopwatch;
mod switcher;
mod tending;
mod timed;
mod writes;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use airlogic_core::device::Command;
use airlogic_core::{Moment, Value};
use jiff::Timestamp;

pub use alarms::{Alarm, AlarmKey};
pub use inputs::Trust;
pub use journal::{Happening, Lifecycle, Record, Request};
pub use reload::Successor;
pub use saved::{Capture, Changes, Saved, Snapshot, read_stored_value, store_value};
pub use standby::ALARMS_OF_ACTING;

pub(crate) use self::echoes::ECHO_HORIZON;

use self::agenda::{Agenda, Sleeper};
use self::interest::WildReaders;
use self::propagate::{Job, Move};
use self::runaway::Cause;
use self::saved::Ledger;
use self::scripts::ScriptState;
use self::standby::Vigil;
use self::state::{Link, RuleState, Slot};
use crate::ids::{DeviceId, RuleId, SignalId};
use crate::points::Points;
use crate::station::{Body, Rule, Station};

/// The time, by both clocks. Durations go by the first, and times of day by the second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    /// The monotonic clock.
    pub mono: Moment,
    /// The wall clock, which may jump.
    pub wall: Timestamp,
}

/// What the engine wants done, and what it has to tell.
#[derive(Debug, Default)]
pub struct Outputs {
    /// Devices whose [`Engine::interest`] has changed. Tell their sessions before any command.
    pub rewatch: Vec<DeviceId>,
    /// In order. Each is for a device that was online when it was made.
    pub commands: Vec<(DeviceId, Command)>,
    /// In order, for [`Session::mirror`](airlogic_core::device::Session::mirror).
    pub mirrored: Vec<(DeviceId, usize, Option<Value>)>,
    /// In order.
    pub records: Vec<Record>,
}

/// A station at work. Call [`Engine::swap_outputs`] after every other call that takes the time.
pub struct Engine {
    station: Arc<Station>,
    now: Now,
    /// Until it is started, it only follows the devices.
    acting: bool,
    /// What is overdue was missed in a restart or a step of the clock, not by a moment's delay.
    disrupted: bool,
    /// Another engine may start from what this one stores.
    is_state_shared: bool,
    /// While it is a standby.
    vigil: Option<Vigil>,

    points: Points,
    /// By point.
    slots: Vec<Slot>,
    /// By sensor.
    sampled: Vec<Option<Value>>,
    #[expect(clippy::vec_box, reason = "a reload then moves only pointers")]
    rules: Vec<Box<RuleState>>,
    scripts: Vec<ScriptState>,
    /// By device.
    links: Vec<Link>,
    wild_readers: WildReaders,

    /// Changes that are made, and not yet sensed.
    moves: Vec<Move>,
    /// The signals that read them, each with the first that did.
    stale_signals: BTreeMap<SignalId, Cause>,
    jobs: VecDeque<(Job, Cause)>,
    /// The cause of whatever is being done.
    cause: Cause,
    /// How many `run` actions deep that is.
    nesting: u32,
    agenda: Agenda<Moment>,
    wall_agenda: Agenda<Timestamp>,

    alarms: BTreeMap<AlarmKey, Alarm>,
    ledger: Ledger,
    last_record: u64,
    outputs: Outputs,
}

impl Engine {
    /// The station that it runs.
    pub fn station(&self) -> &Arc<Station> {
        &self.station
    }

    /// When [`Engine::tick`] is next due. Tick about once a second besides, so that a step of the
    /// wall clock is noticed.
    pub fn deadline(&self) -> Option<Moment> {
        let by_wall =
            self.wall_agenda.first().map(|time| self.now.mono + clock::elapsed(self.now.wall, time));
        self.agenda.first().into_iter().chain(by_wall).min()
    }

    /// Does what is due.
    pub fn tick(&mut self, now: Now) {
        self.enter(now);
        while let Some(sleeper) = self.agenda.pop_due(now.mono).or_else(|| self.wall_agenda.pop_due(now.wall))
        {
            self.wake(sleeper);
        }
    }

    /// Hands over the outputs in exchange for `empty`, whose memory is used again.
    pub fn swap_outputs(&mut self, empty: &mut Outputs) {
        std::mem::swap(&mut self.outputs, empty);
    }

    /// Every call from outside starts here.
    fn enter(&mut self, now: Now) {
        let before = std::mem::replace(&mut self.now, now);
        if self.acting {
            self.notice_clock_step(before);
        }
        self.cause = Cause::default();
    }

    fn wake(&mut self, sleeper: Sleeper) {
        self.cause = Cause::default();
        match sleeper {
            Sleeper::Link(device) => self.look_at_link(device),
            Sleeper::Windows => self.look_at_windows(),
            Sleeper::Point(point) => self.tend(point),
            Sleeper::Rule(rule) => {
                self.cause = Cause::later(self.rules[rule].last_input);
                self.look(rule);
            }
            Sleeper::Script(script) => self.look_at_script(script),
        }
        self.drain();
    }

    /// Does whatever is due for a rule.
    fn look(&mut self, id: RuleId) {
        let rule = self.rule(id);
        self.refresh_activity(id, &rule);
        self.resume_runs(id, &rule);
        match &rule.body {
            Body::React(react) => self.look_at_react(id, &rule, react),
            Body::Keep(targets) => self.look_at_keep(id, targets),
            Body::Failover(failover) => self.look_at_failover(id, &rule, failover),
            Body::Schedule(schedule) => self.look_at_schedule(id, &rule, schedule),
        }
    }

    /// A handle on a rule that leaves the engine free to change.
    fn rule(&self, id: RuleId) -> Arc<Rule> {
        Arc::clone(&self.station.rules[id])
    }
}
