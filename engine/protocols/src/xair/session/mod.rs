//! The client side of a link to a mixer.

mod commands;
mod meters;
mod mirror;
mod parameter;
mod snapshots;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Command, Event, Interest, Key, Outbox, Report, Session};
use airlogic_core::{Moment, Value};
use rosc::{OscMessage, OscType};

use self::meters::{Meters, Taps};
use self::mirror::{Address, Mirror};
use self::parameter::Outcome;
use self::snapshots::Snapshots;
use super::catalogue::{IDENTITY, Place, STATUS};
use super::family::Bank;
use super::form::Form;
use super::settings::Settings;
use crate::osc::{arguments, codec};
use crate::text::excerpt;

/// A subscription lasts ten seconds, so two renewals in a row can get lost.
const RENEWAL: Duration = Duration::from_secs(3);
/// How long a point may go unread, and so how late a change is noticed if its news got lost.
const PATIENCE: Duration = Duration::from_secs(5);
/// How often to greet a mixer that has not answered, and later to look for what is due a reading.
const BEAT: Duration = Duration::from_secs(1);
/// A recall changes more than the mixer can tell. By this time it is done.
const RECALL_TIME: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct MixerSession {
    settings: Arc<Settings>,
    interest: Interest,
    is_online: bool,
    next_beat: Moment,
    /// When to renew `/xremote`, if changes are wanted.
    renew_at: Option<Moment>,
    reread_at: Option<Moment>,
    mirror: Mirror,
    /// The points of interest at each address. A custom point can share one with another.
    views: BTreeMap<Address, BTreeMap<Key, Form>>,
    snapshots: Option<Snapshots>,
    meters: Meters,
    /// A recall that needs the list of names, and the commands behind it.
    waiting: VecDeque<Command>,
    wait_ends: Option<Moment>,
}

impl MixerSession {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            settings,
            interest: Interest::default(),
            is_online: false,
            next_beat: Moment::START,
            renew_at: None,
            reread_at: None,
            mirror: Mirror::default(),
            views: BTreeMap::new(),
            snapshots: None,
            meters: Meters::default(),
            waiting: VecDeque::new(),
            wait_ends: None,
        }
    }

    /// Follows what is of interest, and drops the rest unless a write to it is still open.
    fn apply_interest(&mut self, now: Moment, out: &mut Outbox) {
        let settings = self.settings.clone();
        let current = settings.family.snapshots.current;
        let mut wants_snapshots = self.mirror.is_writing(current) || !self.waiting.is_empty();
        let mut taps = Taps::new();
        if self.interest.events {
            taps.entry(settings.family.channels.bank).or_default();
        }
        self.views.retain(|address, _| self.mirror.is_writing(address));
        for key in settings.points.wanted(&self.interest) {
            match settings.points.place(key) {
                Place::Parameter(address, form) => self.follow(key, &address.into(), form),
                Place::Meter(tap) => drop(taps.entry(tap.bank).or_default().insert(key, tap)),
                Place::Snapshot | Place::SnapshotName => wants_snapshots = true,
                Place::Action(..) => {}
            }
        }
        if wants_snapshots {
            self.follow_snapshots();
        } else {
            self.snapshots = None;
        }
        self.mirror.retain(|address| {
            self.views.contains_key(address) || self.snapshots.as_ref().is_some_and(|list| list.uses(address))
        });
        self.meters.watch(now, taps, &settings);

        // A mixer has few places for listeners, so we take one only if something can change.
        let wants_changes = self.views.keys().any(|address| ![IDENTITY, STATUS].contains(&&**address));
        let listens = wants_changes || wants_snapshots || self.interest.events;
        self.renew_at = listens.then(|| self.renew_at.unwrap_or(now));

        // A newly wanted point may be at an address that we had already.
        for address in self.views.keys().cloned().chain([current.into()]).collect::<Vec<Address>>() {
            if !self.mirror.is_writing(&address) {
                self.publish(now, &address, Outcome::Report, out);
            }
        }
        self.tick(now, out);
    }

    fn follow(&mut self, key: Key, address: &Address, form: Form) {
        self.views.entry(address.clone()).or_default().insert(key, form);
        self.mirror.follow(address, PATIENCE);
    }

    fn follow_snapshots(&mut self) {
        self.snapshots.get_or_insert_with(|| Snapshots::follow(&self.settings, &mut self.mirror));
    }

    fn reread_after_recall(&mut self, now: Moment) {
        self.reread_at = Some(now + RECALL_TIME);
    }

    fn hear(&mut self, now: Moment, message: &OscMessage, out: &mut Outbox) -> Result<(), String> {
        if !self.is_online {
            if message.addr != IDENTITY || message.args.is_empty() {
                return Ok(());
            }
            self.is_online = true;
            out.report(Report::Online);
            self.apply_interest(now, out);
        }
        if let Some((number, bank)) = self.settings.family.bank_at(&message.addr) {
            return self.hear_meters(now, number, bank, &message.args, out);
        }
        let address = message.addr.as_str();
        let mut outcome = Outcome::Nothing;
        if self.mirror.get(address).is_some() {
            let reading = arguments::to_value(&message.args);
            if message.args.is_empty() || !self.understands(address, &reading) {
                return Err("a value of the wrong type".into());
            }
            outcome = self.mirror.hear(now, address, reading);
            self.publish(now, address, outcome, out);
        }
        // To a script, the answers to our own polling would look like someone's doing.
        if self.interest.events && outcome != Outcome::Routine {
            out.report(Report::Event(arguments::event(message)));
        }
        Ok(())
    }

    fn hear_meters(
        &mut self,
        now: Moment,
        number: usize,
        bank: &Bank,
        arguments: &[OscType],
        out: &mut Outbox,
    ) -> Result<(), String> {
        let [OscType::Blob(blob), ..] = arguments else { return Err("meters without a blob".into()) };
        let frame = bank.packing.read(blob).ok_or("meters that are cut short or not numbers")?;
        self.meters.hear(now, number, frame, out);
        out.end_message();
        if self.interest.events {
            let levels = frame.levels().map(Value::Float).collect();
            let fields = vec![("bank", Value::Int(number as i64)), ("levels", levels)];
            out.report(Report::Event(Event { kind: "meter", fields }));
        }
        Ok(())
    }

    fn understands(&self, address: &str, reading: &Value) -> bool {
        let mut forms = self.views.get(address).into_iter().flat_map(BTreeMap::values);
        forms.any(|form| form.read(reading).is_some())
            || self.snapshots.as_ref().is_some_and(|list| list.understands(address, reading))
    }

    /// Reports the points at an address, if there is news of it.
    fn publish(&mut self, now: Moment, address: &str, outcome: Outcome, out: &mut Outbox) {
        if matches!(outcome, Outcome::Nothing | Outcome::Routine) {
            return;
        }
        for (&key, form) in self.views.get(address).into_iter().flatten() {
            match self.mirror.value(address).map(|raw| (raw, form.read(raw))) {
                Some((_, Some(value))) => out.value(key, value),
                Some((raw, None)) => {
                    let cause = format!("`{address}` reads {}, which does not suit this point", raw.quoted());
                    out.reports.extend([Report::Unknown(key), Report::Unavailable(key, cause)]);
                }
                None if outcome == Outcome::Unanswered => out.report(unanswered(key, address)),
                None => {}
            }
        }
        if self.snapshots.as_mut().is_some_and(|list| list.note(now, address, outcome, &mut self.mirror, out))
        {
            self.reread_after_recall(now);
        }
        out.end_message();
    }

    /// Sends what can go now: commands first.
    fn proceed(&mut self, now: Moment, out: &mut Outbox) {
        self.carry_out_waiting(now, out);
        self.mirror.work_off_backlog(now, out);
    }
}

