//! Routes, names and the other points that are attributes of a row. None is assumed: writes are read back.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airlogic_core::device::{Command, Key, Order, Outbox, Report};
use airlogic_core::{Moment, Value, no_later_than};

use super::requests::{Backoff, Purpose, Wire};
use crate::lwrp::codec::{Attributes, Error, Row, Table};
use crate::lwrp::settings::Settings;
use crate::text::excerpt;

#[derive(Default)]
struct Watched {
    value: Option<Value>,
    /// The engine awaits a report, even of the same value.
    is_owed: bool,
    called_unavailable: bool,
}

pub(super) struct Rows {
    settings: Arc<Settings>,
    watched: BTreeMap<Row, BTreeMap<Key, Watched>>,
    /// Rows and lists that were asked for, although no point may need them.
    also_asked: BTreeSet<Row>,
    backoff: Backoff,
    next_try: Option<Moment>,
    last_error: Option<Error>,
}

impl Rows {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            settings,
            watched: BTreeMap::new(),
            also_asked: BTreeSet::new(),
            backoff: Backoff::default(),
            next_try: None,
            last_error: None,
        }
    }

    /// `also` are rows to ask for once, for the sake of events and warnings.
    pub fn watch(&mut self, keys: &[Key], also: Vec<Row>, wire: &mut Wire<'_>) {
        let mut before = std::mem::take(&mut self.watched);
        let mut queries: BTreeSet<_> = also.into_iter().filter(|row| self.also_asked.insert(*row)).collect();
        for &key in keys {
            let Some(row) = self.settings.points.field(key).map(|field| field.row(key)) else { continue };
            let watched = before.get_mut(&row).and_then(|points| points.remove(&key)).unwrap_or_else(|| {
                queries.insert(query_for(row));
                Watched { is_owed: true, ..Watched::default() }
            });
            self.watched.entry(row).or_default().insert(key, watched);
        }
        if !queries.is_empty() {
            wire.ask(Purpose::ReadRows, lines(queries));
            self.try_again_soon(wire.now);
        }
    }

    /// A row may leave attributes out, and those stay as they were.
    pub fn hear(&mut self, row: Row, attributes: &Attributes, out: &mut Outbox) {
        for (key, watched) in self.watched.get_mut(&row).into_iter().flatten() {
            let Some(field) = self.settings.points.field(*key) else { continue };
            let value = match field.text_in(attributes).map(|text| field.decode(text).ok_or(text)) {
                Some(Ok(value)) => Some(value),
                Some(Err(text)) => {
                    if watched.value.take().is_some() {
                        let (name, shown) = (&field.attribute, excerpt(text.as_bytes()));
                        out.report(Report::Skipped(format!("`{row}` gave an unreadable {name}: {shown}")));
                        out.report(Report::Unknown(*key));
                    }
                    None
                }
                None => field.default().filter(|_| watched.value.is_none()),
            };
            let Some(value) = value else { continue };
            if watched.is_owed || watched.value.as_ref() != Some(&value) {
                out.value(*key, value.clone());
                *watched = Watched { value: Some(value), ..Watched::default() };
            }
        }
    }

    /// Sends the writes, as a batch if so asked, and reads them back.
    pub fn write(&mut self, commands: Vec<Command>, as_batch: bool, wire: &mut Wire<'_>) {
        let (mut writes, mut queries) = (Vec::new(), BTreeSet::new());
        for command in &commands {
            let Order::Write(key, value) = &command.order else { continue };
            let Some(field) = self.settings.points.field(*key) else { continue };
            let row = field.row(*key);
            writes.push(field.command(*key, value));
            queries.insert(query_for(row));
            self.watched.entry(row).or_default().entry(*key).or_default().is_owed = true;
        }
        if as_batch {
            writes.insert(0, "BEGIN".into());
            writes.push("END".into());
        }
        wire.ask(Purpose::WriteRows(commands), writes.into_iter().chain(lines(queries)));
        self.try_again_soon(wire.now);
    }

    /// An error goes to the writes that do not read back. Without an error, those are read once more.
    pub fn finish_writing(
        &mut self,
        now: Moment,
        commands: Vec<Command>,
        error: Option<&Error>,
        out: &mut Outbox,
    ) {
        let mut later_writes = BTreeSet::new();
        let mut is_explained = false;
        for command in commands.into_iter().rev() {
            let Order::Write(key, written) = &command.order else { continue };
            let Some(field) = self.settings.points.field(*key) else { continue };
            let points = self.watched.get_mut(&field.row(*key));
            let Some(watched) = points.and_then(|points| points.get_mut(key)) else { continue };
            let took = watched.value.as_ref().is_some_and(|read| field.confirms(written, read));
            if !later_writes.insert(*key) || took {
                continue;
            }
            watched.is_owed = true;
            self.try_again_soon(now);
            if let Some(error) = error {
                is_explained = true;
                out.report(Report::Refused(command, error.to_string()));
            }
        }
        if let Some(error) = error.filter(|_| !is_explained) {
            out.report(Report::Warning(format!("to a write that changed nothing, {error}")));
        }
    }

    pub fn finish_reading(&mut self, error: Option<Error>) {
        self.last_error = error;
    }

    /// Reads again what a raw write may have changed: a unit tells only the other clients.
    pub fn refresh(&self, row: Row, wire: &mut Wire<'_>) {
        if self.watched.contains_key(&row) || self.also_asked.contains(&row) {
            wire.ask(Purpose::ReadRows, lines([query_for(row)].into()));
        }
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.next_try
    }

    /// Asks again for what is still owed: in its list, which subscribes, and by itself, as lists lose rows.
    pub fn tick(&mut self, wire: &mut Wire<'_>) {
        if self.next_try.take_if(|at| *at <= wire.now).is_none() {
            return;
        }
        let mut queries = BTreeSet::new();
        for (row, points) in &mut self.watched {
            for (key, watched) in points.iter_mut().filter(|(_, watched)| watched.is_owed) {
                queries.extend([query_for(*row), *row]);
                if self.backoff.misses >= Backoff::WORTH_TELLING && !watched.called_unavailable {
                    watched.called_unavailable = true;
                    let name = self.settings.points.field(*key).map_or("", |field| &field.attribute);
                    let cause =
                        self.last_error.as_ref().map_or("the unit leaves it out".into(), Error::to_string);
                    wire.out
                        .report(Report::Unavailable(*key, format!("no readable {name} in `{row}`: {cause}")));
                }
            }
        }
        if !queries.is_empty() {
            wire.ask(Purpose::ReadRows, lines(queries));
            self.next_try = Some(wire.now + self.backoff.miss());
        }
    }

    fn try_again_soon(&mut self, now: Moment) {
        self.backoff = Backoff::default();
        no_later_than(&mut self.next_try, now + self.backoff.miss());
    }
}

/// The documented query that a row comes in answer to.
fn query_for(row: Row) -> Row {
    if row.table == Table::GpoConfig { row } else { row.table.row(0) }
}

/// Every request ends in `VER`, so that needs no line of its own.
fn lines(queries: BTreeSet<Row>) -> impl Iterator<Item = String> {
    queries.into_iter().filter(|row| row.table != Table::Version).map(|row| row.to_string())
}
