//! A simulated mixer. Like a real one, it ignores whatever it does not understand.

mod audio;
mod desk;
mod library;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{ClientId, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};
use rosc::{OscMessage, OscType};

use self::audio::Audio;
use self::desk::{Desk, whole};
use self::library::Library;
use super::catalogue::{IDENTITY, Place, STATUS};
use super::settings::Settings;
use crate::osc::{arguments, codec};

/// How long a subscription lasts.
const LEASE: Duration = Duration::from_secs(10);
const METER_INTERVAL: Duration = Duration::from_millis(50);
/// Every bank of an X32 for each of eight clients.
const MAX_METER_LEASES: usize = 128;

const ADDRESS: &str = "127.0.0.1";
const NAME: &str = "Simulated";
const SERVER_VERSION: &str = "V0.04";

#[derive(Debug)]
pub(super) struct SimulatedMixer {
    settings: Arc<Settings>,
    desk: Desk,
    library: Library,
    audio: Audio,
    /// Who has sent `/xremote`, and when that runs out.
    listeners: BTreeMap<ClientId, Moment>,
    /// By client and bank.
    meter_leases: BTreeMap<(ClientId, usize), MeterLease>,
    next_frame: Moment,
}

#[derive(Debug)]
struct MeterLease {
    ends: Moment,
    /// From 1.
    channel: u32,
}

impl SimulatedMixer {
    pub fn new(settings: Arc<Settings>) -> Self {
        let mut desk = Desk::new(&settings);
        Self {
            library: Library::new(&settings.family.snapshots, &mut desk),
            audio: Audio::new(&settings),
            desk,
            settings,
            listeners: BTreeMap::new(),
            meter_leases: BTreeMap::new(),
            next_frame: Moment::START,
        }
    }

    /// Does what a message says, and gives the arguments of the answer if it has one.
    fn obey(&mut self, now: Moment, client: ClientId, message: &OscMessage) -> Option<Vec<OscType>> {
        let family = self.settings.family;
        match (message.addr.as_str(), message.args.as_slice()) {
            ("/xremote", _) => self.listen(now, client),
            ("/meters", [OscType::String(address), choice @ ..]) => self.meter(now, client, address, choice),
            ("/renew", _) => {
                let leases = self.meter_leases.range_mut((client, 0)..=(client, usize::MAX));
                leases.for_each(|(_, lease)| lease.ends = now + LEASE);
            }
            ("/unsubscribe", _) => self.disconnect(client),
            (address, arguments) if family.is_action(address) => {
                let answer = self.library.act(address, arguments, &mut self.desk)?;
                return (family.echoes || answer != arguments).then_some(answer);
            }
            (address, []) => return self.answer(address),
            (address, [value, ..]) => {
                if self.desk.set(address, value.clone()) && family.echoes {
                    return self.answer(address);
                }
            }
        }
        None
    }

    fn answer(&self, address: &str) -> Option<Vec<OscType>> {
        let [model, firmware] = self.settings.family.typical;
        let fields: &[&str] = match address {
            IDENTITY => &[ADDRESS, NAME, model, firmware],
            "/info" => &[SERVER_VERSION, NAME, model, firmware],
            STATUS => &["active", ADDRESS, NAME],
            _ => return Some(vec![self.desk.get(address)?.clone()]),
        };
        Some(fields.iter().map(|field| (*field).into()).collect())
    }

    fn listen(&mut self, now: Moment, client: ClientId) {
        self.listeners.retain(|listener, ends| *ends > now && *listener != client);
        if self.listeners.len() < self.settings.family.max_listeners {
            self.listeners.insert(client, now + LEASE);
        }
    }

    fn meter(&mut self, now: Moment, client: ClientId, address: &str, choice: &[OscType]) {
        let Some((bank, _)) = self.settings.family.bank_at(address) else { return };
        let from_zero = choice.first().and_then(whole).and_then(|number| u8::try_from(number).ok());
        let lease = MeterLease { ends: now + LEASE, channel: u32::from(from_zero.unwrap_or(0)) + 1 };
        self.meter_leases.remove(&(client, bank));
        if self.meter_leases.len() < MAX_METER_LEASES {
            self.meter_leases.insert((client, bank), lease);
        }
        self.next_frame = self.next_frame.max(now);
    }

