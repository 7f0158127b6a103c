//! What the simulated unit does with a client's lines.

use std::ops::RangeInclusive;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{ClientId, Replies};

use super::audio::Detectors;
use super::options::Model;
use super::{Client, Unit, send_lines};
use crate::detector::Thresholds;
use crate::lwrp::codec::{
    Attributes, PinsLine, Side, Table, Words, from_tenths, port_number, slot, split_verb,
};
use crate::text::decode;

/// Room to set every route of the largest unit twice.
const MAX_BATCH_LINES: usize = 2048;

#[derive(Clone, Copy, Debug)]
pub(super) enum Refusal {
    Command,
    Syntax,
    Port,
    Program,
    Password,
    Busy,
}

impl Refusal {
    pub fn line(self, model: Model) -> &'static str {
        match self {
            Self::Command => "ERROR 1000 bad command",
            Self::Syntax => "ERROR 1001 syntax error",
            Self::Port if model == Model::Xnode2 => "ERROR 1006 invalid port",
            Self::Port => "ERROR 1002 bad port number",
            Self::Program => "ERROR 1003 bad program number",
            Self::Password => "ERROR 1004 invalid password",
            Self::Busy => "ERROR 2000 server busy",
        }
    }
}

/// The lines that go back to the client.
type Answer = Result<Vec<String>, Refusal>;

/// One client's turn.
pub(super) struct Turn<'a> {
    pub unit: &'a mut Unit,
    pub now: Moment,
    pub id: ClientId,
    pub out: &'a mut Replies,
}

