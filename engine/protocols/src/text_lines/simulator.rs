//! A peer that remembers the last line it heard, answers the probe, and says what is typed at its panel.

use std::collections::BTreeSet;
use std::sync::Arc;

use airlogic_core::device::{ClientId, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};

use super::Settings;
use super::framing::{Heard, Lines};

pub(super) struct SimulatedPeer {
    settings: Arc<Settings>,
    clients: BTreeSet<ClientId>,
    lines: Lines,
    last_heard: Option<Value>,
}

impl SimulatedPeer {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self { settings, clients: BTreeSet::new(), lines: Lines::default(), last_heard: None }
    }

    fn hear(&mut self, client: ClientId, heard: Heard, out: &mut Replies) {
        let Ok(line) = heard else { return };
        let Settings { peer, framing, .. } = &*self.settings;
        if peer.probe.is_some() && peer.probe == framing.encode(&line).ok() {
            // An empty line shows life, and no rule hears it.
            out.send(client, framing.encode("").unwrap_or_else(|_| b"\n".into()));
        } else {
            self.last_heard = Some(line.into());
        }
    }
}

impl Simulator for SimulatedPeer {
    fn connect(&mut self, _: Moment, client: ClientId, _: &mut Replies) {
        self.clients.insert(client);
    }

    fn disconnect(&mut self, client: ClientId) {
        self.clients.remove(&client);
        if let Some(Ok(line)) = self.lines.finish(client) {
            self.last_heard = Some(line.into());
        }
    }

    fn receive(&mut self, now: Moment, client: ClientId, bytes: &[u8], out: &mut Replies) {
        let mut lines = self.lines.feed(now, client, bytes, &self.settings.framing);
        if !self.settings.peer.transport.is_stream() {
            lines.extend(self.lines.finish(client));
        }
        lines.into_iter().for_each(|heard| self.hear(client, heard, out));
    }

    fn operate(&mut self, _: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        if key != self.settings.line {
            return Err("the simulator is always one client".into());
        }
        let bytes = self.settings.framing.encode(&value.to_string())?;
        self.clients.iter().for_each(|client| out.send(*client, bytes.clone()));
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        self.last_heard.clone().filter(|_| key == self.settings.line)
    }

    fn deadline(&self) -> Option<Moment> {
        self.lines.deadline()
    }

    fn tick(&mut self, now: Moment, out: &mut Replies) {
        self.lines.take_due(now).into_iter().for_each(|(client, heard)| self.hear(client, heard, out));
    }
}
