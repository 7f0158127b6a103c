//! What the engine remembers about each point, rule and device.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use airlogic_core::device::{Interest, Selector};
use airlogic_core::{Moment, Value};
use jiff::Timestamp;

use super::clock::Cursor;
use super::debts::Debt;
use super::echoes::Echo;
use super::fades::Fade;
use super::react::Edges;
use super::runaway::Tally;
use super::runs::Runs;
use super::schedule::Lateness;
use super::switcher::Switcher;
use super::timed::Due;
use super::writes::{Pulse, Waiting};
use crate::ids::{MirrorId, PointId, RuleId, ScriptId, SensorId, SignalId};

#[derive(Default)]
pub(super) struct Slot {
    /// The index that makes an event cost the same however many rules there are.
    pub readers: Vec<Reader>,
    /// Highest priority first.
    pub holders: Vec<Holder>,
    /// The first of them that is active.
    pub owner: Option<Holder>,
    /// The device's session reports it.
    pub watched: bool,
    /// It is among the changes that are not yet sensed.
    pub is_moving: bool,
    /// The record of its last change, and when that was.
    pub last_change: Option<(u64, Timestamp)>,
    /// For a meter, the last reading that was recorded.
    pub last_sample: Option<(Moment, f64)>,
    /// Boxed, so that a reload moves only a pointer.
    pub traffic: Box<Traffic>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reader {
    Signal(SignalId),
    Sensor(SensorId),
    /// A `changed:` rule.
    Changed(RuleId),
    /// A rule that just needs a look.
    Rule(RuleId),
    /// A script's handler, by its place.
    Handler(ScriptId, u32),
    /// The point whose name this one reads as.
    Named(PointId),
    Mirror(MirrorId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Holder {
    pub rule: RuleId,
    /// The point's place among the rule's.
    pub target: u32,
}

/// Who changed a point. Whatever a holding rule did not do, the operator did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mover {
    Holder,
    Operator,
}

/// Our writes to a point. It has no ids in it, so a reload can carry it over whole.
#[derive(Default)]
pub(super) struct Traffic {
    /// Writes that the device has not reported back, oldest first, for telling our own changes from others'.
    pub echoes: VecDeque<Echo>,
    /// The newest of them is still awaited.
    pub is_pending: bool,
    /// The last one was taken as done, with no word from the device.
    pub was_assumed: bool,
    pub refused_at: Option<Moment>,
    /// An alarm is up, because the point does not take its holder's value.
    pub is_unconfirmed: bool,
    /// How often the holder has put the value back, since when.
    pub put_backs: (u32, Moment),
    pub last_writer: Option<Arc<str>>,
    /// A rule with `while` holds it.
    pub cover: Option<Box<Cover>>,
    pub debt: Option<Box<Debt>>,
    pub pulse: Option<Box<Pulse>>,
    pub fade: Option<Box<Fade>>,
    /// It gets pulsed, so a crash may leave it active.
    pub gets_pulsed: bool,
}

impl Traffic {
    /// Whether something has still to be written, whatever the rules do from now on.
    pub fn is_under_way(&self) -> bool {
        self.pulse.is_some() || self.fade.is_some() || self.debt.is_some() || self.cover.is_some()
    }
}

#[derive(Default)]
pub(super) struct Cover {
    /// What the point had before, and gets back.
    pub before: Option<Value>,
    /// The holder has written, so it is too late to learn `before`.
    pub is_overwritten: bool,
}

/// Each sort of rule uses its own part of this. It has no ids in it, so a reload can carry it over whole.
#[derive(Default)]
pub(super) struct RuleState {
    /// Enabled, not suspended, and within its `while`.
    pub is_active: bool,
    pub is_suspended: bool,
    /// The last known value of its `while`.
    pub during: bool,
    /// Until then, a value that is unknown may just not have arrived yet.
    pub patient_until: Moment,
    pub tally: Tally,
    /// The record of what it last reacted to, which is the cause of what it does later.
    pub last_input: u64,
    pub last_fired: Option<(Timestamp, Cow<'static, str>)>,
    pub last_skipped: Option<(Timestamp, Cow<'static, str>)>,
    pub runs: Runs,

    pub cooling_until: Moment,
    pub edges: Edges,
    pub cursor: Cursor,
    pub due: Option<Due>,
    pub next_interval: Option<Moment>,

    /// What a `keep` or `snake` wants of each point.
    pub wants: Vec<Option<Value>>,
    pub switcher: Option<Box<Switcher>>,
    /// The slot in force has still to be applied.
    pub owed_slot: Option<Lateness>,
}

#[derive(Default)]
pub(super) struct Link {
    /// `wanted` and `leases` together.
    pub interest: Interest,
    /// What rules and scripts need.
    pub wanted: BTreeSet<Selector>,
    /// What viewers want, until when.
    pub leases: BTreeMap<Selector, Moment>,
    /// Until then, first values may still be on their way.
    pub fresh_until: Moment,
    /// Since when it is offline, and why.
    pub outage: Option<(Moment, String)>,
    /// How many of its messages were unreadable or too long.
    pub skipped_messages: u64,
    /// `set`s that wait for it to come back, oldest first.
    pub waiting: Vec<(PointId, Waiting)>,
    /// Scripts' `on_event` handlers.
    pub listeners: Vec<(ScriptId, u32)>,
    /// Its points that the station has named.
    pub points: Vec<PointId>,
}
