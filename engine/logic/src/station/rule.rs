//! Compiled rules.

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::files::Span;

use crate::calendar::{Slots, Timetable};
use crate::expr::Expr;
use crate::ids::{DeviceId, PointId, RuleId, ScriptId, SensorId};
use crate::points::Pattern;
use crate::web::RequestForm;

pub(crate) struct Rule {
    pub name: Arc<str>,
    pub about: Option<String>,
    pub span: Span,
    /// The same for as long as what the rule does is not edited.
    pub digest: u64,
    /// `rules.NAME.enabled`.
    pub enabled: PointId,
    /// How long a `set` waits for a device that is offline.
    pub expires: Duration,
    /// All its lists of actions, one after another.
    pub ops: Vec<Op>,
    /// Present if it is a rule that holds.
    pub hold: Option<Hold>,
    pub body: Body,
}

pub(crate) struct Hold {
    /// Its `while`.
    pub during: Option<SensorId>,
    pub priority: i32,
    pub points: Vec<PointId>,
    /// It is a `keep` that was written as a `snake`.
    pub is_snake: bool,
}

pub(crate) enum Body {
    React(React),
    /// A `keep` or `snake`. Each of [`Hold::points`] has the target at its place.
    Keep(Vec<Target>),
    Failover(Box<Failover>),
    Schedule(Box<Schedule>),
}

pub(crate) struct React {
    pub trigger: Trigger,
    pub gate: Option<Gate>,
    pub cooldown: Duration,
    pub mode: Mode,
    pub actions: Option<Start>,
    pub otherwise: Option<Start>,
}

/// A rule's `if`.
pub(crate) enum Gate {
    /// Looked at when the rule is triggered.
    Checked(Expr),
    /// Followed, since a blocked firing may be waiting for it.
    Awaited(SensorId),
}

pub(crate) enum Trigger {
    When {
        condition: SensorId,
        debounce: Duration,
        lasting: Option<Duration>,
    },
    Changed(Vec<Pattern>),
    /// A late firing waits, within `catch_up`, for the devices that it acts on.
    Timed {
        timetable: Timetable,
        catch_up: Duration,
        devices: Vec<DeviceId>,
    },
    Every(Duration),
    OnRequest,
}

/// What a trigger does while the last run still waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Restart,
    Single,
    Queue,
    Parallel,
}

pub(crate) struct Target {
    pub value: SensorId,
    pub if_unknown: Option<Value>,
}

pub(crate) struct Failover {
    /// Best first.
    pub sources: Vec<Source>,
    pub after: Duration,
    /// Absent for `manual`.
    pub return_after: Option<Duration>,
    pub ignore_dips: Duration,
    pub ignore_clicks: Duration,
    pub latch: Option<Latch>,
    pub source_point: PointId,
    pub state_point: PointId,
}

pub(crate) struct Source {
    pub name: Arc<str>,
    pub sets: Vec<(PointId, Value)>,
    pub fails_when: Option<SensorId>,
    pub actions: Option<Start>,
}

#[derive(Clone, Copy)]
pub(crate) struct Latch {
    pub count: usize,
    pub within: Duration,
}

pub(crate) struct Schedule {
    pub times: Slots,
    /// In the order of `times`.
    pub slots: Vec<Slot>,
    pub gate: Option<SensorId>,
    pub slot_point: PointId,
}

pub(crate) struct Slot {
    pub name: Arc<str>,
    pub sets: Vec<(PointId, Expr)>,
}

/// A place in [`Rule::ops`]. A run is no more than this, so it can outlive a reload.
pub(crate) type Start = usize;

/// One step of a list of actions.
pub(crate) enum Op {
    Set(PointId, Expr),
    Toggle(PointId),
    Pulse(PointId, Duration),
    Fade {
        point: PointId,
        to: Expr,
        over: Duration,
    },
    Wait(Duration),
    WaitUntil {
        condition: SensorId,
        timeout: Option<Duration>,
    },
    /// Goes on if true, to `otherwise` if false, and to `end` if unknown.
    Branch {
        condition: Expr,
        otherwise: Start,
        end: Start,
    },
    Jump(Start),
    Run(RuleId),
    Reset(RuleId),
    Script {
        script: ScriptId,
        function: String,
        arguments: Vec<Expr>,
    },
    Send(DeviceId, Expr),
    Log(Expr),
    Notify(Arc<str>, Expr),
    Http(Box<RequestForm<Expr>>),
    End,
}

impl Op {
    /// The point that it writes.
    pub fn target(&self) -> Option<PointId> {
        match self {
            Self::Set(point, _) | Self::Toggle(point) | Self::Pulse(point, _) | Self::Fade { point, .. } => {
                Some(*point)
            }
            _ => None,
        }
    }
}

impl Rule {
    /// Whether it holds its points only `while` something is so, and then gives them back.
    pub fn covers(&self) -> bool {
        self.hold.as_ref().is_some_and(|hold| hold.during.is_some())
    }

    pub fn held_points(&self) -> &[PointId] {
        self.hold.as_ref().map_or(&[], |hold| &hold.points)
    }
}
