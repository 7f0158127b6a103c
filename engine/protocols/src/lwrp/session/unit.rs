//! A unit whose size is known: shares out what the engine wants of it among the parts.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Command, Interest, Order, Outbox, Report};

use super::audio::{self, Audio};
use super::gpio::{self, Bank};
use super::messages::Messages;
use super::port::QUIET;
use super::requests::{Purpose, Wire};
use super::rows::Rows;
use crate::lwrp::codec::{Error, PerSide, PinsLine, Side, Size, Table, Words, port_number, slot};
use crate::lwrp::points::Point;
use crate::lwrp::settings::Settings;

/// A unit holds everything back while a raw `BEGIN` is open, our own writes too.
const LONGEST_RAW_BATCH: Duration = Duration::from_secs(1);

pub(super) struct Unit {
    pub size: Size,
    pub gpio: PerSide<Bank>,
    pub messages: Messages,
    pub rows: Rows,
    pub audio: Audio,
    settings: Arc<Settings>,
    raw_batch_ends: Option<Moment>,
}

impl Unit {
    pub fn new(settings: &Arc<Settings>, size: Size, listen_only: bool) -> Self {
        Self {
            size,
            gpio: PerSide::new(|side| Bank::new(Arc::clone(settings), side, size.gpio[side])),
            messages: Messages::default(),
            rows: Rows::new(Arc::clone(settings)),
            audio: Audio::new(Arc::clone(settings), !listen_only),
            settings: Arc::clone(settings),
            raw_batch_ends: None,
        }
    }

    pub fn watch(&mut self, interest: &Interest, wire: &mut Wire<'_>) {
        let points = &self.settings.points;
        let mut gpio = PerSide::new(|side| {
            // A write of all five pins needs their state, also just after a reload.
            let indications = interest.events || (self.settings.all_pins && side == Side::Output);
            vec![gpio::Wanted { pins: 0, indications }; self.size.gpio[side] as usize]
        });
        let mut audio = BTreeMap::<_, audio::Wanted>::new();
        let (mut fields, mut also) = (Vec::new(), Vec::new());
        self.messages.watched.clear();
        for key in points.expand(interest, &self.size) {
            if let Err(cause) = points.check_port(key, &self.size) {
                wire.out.report(Report::Unavailable(key, cause));
                continue;
            }
            let [port, pin, _] = key.numbers;
            match points.meaning(key.entry) {
                Point::Pin(side) => {
                    gpio[*side][slot(port)].pins |= 1 << slot(pin);
                    also.extend((*side == Side::Output).then_some(Table::GpoConfig.row(port)));
                }
                Point::Message(side) => {
                    gpio[*side][slot(port)].indications = true;
                    self.messages.watched.insert(key);
                }
                Point::Audio(side, measure) => {
                    audio.entry((*side, port)).or_default().points.push((key, *measure))
                }
                Point::Field(_) => fields.push(key),
            }
        }
        if interest.events {
            let lists = [Table::Sources, Table::Destinations].into_iter();
            also.extend(lists.filter(|table| self.size.rows(*table) > 0).map(|table| table.row(0)));
            also.extend((1..=self.size.rows(Table::GpoConfig)).map(|port| Table::GpoConfig.row(port)));
            for side in Side::BOTH {
                (1..=self.size.audio[side])
                    .for_each(|port| audio.entry((side, port)).or_default().events = true);
            }
        }
        Side::BOTH.into_iter().for_each(|side| self.gpio[side].watch(&gpio[side], wire));
        self.rows.watch(&fields, also, wire);
        self.audio.watch(audio, wire);
    }