impl Session for MixerSession {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        self.next_beat = now;
        self.tick(now, out);
    }

    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox) {
        self.interest = interest.clone();
        if self.is_online {
            self.apply_interest(now, out);
        }
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        let skipped = |cause: String| Report::Skipped(format!("{cause}: {}", excerpt(bytes)));
        match codec::decode(bytes) {
            Ok(messages) => {
                for message in &messages {
                    if let Err(cause) = self.hear(now, message, out) {
                        out.report(skipped(cause));
                    }
                }
            }
            Err(cause) => out.report(skipped(cause.to_string())),
        }
        self.proceed(now, out);
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        for command in commands {
            self.accept(now, command, out);
        }
        self.proceed(now, out);
    }

    fn probe(&mut self, _: Moment, out: &mut Outbox) {
        out.datagrams.push(codec::encode(IDENTITY, []));
    }

    fn deadline(&self) -> Option<Moment> {
        let own = [Some(self.next_beat), self.renew_at, self.reread_at, self.wait_ends];
        own.into_iter().chain([self.mirror.deadline(), self.meters.deadline()]).flatten().min()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        // The subscription goes before any question, so that no change falls between the two.
        if self.renew_at.is_some_and(|due| due <= now) {
            out.datagrams.push(codec::encode("/xremote", []));
            self.renew_at = Some(now + RENEWAL);
        }
        self.meters.tick(now, out);
        while let Some((address, outcome)) = self.mirror.time_out(now, out) {
            self.publish(now, &address, outcome, out);
        }
        if self.reread_at.take_if(|due| *due <= now).is_some() {
            self.mirror.reread_all();
        }
        if self.next_beat <= now {
            self.next_beat = now + BEAT;
            if self.is_online {
                self.mirror.reread_quiet(now);
            } else {
                self.probe(now, out);
            }
        }
        self.proceed(now, out);
    }
}

fn unanswered(key: Key, address: &str) -> Report {
    Report::Unavailable(key, format!("the mixer gives no usable answer for `{address}`"))
}
