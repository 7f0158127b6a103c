//! `alerts:` and `alarms:` in `station.yaml`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::files::{Fault, Faults, Fields, Node};
use airlogic_logic::Station;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::email::Email;
use super::letter::Letter;
use super::policy::Failure;
use super::webhook::Webhook;

/// Each has a queue of its own, and may have a connection open.
const MAX_ALERTS: usize = 100;

pub struct Settings {
    pub receivers: BTreeMap<Arc<str>, Arc<Receiver>>,
    /// With those that have faults, so that the rules which name them do not look wrong too.
    pub names: Vec<Arc<str>>,
    /// Those that hear of alarms.
    pub(super) alarmed: BTreeSet<Arc<str>>,
    pub zone: TimeZone,
    /// The longest that a device may take to count as offline.
    pub(super) longest_timeout: Duration,
}

/// Where an alert goes.
pub enum Receiver {
    Webhook(Webhook),
    Email(Email),
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            receivers: BTreeMap::new(),
            names: Vec::new(),
            alarmed: BTreeSet::new(),
            zone: TimeZone::UTC,
            longest_timeout: Duration::ZERO,
        }
    }
}

impl Settings {
    pub fn read(station: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let mut settings = Self::default();
        let entries = station.optional("alerts", faults, |node| match node.entries()? {
            entries if entries.len() > MAX_ALERTS => {
                Err(node.error(format!("a station may have at most {MAX_ALERTS} alerts")))
            }
            entries => Ok(entries),
        });
        for (key, node) in entries.unwrap_or_default() {
            let name: Arc<str> = faults.take(key.identifier()).unwrap_or(key.key()).into();
            settings.receivers.extend(Receiver::read(key, node, faults).map(|it| (name.clone(), it.into())));
            settings.names.push(name);
        }
        if let Some(mut alarms) = station.optional("alarms", faults, Node::fields) {
            let listed = alarms.required("notify", faults, Ok).map_or(&[][..], Node::items);
            settings.alarmed = listed.iter().filter_map(|node| faults.take(settings.named(node))).collect();
            alarms.finish(faults);
        }
        settings
    }

    /// Takes what it needs from the engine's part of the settings.
    pub fn fit(&mut self, station: &Station) {
        self.zone = station.zone().clone();
        self.longest_timeout = station.units().map(|(_, unit)| unit.timeout).max().unwrap_or_default();
    }

    fn named(&self, node: &Node) -> Result<Arc<str>, Fault> {
        let typed = node.text()?;
        self.names.iter().find(|name| ***name == *typed).cloned().ok_or_else(|| {
            let fault = node.error(format!("unknown alert `{typed}`")).help("declare it under `alerts:`");
            fault.suggest(typed, &self.names)
        })
    }
}

impl Receiver {
    fn read(name: &Node, node: &Node, faults: &mut Faults) -> Option<Self> {
        // At the name, and with no source line, since this may be a secret URL that lacks its key.
        let unclear = || {
            Fault::general(format!(
                "{}: the alert `{}` needs either `webhook:` or `email:`",
                name.span,
                name.key()
            ))
            .help("write `{ webhook: URL }` or `{ email: ADDRESS, from: ADDRESS, smtp: { host: HOST } }`")
        };
        let mut fields = faults.take(node.fields().map_err(|_| unclear()))?;
        let receiver = match (fields.has("webhook"), fields.has("email")) {
            (true, false) => Webhook::read(fields.get("webhook")?, &mut fields, faults).map(Self::Webhook),
            (false, true) => Email::read(fields.get("email")?, &mut fields, faults).map(Self::Email),
            _ => return faults.take(Err(unclear())),
        };
        fields.finish(faults);
        receiver
    }

    /// Finds, without sending, a secret or certificate that is not there.
    pub(super) fn check(&self, folder: &Path) -> Result<(), String> {
        match self {
            Self::Webhook(webhook) => {
                webhook.prepare(&Letter::notice("", Timestamp::now(), &TimeZone::UTC), folder).map(drop)
            }
            Self::Email(email) => email.prepare(folder).map(drop),
        }
    }

    /// One try.
    pub async fn send(&self, letter: &Letter, folder: &Path) -> Result<(), Failure> {
        match self {
            Self::Webhook(webhook) => webhook.send(letter, folder).await,
            Self::Email(email) => email.send(letter, folder).await,
        }
    }
}
