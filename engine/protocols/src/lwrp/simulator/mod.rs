//! A simulated node, which follows the vendor's document or behaves as an xNode2 does.

mod audio;
mod commands;
mod gpio;
mod options;
mod tables;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use airlogic_core::device::{ClientId, Interest, Key, Replies, Simulator};
use airlogic_core::{Moment, Value};

use super::codec::{
    Attributes, Lines, PerSide, Pins, PinsLine, Row, Side, Size, Table, address, message, slot,
};
use super::field::Form;
use super::points::Point;
use super::settings::Settings;
use commands::{Refusal, Turn};
pub(super) use options::Options;
use tables::Tables;

const LINE_END: &str = "\r\n";

#[derive(Default)]
struct Client {
    lines: Lines,
    logged_in: bool,
    /// For each GPIO port, whether the client hears of it.
    ports: PerSide<Vec<bool>>,
    /// The tables that it has asked for, and so hears of.
    tables: BTreeSet<Table>,
    armed: audio::Armed,
    /// The last batch, which `EXE` runs.
    batch: Vec<Vec<u8>>,
    in_batch: bool,
}

pub(super) struct Unit {
    settings: Arc<Settings>,
    size: Size,
    password: String,
    clients: BTreeMap<ClientId, Client>,
    tables: Tables,
    /// Rows that the clients have yet to hear of, and who changed them.
    changed: BTreeMap<Row, Option<ClientId>>,
    gpio: PerSide<Vec<gpio::Port>>,
    /// In the order of time.
    timed: VecDeque<gpio::Timed>,
    set_levels: PerSide<Vec<Option<audio::Levels>>>,
    next_detection: Option<Moment>,
}

impl Unit {
    pub fn new(settings: Arc<Settings>, needed: &Interest) -> Self {
        let options = &settings.simulator;
        let size = options.size_for(needed, &settings.points);
        let idle = gpio::Port::inactive(settings.active_low);
        Self {
            size,
            password: options.password.clone(),
            clients: BTreeMap::new(),
            tables: Tables::new(options.model, size, &settings.points),
            changed: BTreeMap::new(),
            gpio: PerSide::new(|side| vec![idle.clone(); size.gpio[side] as usize]),
            timed: VecDeque::new(),
            set_levels: PerSide::new(|side| vec![None; size.audio[side] as usize]),
            next_detection: None,
            settings,
        }
    }

    /// Whether the row took the changes.
    fn change_row(&mut self, row: Row, changes: &Attributes, writer: Option<ClientId>) -> bool {
        if !self.tables.merge(row, changes) {
            return false;
        }
        self.changed.insert(row, writer);
        match row.table {
            Table::GpoConfig => self.apply_function(row.port),
            Table::Destinations if changes.get("ADDR").is_some() => {
                self.set_levels[Side::Output][slot(row.port)] = None;
            }
            _ => {}
        }
        true
    }

    /// Tells the other clients of the rows that changed, in a group if there are several.
    fn announce_changes(&mut self, now: Moment, out: &mut Replies) {
        if self.changed.is_empty() {
            return;
        }
        for (id, client) in &self.clients {
            let news = self
                .changed
                .iter()
                .filter(|(row, by)| client.tables.contains(&row.table) && **by != Some(*id));
            let mut lines: Vec<_> =
                news.flat_map(|(row, _)| self.tables.show(*row, self.settings.simulator.model)).collect();
            if lines.len() > 1 {
                lines.insert(0, "BEGIN".into());
                lines.push("END".into());
            }
            send_lines(*id, &lines, out);
        }
        self.changed.clear();
        self.detect(now, out);
    }
}

impl Simulator for Unit {
    fn connect(&mut self, _now: Moment, id: ClientId, _out: &mut Replies) {
        let ports = PerSide::new(|side| vec![false; self.size.gpio[side] as usize]);
        self.clients.insert(id, Client { ports, ..Client::default() });
    }

    fn disconnect(&mut self, id: ClientId) {
        self.clients.remove(&id);
    }

    fn receive(&mut self, now: Moment, id: ClientId, bytes: &[u8], out: &mut Replies) {
        let Some(client) = self.clients.get_mut(&id) else { return };
        let mut lines = std::mem::take(&mut client.lines);
        let mut turn = Turn { unit: self, now, id, out };
        lines.feed(bytes, |line| match line {
            Ok(line) => turn.take(line),
            Err(_) => turn.reply(Err(Refusal::Syntax)),
        });
        self.clients.entry(id).and_modify(|client| client.lines = lines);
        self.tick(now, out);
    }

    fn operate(&mut self, now: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String> {
        let settings = Arc::clone(&self.settings);
        settings.points.check_port(key, &self.size)?;
        let [port, pin, _] = key.numbers;
        let refused = || "the unit does not take that".to_owned();
        match settings.points.meaning(key.entry) {
            Point::Pin(side) => {
                let low = settings.polarity(value.as_bool() == Some(true));
                let pins = Pins::steady(1 << slot(pin), u8::from(low) << slot(pin));
                self.set_pins(PinsLine { side: *side, port, pins }, None, out);
            }
            Point::Message(side) => {
                let encoded = message::encode(&value.to_string())?;
                self.pass_message(*side, port, &encoded, None, out).map_err(|_| refused())?;
            }
            Point::Audio(side, measure) => {
                self.set_level(*side, port, *measure, value);
                self.detect(now, out);
            }
            Point::Field(field) => {
                let row = field.row(key);
                let old = self.tables.attribute(row, &field.attribute);
                let text = match field.form {
                    Form::Count => return Err("set the number of ports under `simulator:`".into()),
                    Form::StreamName => format!("{} <{value}>", address::without_name(old)),
                    _ => field.encode(&field.prepare(value)?),
                };
                if !self.change_row(row, &Attributes(vec![(field.attribute.clone(), text)]), None) {
                    return Err(refused());
                }
                self.announce_changes(now, out);
            }
        }
        Ok(())
    }

    fn read(&self, key: Key) -> Option<Value> {
        self.settings.points.check_port(key, &self.size).ok()?;
        let [port, pin, _] = key.numbers;
        match self.settings.points.meaning(key.entry) {
            Point::Pin(side) => {
                let low = self.gpio[*side].get(slot(port))?.low & 1 << slot(pin) != 0;
                Some(self.settings.polarity(low).into())
            }
            Point::Message(side) => {
                self.gpio[*side].get(slot(port))?.last_message.as_deref().map(Value::from)
            }
            Point::Audio(side, measure) => Some(self.measure(*side, port, *measure)),
            Point::Field(field) => match field.text_in(self.tables.get(field.row(key))?) {
                Some(text) => field.decode(text),
                None => field.default(),
            },
        }
    }

    fn deadline(&self) -> Option<Moment> {
        self.timed.front().map(|change| change.at).into_iter().chain(self.next_detection).min()
    }

    fn tick(&mut self, now: Moment, out: &mut Replies) {
        self.run_timed(now, out);
        if self.next_detection.is_some_and(|at| at <= now) {
            self.detect(now, out);
        }
    }
}

fn send_lines(id: ClientId, lines: &[String], out: &mut Replies) {
    if !lines.is_empty() {
        out.send(id, lines.join(LINE_END) + LINE_END);
    }
}
