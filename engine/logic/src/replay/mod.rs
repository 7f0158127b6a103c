//! Running recorded history through the rules as they are now.
//!
//! What came from outside is played to an engine on the bench (`stage`), and the commands that it
//! gives are paired with those that were given then (`compare`). Playing lags behind reading by the
//! tolerance, so a command's counterpart is known by the time that the device must answer it.

mod compare;
mod coverage;
mod sending;
mod stage;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use jiff::Timestamp;

pub use sending::{Difference, Sending, Target};

use self::compare::Comparison;
use self::coverage::Coverage;
use self::stage::Stage;
use crate::calendar::{show_time, whole_second};
use crate::engine::{Happening, Lifecycle, Now, Record, Snapshot};
use crate::station::Station;

/// An overload can leave any number of gaps, and these are enough to say so.
const MAX_WARNINGS: usize = 20;

/// What is compared.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// What comes before this is played, but not reported on.
    pub since: Timestamp,
    /// Nor is what comes after this.
    pub until: Timestamp,
    /// Two commands that are no further apart count as one and the same.
    pub tolerance: Duration,
}

/// What a replay found.
#[derive(Debug, Default)]
pub struct Findings {
    /// The first and the last time that was compared, if any was.
    pub span: Option<(Timestamp, Timestamp)>,
    /// How many commands are as they were.
    pub unchanged: u64,
    /// In order of time.
    pub differences: Vec<Difference>,
    /// Why the result may not be the whole truth.
    pub warnings: Vec<String>,
}

/// A replay under way. Give it history in order, starting with a snapshot.
pub struct Replay {
    station: Arc<Station>,
    scope: Scope,
    /// None in a gap.
    stage: Option<Stage>,
    /// Read, and not yet played.
    ahead: VecDeque<(Moment, Record)>,
    comparison: Comparison,
    coverage: Coverage,
    findings: Findings,
    unlisted_warnings: usize,
}

impl Replay {
    /// A replay of nothing yet.
    pub fn new(station: Arc<Station>, scope: Scope) -> Self {
        Self {
            coverage: Coverage::new(&station),
            comparison: Comparison::new(scope),
            station,
            scope,
            stage: None,
            ahead: VecDeque::new(),
            findings: Findings::default(),
            unlisted_warnings: 0,
        }
    }

    /// Takes the snapshot that follows the record `after`. It is used at a start, and after a gap.
    pub fn snapshot(&mut self, now: Now, after: u64, snapshot: Snapshot) {
        if snapshot.is_standby {
            return self.end_stretch(false);
        }
        if self.stage.is_some() && snapshot.is_running {
            return;
        }
        self.end_stretch(false);
        if snapshot.is_running && self.findings.span.is_none() && self.scope.since < now.wall {
            self.warn(format!("history can be replayed from {} on", self.show(now.wall)));
        }
        self.comparison.begin(now.mono, if snapshot.is_running { after } else { 0 });
        self.stage = Some(Stage::new(Arc::clone(&self.station), now, snapshot, &mut self.coverage));
    }

    /// Takes a record, with its time by a clock that is never stepped.
    pub fn record(&mut self, mono: Moment, record: Record) {
        self.read(mono, Sending::of(mono, &record), record);
    }

    /// Takes the record of an `http` action, of which history has only this much.
    pub fn request(&mut self, mono: Moment, record: Record, origin: Arc<str>, address: Arc<str>) {
        self.read(mono, Some(Sending::request(Now { mono, wall: record.time }, origin, address)), record);
    }

    fn read(&mut self, mono: Moment, sending: Option<Sending>, record: Record) {
        if self.stage.is_none() {
            return;
        }
        if record.time >= self.scope.since {
            let time = record.time.min(self.scope.until);
            let first = self.findings.span.map_or(time, |(first, _)| first);
            self.findings.span = Some((first, time));
        }
        self.comparison.expect(mono, &record, sending);
        self.ahead.push_back((mono, record));
        let tolerance = self.scope.tolerance;
        self.play(|next| next + tolerance < mono);
    }

    /// Takes word that records are missing from here on.
    pub fn gap(&mut self, time: Timestamp, why: &str) {
        self.end_stretch(true);
        if (self.scope.since..=self.scope.until).contains(&time) {
            self.warn(format!("a gap at {} is left out: {why}", self.show(time)));
        }
    }

    /// Plays what is left.
    pub fn finish(mut self) -> Findings {
        self.end_stretch(false);
        if self.unlisted_warnings > 0 {
            self.findings.warnings.push(format!("there are {} more gaps", self.unlisted_warnings));
        }
        if self.findings.span.is_some() {
            self.findings.warnings.extend(self.coverage.warnings(&self.station));
        }
        self.comparison.report(&mut self.findings);
        self.findings
    }

    fn play(&mut self, is_due: impl Fn(Moment) -> bool) {
        let Some(stage) = &mut self.stage else { return };
        while let Some((mono, record)) = self.ahead.pop_front_if(|(mono, _)| is_due(*mono)) {
            stage.advance(Now { mono, wall: record.time }, &mut self.comparison);
            let mut message = vec![record];
            while let Some((_, next)) = self.ahead.pop_front_if(|(_, next)| came_together(&message[0], next))
            {
                message.push(next);
            }
            stage.play(message, &mut self.comparison, &mut self.coverage);
            self.comparison.pass(mono);
        }
    }

    fn end_stretch(&mut self, is_gap: bool) {
        self.play(|_| true);
        let Some(stage) = self.stage.take() else { return };
        // The last moments of a stretch that is cut off may have had commands that were not recorded.
        let has_stopped = stage.last_turn == Some(Lifecycle::Stop);
        self.comparison.end(|was_timed| is_gap || (was_timed && !has_stopped));
    }

    fn warn(&mut self, text: String) {
        if self.findings.warnings.len() < MAX_WARNINGS {
            self.findings.warnings.push(text);
        } else {
            self.unlisted_warnings += 1;
        }
    }

    fn show(&self, time: Timestamp) -> String {
        show_time(whole_second(time), self.station.zone())
    }
}

fn came_together(first: &Record, next: &Record) -> bool {
    let message = |record: &Record| match record.what {
        Happening::Changed { place, .. } => record.id.checked_sub(place.into()),
        _ => None,
    };
    message(first).is_some() && message(first) == message(next)
}