    /// Tells the listeners what has changed. The client that wrote one address gets no news of
    /// it, beyond any echo; and an X32 tells the client that caused a change nothing at all.
    fn announce(&mut self, now: Moment, writer: Option<(ClientId, &str)>, out: &mut Replies) {
        let echoes = self.settings.family.echoes;
        for address in self.desk.take_changed() {
            let Some(answer) = self.answer(&address) else { continue };
            let datagram = codec::encode(&address, answer);
            let left_out = writer.filter(|(_, written)| !echoes || *written == address);
            for (&listener, &ends) in &self.listeners {
                if ends > now && left_out.is_none_or(|(writer, _)| writer != listener) {
                    out.send(listener, datagram.clone());
                }
            }
        }
    }

    fn recall(&mut self, wanted: &Value) -> Result<(), String> {
        let number = match wanted {
            Value::Text(name) => self.library.find(name, &self.desk),
            number => number.as_int().and_then(|number| self.library.number(number)),
        };
        let number = number.ok_or_else(|| format!("the mixer has no snapshot {}", wanted.quoted()))?;
        self.library.load(number, &mut self.desk);
        Ok(())
    }
}

impl Simulator for SimulatedMixer {
    /// A mixer keeps no record of a client until it subscribes.
    fn connect(&mut self, _: Moment, _: ClientId, _: &mut Replies) {}

    fn disconnect(&mut self, client: ClientId) {
        self.listeners.remove(&client);
        self.meter_leases.retain(|(holder, _), _| *holder != client);
    }

    fn receive(&mut self, now: Moment, client: ClientId, bytes: &[u8], out: &mut Replies) {
        for message in codec::decode(bytes).unwrap_or_default() {
            if let Some(answer) = self.obey(now, client, &message) {
                out.send(client, codec::encode(&message.addr, answer));
            }
            self.announce(now, Some((client, &message.addr)), out);
        }
    }

    fn operate(&mut self, now: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        let unfit = |address: &str| format!("`{address}` does not take {}", value.quoted());
        match self.settings.points.place(key) {
            Place::Parameter(address, form) => {
                let argument = form.write(value)?.into_iter().next();
                if !argument.is_some_and(|argument| self.desk.set(&address, argument)) {
                    return Err(unfit(&address));
                }
            }
            Place::Action(address, form) => {
                self.library
                    .act(&address, &form.write(value)?, &mut self.desk)
                    .ok_or_else(|| unfit(&address))?;
            }
            Place::Meter(tap) => self.audio.operate(&tap, value)?,
            Place::Snapshot => self.recall(value)?,
            Place::SnapshotName => {
                let name = value.to_string();
                arguments::check_text(&name)?;
                self.library.provide(&name, &mut self.desk)?;
            }
        }
        self.announce(now, None, out);
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        match self.settings.points.place(key) {
            Place::Parameter(address, form) => form.read(&arguments::to_value(&self.answer(&address)?)),
            Place::Action(..) => None,
            Place::Meter(tap) => self.audio.read(&tap, self.settings.meter_channel.into(), &self.desk),
            Place::Snapshot => self.library.loaded(&self.desk).map(Value::from),
            Place::SnapshotName => {
                Some(self.library.name(self.library.loaded(&self.desk)?, &self.desk).into())
            }
        }
    }

    fn deadline(&self) -> Option<Moment> {
        (!self.meter_leases.is_empty()).then_some(self.next_frame)
    }

    fn tick(&mut self, now: Moment, out: &mut Replies) {
        if now < self.next_frame {
            return;
        }
        self.next_frame = now + METER_INTERVAL;
        self.meter_leases.retain(|_, lease| lease.ends > now);
        for (&(client, number), lease) in &self.meter_leases {
            let Some(bank) = self.settings.family.banks.get(number) else { continue };
            let blob = bank.packing.write(&self.audio.bank(number, lease.channel, &self.desk));
            out.send(client, codec::encode(&format!("/meters/{number}"), [OscType::Blob(blob)]));
        }
    }
}
