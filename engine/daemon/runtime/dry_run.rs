//! `run --dry-run`: the engine hears the real devices, and they hear none of its commands.

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use airlogic_core::Moment;
use airlogic_core::device::{Caller, ClientId, Command, Device, Interest, Order, Outbox, Report, Session};
use airlogic_logic::{Pretence, Unit};
use anyhow::{Context, Result};

/// The real engine writes its state only now and then, so one of these finds it at rest.
const COPY_ATTEMPTS: usize = 20;

/// What is pretended of each device, which outlasts its connections.
#[derive(Default)]
pub struct DryRun {
    /// By name, with the digest of the settings that it is for.
    devices: Mutex<HashMap<Arc<str>, (u64, SharedPretence)>>,
}

type SharedPretence = Arc<Mutex<Pretence>>;

impl DryRun {
    /// Keeps every command from a session, and answers it as the device would.
    pub fn muzzle(&self, unit: &Unit, session: Box<dyn Session>) -> Box<dyn Session> {
        let mut devices = self.devices.lock().unwrap_or_else(PoisonError::into_inner);
        let known = devices.entry(unit.name.clone()).or_default();
        if known.0 != unit.digest {
            *known = (unit.digest, SharedPretence::default());
        }
        Box::new(Muzzled { session, device: Arc::clone(&unit.device), pretence: Arc::clone(&known.1) })
    }
}

struct Muzzled {
    session: Box<dyn Session>,
    device: Arc<dyn Device>,
    pretence: SharedPretence,
}

impl Muzzled {
    /// Calls the session, and makes what it reports agree with the writes that are pretended.
    fn listen(&mut self, out: &mut Outbox, call: impl FnOnce(&mut dyn Session, &mut Outbox)) {
        let first = out.reports.len();
        call(&mut *self.session, out);
        let mut pretence = self.pretence.lock().unwrap_or_else(PoisonError::into_inner);
        for report in out.reports.iter_mut().skip(first) {
            if let Report::Value(key, value) = report {
                *value = pretence.hear(self.device.catalogue(), *key, value.clone());
            }
        }
    }
}

impl Session for Muzzled {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        self.listen(out, |session, out| session.start(now, out));
    }

    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox) {
        self.listen(out, |session, out| session.watch(now, interest, out));
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        self.listen(out, |session, out| session.receive(now, bytes, out));
    }

    fn hear_caller(&mut self, now: Moment, client: ClientId, caller: Caller<'_>, out: &mut Outbox) {
        self.listen(out, |session, out| session.hear_caller(now, client, caller, out));
    }

    fn finish(&mut self, now: Moment, out: &mut Outbox) {
        self.listen(out, |session, out| session.finish(now, out));
    }

    fn command(&mut self, _now: Moment, commands: &[Command], out: &mut Outbox) {
        let mut pretence = self.pretence.lock().unwrap_or_else(PoisonError::into_inner);
        for command in commands {
            if let Order::Write(key, value) = &command.order {
                pretence.accept(self.device.catalogue(), *key, value.clone(), &mut out.reports);
            }
        }
    }

    fn probe(&mut self, now: Moment, out: &mut Outbox) {
        self.listen(out, |session, out| session.probe(now, out));
    }

    fn can_probe(&self) -> bool {
        self.session.can_probe()
    }

    fn deadline(&self) -> Option<Moment> {
        self.session.deadline()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        self.listen(out, |session, out| session.tick(now, out));
    }
}

/// Copies the stored state as plain files, since even a reader in SQLite writes beside the file.
pub fn copy_state(from: &Path, to: &Path) -> Result<()> {
    let read = || {
        let read_one = |name: &'static str| match fs::read(from.join(name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok((name, Vec::new())),
            read => read
                .map(|bytes| (name, bytes))
                .with_context(|| format!("cannot read {}", from.join(name).display())),
        };
        ["state.db", "state.db-wal"].into_iter().map(read_one).collect::<Result<Vec<_>>>()
    };
    let mut files = read()?;
    for _ in 0..COPY_ATTEMPTS {
        if std::mem::replace(&mut files, read()?) == files {
            break;
        }
    }
    files
        .iter()
        .try_for_each(|(name, bytes)| fs::write(to.join(name), bytes))
        .context("cannot copy the state")
}
