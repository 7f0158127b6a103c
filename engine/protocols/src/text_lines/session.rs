//! Hears lines from one peer or from many callers, and sends ours to all of them.

use std::sync::Arc;

use airlogic_core::Moment;
use airlogic_core::device::{
    Caller, ClientId, Command, Event, Interest, Order, Outbox, Report, Session, Surroundings,
};

use super::Settings;
use super::framing::{Heard, Lines, tidy};
use crate::echoes::Echoes;
use crate::peer::Presence;

/// The other end, where there is only one.
const PEER: ClientId = ClientId(0);

pub(super) struct TextSession {
    settings: Arc<Settings>,
    presence: Presence,
    lines: Lines,
    echoes: Echoes<String>,
    /// Where we are called: by how many.
    clients: u32,
    wants_events: bool,
}

impl TextSession {
    pub fn new(settings: Arc<Settings>, surroundings: Surroundings<'_>) -> Self {
        Self {
            presence: Presence::new(&settings.peer, surroundings),
            lines: Lines::default(),
            echoes: Echoes::default(),
            // A simulator stands in for one client.
            clients: surroundings.simulated.into(),
            wants_events: false,
            settings,
        }
    }

    fn feed(&mut self, now: Moment, client: ClientId, bytes: &[u8], out: &mut Outbox) {
        let heard = self.lines.feed(now, client, bytes, &self.settings.framing);
        self.deliver(now, heard, out);
    }

    fn finish_line(&mut self, now: Moment, client: ClientId, out: &mut Outbox) {
        let heard = self.lines.finish(client);
        self.deliver(now, heard, out);
    }

    fn deliver(&mut self, now: Moment, lines: impl IntoIterator<Item = Heard>, out: &mut Outbox) {
        self.echoes.expire(now, self.settings.peer.echo_window);
        for heard in lines {
            match heard {
                Err(complaint) => out.report(Report::Skipped(complaint)),
                Ok(line) if self.echoes.take(&line) => {}
                Ok(line) => {
                    out.value(self.settings.line, line.as_str());
                    out.end_message();
                    if self.wants_events {
                        out.report(Report::Event(Event {
                            kind: "line",
                            fields: vec![("text", line.into())],
                        }));
                    }
                }
            }
        }
    }

    fn report_clients(&self, out: &mut Outbox) {
        if let Some(key) = self.settings.clients {
            out.value(key, self.clients);
            out.end_message();
        }
    }

    fn send(&mut self, now: Moment, line: &str, out: &mut Outbox) -> Result<(), String> {
        if self.settings.clients.is_some() && self.clients == 0 {
            return Err("no client is connected".into());
        }
        self.settings.peer.send(self.settings.framing.encode(line)?, out);
        self.echoes.expect(now, tidy(line).to_owned());
        Ok(())
    }
}

impl Session for TextSession {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        self.presence.start(now, &self.settings.peer, out);
    }

    fn watch(&mut self, _: Moment, interest: &Interest, out: &mut Outbox) {
        self.wants_events = interest.events;
        self.report_clients(out);
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        self.presence.confirm(out);
        self.feed(now, PEER, bytes, out);
        if !self.settings.peer.transport.is_stream() {
            self.finish_line(now, PEER, out);
        }
    }

    fn hear_caller(&mut self, now: Moment, client: ClientId, caller: Caller<'_>, out: &mut Outbox) {
        match caller {
            Caller::Said(bytes) => return self.feed(now, client, bytes, out),
            Caller::Joined => self.clients += 1,
            Caller::Left => {
                self.finish_line(now, client, out);
                self.clients = self.clients.saturating_sub(1);
            }
        }
        self.report_clients(out);
    }

    fn finish(&mut self, now: Moment, out: &mut Outbox) {
        self.finish_line(now, PEER, out);
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        for command in commands {
            let sent = match &command.order {
                Order::Write(_, line) => self.send(now, &line.to_string(), out),
                Order::Send(line) => self.send(now, line, out),
            };
            if let Err(why) = sent {
                out.report(Report::Refused(command.clone(), why));
            }
        }
    }

    fn probe(&mut self, _: Moment, out: &mut Outbox) {
        self.settings.peer.send_probe(out);
    }

    fn can_probe(&self) -> bool {
        self.settings.peer.probe.is_some()
    }

    fn deadline(&self) -> Option<Moment> {
        self.presence.deadline().into_iter().chain(self.lines.deadline()).min()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        self.presence.tick(now, out);
        let due = self.lines.take_due(now);
        self.deliver(now, due.into_iter().map(|(_, heard)| heard), out);
    }
}