impl Turn<'_> {
    pub fn take(&mut self, line: &[u8]) {
        let is = |word: &str| split_verb(line).0.eq_ignore_ascii_case(word.as_bytes());
        let Ok(client) = self.client() else { return };
        let answer = if is("BEGIN") {
            (client.in_batch, client.batch) = (true, Vec::new());
            Ok(Vec::new())
        } else if is("EXE") || (is("END") && client.in_batch) {
            self.run_batch()
        } else if !client.in_batch {
            self.execute(line)
        } else if client.batch.len() < MAX_BATCH_LINES {
            client.batch.push(line.to_vec());
            Ok(Vec::new())
        } else {
            Err(Refusal::Busy)
        };
        self.reply(answer);
        self.unit.announce_changes(self.now, self.out);
    }

    pub fn reply(&mut self, answer: Answer) {
        let lines = answer.unwrap_or_else(|refusal| vec![refusal.line(self.model()).to_owned()]);
        send_lines(self.id, &lines, self.out);
    }

    fn run_batch(&mut self) -> Answer {
        let client = self.client()?;
        if !std::mem::take(&mut client.in_batch) && client.batch.is_empty() {
            return Err(Refusal::Program);
        }
        for line in client.batch.clone() {
            let answer = self.execute(&line);
            self.reply(answer);
        }
        Ok(Vec::new())
    }

    fn execute(&mut self, line: &[u8]) -> Answer {
        if let Some((pins, rest)) = PinsLine::read(line) {
            return self.write_pins(pins, rest);
        }
        let (verb, rest) = split_verb(line);
        let verb = decode(verb).to_ascii_uppercase();
        if verb == "LOGIN" {
            return self.login(&decode(rest));
        }
        let Words { words, mut attributes } = Words::read(line).ok_or(Refusal::Syntax)?;
        if let Some((table, rest)) = Table::read(&words) {
            if table == Table::Network {
                attributes.add_pairs(rest);
            }
            return self.table(table, rest, &attributes);
        }
        let words = words.get(1..).unwrap_or_default();
        match verb.as_str() {
            "PASSWD" => self.change_password(&decode(rest)),
            "SAVE" => self.check_rights().map(|()| Vec::new()),
            "ADD" | "DEL" => self.subscribe(words, verb == "ADD"),
            "GPI" => self.gpio(Side::Input, words, &attributes),
            "GPO" => self.gpio(Side::Output, words, &attributes),
            "MTR" => self.meters(words),
            "LVL" if !self.unit.settings.simulator.refuses_lvl => self.arm(words, &attributes),
            _ => Err(Refusal::Command),
        }
    }

    fn login(&mut self, given: &str) -> Answer {
        let is_right = self.unit.password.is_empty() || self.unit.password == given;
        self.client()?.logged_in = is_right;
        if is_right || given.is_empty() { Ok(Vec::new()) } else { Err(Refusal::Password) }
    }

    fn change_password(&mut self, words: &str) -> Answer {
        let mut words = words.split_whitespace();
        if !self.unit.password.is_empty() && words.next() != Some(&self.unit.password) {
            return Err(Refusal::Password);
        }
        words.next_back().unwrap_or_default().clone_into(&mut self.unit.password);
        Ok(Vec::new())
    }

    fn table(&mut self, table: Table, words: &[String], changes: &Attributes) -> Answer {
        let (model, count) = (self.model(), self.unit.size.rows(table));
        if table == Table::GpoConfig {
            self.check_gpio(Side::Output)?;
        }
        let port = match words.first().filter(|_| table.has_ports()) {
            Some(word) => port_up_to(word, count)?,
            None => 0,
        };
        let is_list = table.has_ports() && port == 0;
        if changes.0.is_empty() {
            self.client()?.tables.insert(table);
            let show = |port| self.unit.tables.show(table.row(port), model);
            return Ok(if is_list { self.list((1..=count).flat_map(show).collect()) } else { show(port) });
        }
        self.check_rights()?;
        if table == Table::Version || !self.unit.change_row(table.row(port), changes, Some(self.id)) {
            return Err(Refusal::Syntax);
        }
        Ok(Vec::new())
    }

    fn subscribe(&mut self, words: &[String], on: bool) -> Answer {
        let (side, list) = words.split_first().ok_or(Refusal::Syntax)?;
        let side = Side::read(side, Side::gpio_verb).ok_or(Refusal::Syntax)?;
        let count = self.check_gpio(side)?;
        let range = |word: &String| {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            Ok(port_up_to(first, count)?..=port_up_to(last, count)?)
        };
        let ranges = list.iter().map(range).collect::<Result<Vec<RangeInclusive<u32>>, Refusal>>()?;
        let mut lines = Vec::new();
        for port in
            (1..=count).filter(|port| ranges.is_empty() || ranges.iter().any(|range| range.contains(port)))
        {
            self.client()?.ports[side][slot(port)] = on;
            lines.push(self.unit.state_line(side, port)?);
        }
        Ok(if on { self.list(lines) } else { Vec::new() })
    }

    fn write_pins(&mut self, line: PinsLine, rest: &[u8]) -> Answer {
        self.check_gpio(line.side)?;
        self.check_rights()?;
        let delay = || millis(Words::read(rest)?.attributes.get("DURATION")?);
        let delay = if rest.is_empty() { None } else { Some(delay().ok_or(Refusal::Syntax)?) };
        self.unit.write_pins(self.now, self.id, line, delay, self.out).map(|()| Vec::new())
    }

    fn gpio(&mut self, side: Side, words: &[String], attributes: &Attributes) -> Answer {
        let count = self.check_gpio(side)?;
        let [port] = words else { return Err(Refusal::Syntax) };
        let port = port_up_to(port, count)?;
        let Some(text) = attributes.get("CMD") else { return Ok(vec![self.unit.state_line(side, port)?]) };
        self.check_rights()?;
        self.unit.pass_message(side, port, text, Some(self.id), self.out).map(|()| Vec::new())
    }

    fn meters(&self, words: &[String]) -> Answer {
        let only = words
            .first()
            .map(|word| Side::read(word, Side::audio_word).ok_or(Refusal::Syntax))
            .transpose()?;
        let unit = &*self.unit;
        let sides = Side::BOTH.into_iter().filter(|side| only.is_none_or(|only| only == *side));
        let lines =
            sides.flat_map(|side| (1..=unit.size.audio[side]).map(move |port| unit.meter_line(side, port)));
        Ok(self.list(lines.collect()))
    }

    fn arm(&mut self, words: &[String], settings: &Attributes) -> Answer {
        let [side, port] = words else { return Err(Refusal::Syntax) };
        let side = Side::read(side, Side::audio_word).ok_or(Refusal::Syntax)?;
        let port = port_up_to(port, self.unit.size.audio[side])?;
        let thresholds = || {
            Some(Thresholds {
                silence_below: from_tenths(settings.get("LOW.LEVEL")?)?,
                silence_for: millis(settings.get("LOW.TIME")?)?,
                clip_above: from_tenths(settings.get("CLIP.LEVEL")?)?,
                clip_hold: millis(settings.get("CLIP.TIME")?)?,
            })
        };
        self.client()?.armed.insert((side, port), Detectors::new(thresholds().ok_or(Refusal::Syntax)?));
        self.unit.next_detection = Some(self.now);
        let line = |state| format!("LVL {} {port}.{state}", side.audio_word());
        Ok(match self.model() {
            Model::Document => Vec::new(),
            Model::Xnode2 => ["L NO-LOW", "R NO-LOW", "L NO-CLIP", "R NO-CLIP"].map(line).into(),
        })
    }

    fn list(&self, mut rows: Vec<String>) -> Vec<String> {
        if self.unit.settings.simulator.drops_rows && rows.len() > 1 {
            rows.pop();
        }
        if self.model() == Model::Xnode2 {
            rows.reverse();
        }
        [vec!["BEGIN".to_owned()], rows, vec!["END".to_owned()]].concat()
    }

    fn check_rights(&mut self) -> Result<(), Refusal> {
        // An xNode2 wants a `LOGIN` even when it has no password.
        let is_open = self.unit.password.is_empty() && self.model() == Model::Document;
        if is_open || self.client()?.logged_in { Ok(()) } else { Err(Refusal::Command) }
    }

    /// The number of ports, if there are any.
    fn check_gpio(&self, side: Side) -> Result<u32, Refusal> {
        Some(self.unit.size.gpio[side]).filter(|count| *count > 0).ok_or(Refusal::Command)
    }

    fn client(&mut self) -> Result<&mut Client, Refusal> {
        self.unit.clients.get_mut(&self.id).ok_or(Refusal::Busy)
    }

    fn model(&self) -> Model {
        self.unit.settings.simulator.model
    }
}

fn port_up_to(word: &str, count: u32) -> Result<u32, Refusal> {
    port_number(word).filter(|port| *port <= count).ok_or(Refusal::Port)
}

fn millis(text: &str) -> Option<Duration> {
    text.parse().ok().map(Duration::from_millis)
}
