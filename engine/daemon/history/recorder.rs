//! History's part on the engine's thread. It moves records into batches, and never waits.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use airlogic_core::{Moment, Value};
use airlogic_logic::{Capture, Engine, Happening, Now, Record, Request, Saved, Station};
use anyhow::Result;
use tokio::sync::oneshot;

use super::database::Database;
use super::writer::{Batch, Gap, Message, Status, Taken, Writer};
use super::{FILE_NAME, Limits};

/// Records are gathered this long, so that an event does not have to wake the writer.
pub const GATHER: Duration = Duration::from_millis(100);
/// A batch that has grown to this goes at once, so that the writer keeps up with a burst.
const BATCH_BYTES: usize = 96 << 10;

/// With this much unwritten, routine records are shed. It is some 30,000 of them.
const ROOM_FOR_ROUTINE: usize = 3 << 20;
/// A rule can make a flood of warnings too, which must not crowd out what is vital.
const ROOM_FOR_MESSAGES: usize = ROOM_FOR_ROUTINE + (512 << 10);
const ROOM_FOR_VITAL: usize = ROOM_FOR_MESSAGES + (512 << 10);
/// Shedding goes on until the writer is down to this, and at least this long, so that an overload
/// leaves a few long gaps with whole stretches between them.
const CAUGHT_UP: usize = ROOM_FOR_ROUTINE / 4;
const SHORTEST_GAP: Duration = Duration::from_millis(500);

/// A replay starts at a snapshot, so one is taken this often if anything has happened…
const SNAPSHOT_INTERVAL: Duration = Duration::from_secs(3600);
/// …and after one record for this many bytes of `max_size`, so that a full file has several.
const BYTES_PER_SNAPSHOT_RECORD: u64 = 1000;

pub struct Recorder {
    /// It has no bound of its own: what is sent is counted in `status`.
    messages: Sender<Message>,
    status: Arc<Status>,
    limits: Limits,
    batch: Batch,
    due: Option<Moment>,
    /// While records are being shed.
    gap: Option<Gap>,
    last_id: u64,
    /// When the last snapshot was taken, and after which record.
    last_snapshot: (Moment, u64),
    has_reloaded: bool,
}

impl Recorder {
    /// For an engine that is about to start from `saved`. Fails only if a newer release wrote the
    /// file. Any other trouble is an alarm, since the rules must run without a disk.
    pub fn open(folder: &Path, limits: Limits, engine: &mut Engine, saved: &Saved, now: Now) -> Result<Self> {
        let (database, found) = Database::open(folder.join(FILE_NAME), limits, now)?;
        engine.number_records_after(found.last_id);
        let status = Arc::new(Status::default());
        status.report(|news| news.loss = found.loss);
        let (messages, inbox) = channel();
        let writer = Writer::new(database, Arc::clone(&status));
        std::thread::Builder::new().name("history".into()).spawn(move || writer.run(&inbox))?;
        let mut recorder = Self {
            messages,
            status,
            limits,
            batch: Batch::default(),
            due: None,
            gap: None,
            last_id: found.last_id,
            last_snapshot: Default::default(),
            has_reloaded: false,
        };
        recorder.add_snapshot(Capture::before_start(Arc::clone(engine.station()), saved.clone()), now, false);
        Ok(recorder)
    }

    pub fn set_limits(&mut self, limits: Limits) {
        if std::mem::replace(&mut self.limits, limits) != limits {
            self.messages.send(Message::Limits(limits)).ok();
        }
    }

    /// Takes the records, leaving the list empty.
    pub fn record(&mut self, now: Moment, station: &Station, records: &mut Vec<Record>) {
        let Some(last) = records.last() else { return };
        self.last_id = last.id;
        self.due.get_or_insert(now + GATHER);
        let mut queued = self.status.queued();
        for record in records.drain(..) {
            let bytes = size_of::<(Moment, Record)>() + heap_bytes(&record.what);
            let unwritten = queued + self.batch.bytes + bytes;
            let has_room = self.gap.is_none() && unwritten <= ROOM_FOR_ROUTINE;
            if has_room || reserve(&record.what, station).is_some_and(|room| unwritten <= room) {
                self.batch.records.push((now, record));
                self.batch.bytes += bytes;
                if self.batch.bytes >= BATCH_BYTES {
                    self.hand_over();
                    queued = self.status.queued();
                }
            } else {
                let gap = self.gap.get_or_insert(Gap {
                    id: record.id,
                    time: record.time,
                    from: now,
                    to: now,
                    count: 0,
                });
                (gap.to, gap.count) = (now, gap.count + 1);
            }
        }
    }

    /// When [`Recorder::attend`] is next due. Call it about once a second besides.
    pub fn deadline(&self) -> Option<Moment> {
        self.due
    }