    /// Carries out writes in order, except that all routes go together, at the place of the first.
    pub fn write(&mut self, commands: &[Command], wire: &mut Wire<'_>) {
        let points = &self.settings.points;
        let is_route = |command: &&Command| {
            matches!(command.order, Order::Write(key, _)
                if points.field(key).is_some_and(|field| field.is_route()) && points.check_port(key, &self.size).is_ok())
        };
        let mut routes_sent = false;
        for command in commands {
            let Order::Write(key, value) = &command.order else { continue };
            if let Err(cause) = points.check_port(*key, &self.size) {
                wire.out.report(Report::Refused(command.clone(), cause));
                continue;
            }
            match points.meaning(key.entry) {
                Point::Pin(side) => {
                    self.gpio[*side].write(*key, value.as_bool() == Some(true), &command.origin, wire)
                }
                Point::Message(side) => self.messages.write(*side, *key, value, command, wire),
                Point::Field(field) if !field.is_route() => {
                    self.rows.write(vec![command.clone()], false, wire)
                }
                Point::Field(_) if routes_sent => {}
                Point::Field(_) => {
                    let routes: Vec<_> = commands.iter().filter(is_route).cloned().collect();
                    let as_batch = routes.len() > 1 && self.raw_batch_ends.is_none();
                    self.rows.write(routes, as_batch, wire);
                    routes_sent = true;
                }
                Point::Audio(..) => {
                    wire.out.report(Report::Refused(command.clone(), "it is read-only".into()))
                }
            }
        }
    }

    /// Sends a raw line, and then looks at whatever it may have changed. `shown` has no password in it.
    pub fn send(&mut self, line: &str, shown: Command, wire: &mut Wire<'_>) {
        let Words { words, attributes } = Words::read(line.as_bytes()).unwrap_or_default();
        let verb = words.first().map(|verb| verb.to_ascii_uppercase()).unwrap_or_default();
        match verb.as_str() {
            "VER" => return wire.ask::<&str>(Purpose::RawVersion, []),
            "BEGIN" => {
                self.raw_batch_ends.get_or_insert(wire.now + LONGEST_RAW_BATCH);
                wire.line(line);
            }
            "END" | "EXE" if self.raw_batch_ends.take().is_some() => {
                wire.line(line);
                wire.mark(Purpose::Send(shown));
            }
            _ if self.raw_batch_ends.is_some() => wire.line(line),
            _ => wire.ask(Purpose::Send(shown), [line]),
        }
        if let Some((PinsLine { side, port, .. }, _)) = PinsLine::read(line.as_bytes()) {
            let delay = attributes.get("DURATION").and_then(|millis| millis.parse().ok()).unwrap_or(0);
            self.gpio[side].suspect(port, wire.now + Duration::from_millis(delay) + QUIET);
        } else if let Some((table, rest)) = Table::read(&words) {
            if !attributes.0.is_empty() || rest.len() > 1 {
                let port = rest.first().and_then(|word| port_number(word)).unwrap_or(0);
                self.rows.refresh(table.row(port), wire);
            }
        } else if verb == "DEL" {
            self.gpio.0.iter().for_each(|bank| bank.resubscribe(wire));
        }
    }

    /// Deals with an error that belongs to no request, so to a pin write or a meter poll.
    pub fn blame(&mut self, now: Moment, error: &Error, out: &mut Outbox) {
        let [input, output] = self.gpio.0.each_mut().map(|bank| bank.blame(now, error));
        let may_be_meters = self.audio.blame(error);
        if let Some((key, origin)) = output.or(input) {
            let point = self.settings.points.catalogue.name(key);
            let hint = if self.settings.all_pins { "" } else { "; some units need `all_pins: true`" };
            out.report(Report::Warning(format!("after {origin} wrote {point}, {error}{hint}")));
        } else if !may_be_meters {
            out.report(Report::Warning(error.to_string()));
        }
    }

    pub fn deadline(&self) -> Option<Moment> {
        let [inputs, outputs] = self.gpio.0.each_ref().map(Bank::deadline);
        [inputs, outputs, self.rows.deadline(), self.audio.deadline(), self.raw_batch_ends]
            .into_iter()
            .flatten()
            .min()
    }

    pub fn tick(&mut self, wire: &mut Wire<'_>) {
        if self.raw_batch_ends.take_if(|at| *at <= wire.now).is_some() {
            wire.line("END");
            wire.out
                .report(Report::Warning("a `BEGIN` was sent without its `END`, which is now added".into()));
        }
        self.gpio.0.iter_mut().for_each(|bank| bank.tick(wire));
        self.rows.tick(wire);
        self.audio.tick(wire);
    }
}