    /// Does what is due, between two events. True if the engine has been told something.
    pub fn attend(&mut self, engine: &mut Engine, now: Now) -> bool {
        if std::mem::take(&mut self.has_reloaded) {
            self.take_snapshot(engine, now);
        }
        let has_caught_up = self.status.queued() <= CAUGHT_UP;
        let (taken, after) = self.last_snapshot;
        let records_since = self.last_id - after;
        if has_caught_up && self.gap.is_some_and(|gap| now.mono.since(gap.from) >= SHORTEST_GAP) {
            self.batch.gap = self.gap.take();
            self.add_snapshot(engine.capture(now), now, false);
        } else if self.gap.is_none()
            && records_since > 0
            && (now.mono.since(taken) >= SNAPSHOT_INTERVAL
                || records_since >= self.limits.max_size / BYTES_PER_SNAPSHOT_RECORD
                || self.status.take_wish_for_snapshot())
        {
            self.add_snapshot(engine.capture(now), now, true);
        }
        if self.due.is_some_and(|due| due <= now.mono) {
            self.due = None;
            self.hand_over();
        }
        let Some(news) = self.status.take_news() else { return false };
        engine.set_alarm(now, "storage", "history", news.trouble);
        if news.loss.is_some() {
            engine.set_alarm(now, "state_lost", "history", news.loss);
        }
        true
    }

    /// So that a replay can begin at a reload. The snapshot gets a turn of its own, so that no event
    /// waits for both.
    pub fn note_reload(&mut self) {
        self.has_reloaded = true;
    }

    /// So that a replay knows of a change of role.
    pub fn take_snapshot(&mut self, engine: &mut Engine, now: Now) {
        if self.gap.is_none() && self.status.queued() <= ROOM_FOR_ROUTINE {
            self.add_snapshot(engine.capture(now), now, false);
        }
    }

    /// Has all that is recorded written now. The answer comes when it is, or cannot be.
    pub fn flush(&mut self) -> oneshot::Receiver<()> {
        let (done, answer) = oneshot::channel();
        self.hand_over();
        if self.status.try_queue(size_of::<Message>(), ROOM_FOR_VITAL) {
            self.messages.send(Message::Flush(done)).ok();
        }
        answer
    }

    fn add_snapshot(&mut self, state: Capture, now: Now, is_routine: bool) {
        self.last_snapshot = (now.mono, self.last_id);
        // That of a huge station must not itself cause a gap, whose end would call for another.
        self.batch.bytes += state.bytes().min(CAUGHT_UP);
        self.batch.snapshot = Some(Box::new(Taken { after: self.last_id, now, is_routine, state }));
        self.hand_over();
    }

    fn hand_over(&mut self) {
        let is_empty = self.batch.records.is_empty() && self.batch.snapshot.is_none();
        // A gap that grows is written again and again, so that a crash cannot hide it.
        if is_empty && (self.gap.is_none() || self.status.queued() > ROOM_FOR_VITAL) {
            return;
        }
        let mut batch = std::mem::take(&mut self.batch);
        batch.gap = batch.gap.or(self.gap);
        batch.bytes += size_of::<Message>() + size_of_val(batch.records.spare_capacity_mut());
        self.status.try_queue(batch.bytes, usize::MAX);
        self.messages.send(Message::Batch(batch)).ok();
    }
}

/// For a record that is not routine: how much may be unwritten before it too is shed.
fn reserve(what: &Happening, station: &Station) -> Option<usize> {
    match what {
        Happening::Changed { .. }
        | Happening::Heard { .. }
        | Happening::Skipped { .. }
        | Happening::Sent { .. }
        | Happening::Http { .. }
        | Happening::Log { .. } => None,
        Happening::Fired { rule: origin, .. } | Happening::Wrote { origin, .. } => {
            station.is_failover(origin).then_some(ROOM_FOR_VITAL)
        }
        Happening::Warning { .. } | Happening::Notify { .. } => Some(ROOM_FOR_MESSAGES),
        _ => Some(ROOM_FOR_VITAL),
    }
}

/// Roughly the memory that only this record keeps in use.
fn heap_bytes(what: &Happening) -> usize {
    match what {
        Happening::Changed { value: Some(value), .. }
        | Happening::Wrote { value, .. }
        | Happening::Heard { fields: value, .. }
        | Happening::Operator { request: Request::Set(_, value) } => value_bytes(value),
        Happening::Log { text, .. } | Happening::Warning { text, .. } | Happening::Notify { text, .. } => {
            text.len()
        }
        Happening::Sent { text, .. } => text.len(),
        Happening::Http { request, .. } => {
            size_of_val(&**request) + request.body.as_ref().map_or(0, String::len)
        }
        Happening::AlarmRaised(alarm) | Happening::AlarmCleared { alarm, .. } => {
            size_of_val(&**alarm) + alarm.text.len()
        }
        _ => 0,
    }
}

fn value_bytes(value: &Value) -> usize {
    match value {
        Value::Bool(_) | Value::Int(_) | Value::Float(_) => 0,
        Value::Text(text) => text.len(),
        Value::List(items) => size_of_val(&**items) + items.iter().map(value_bytes).sum::<usize>(),
        Value::Map(fields) => {
            size_of_val(&**fields)
                + fields.iter().map(|(name, value)| name.len() + value_bytes(value)).sum::<usize>()
        }
    }
}
