//! The client side of a connection: logs in, and passes each line to the part that it concerns.

mod audio;
mod events;
mod gpio;
mod messages;
mod port;
mod requests;
mod rows;
mod signal;
mod unit;

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Command, Interest, Order, Outbox, Report, Session};

use super::codec::{Attributes, Error, Indication, Lines, MAX_LINE_BYTES, Row, Side, Size, Table, address};
use super::passwords::Passwords;
use super::settings::Settings;
use crate::text::{decode, excerpt};
use requests::{Purpose, Request, Requests, Wire};
use unit::Unit;

/// How long to leave a unit that was too busy for the login.
const LOGIN_RETRY: Duration = Duration::from_secs(1);

/// In three parts, so that a line borrowed from the first can be handled with the other two.
pub(super) struct Client {
    lines: Lines,
    requests: Requests,
    state: State,
}

struct State {
    settings: Arc<Settings>,
    login: String,
    passwords: Passwords,
    listen_only: bool,
    interest: Interest,
    /// There once `VER` has been answered.
    unit: Option<Unit>,
    version: Option<Attributes>,
    is_online: bool,
    /// Between the unit's `BEGIN` and `END`, where rows change together.
    in_group: bool,
    next_login: Option<Moment>,
}

impl Client {
    pub fn new(settings: Arc<Settings>, password: &str, listen_only: bool) -> Self {
        let login = if password.is_empty() { "LOGIN".to_owned() } else { format!("LOGIN {password}") };
        let mut passwords = Passwords::default();
        passwords.note(&login);
        let state = State {
            settings,
            login,
            passwords,
            listen_only,
            interest: Interest::default(),
            unit: None,
            version: None,
            is_online: false,
            in_group: false,
            next_login: None,
        };
        Self { lines: Lines::default(), requests: Requests::default(), state }
    }
}

impl Session for Client {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        Wire { now, requests: &mut self.requests, out }.ask(Purpose::Login, [&self.state.login]);
    }

    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox) {
        self.state.interest.clone_from(interest);
        if let Some(unit) = self.state.unit.as_mut().filter(|_| self.state.is_online) {
            unit.watch(interest, &mut Wire { now, requests: &mut self.requests, out });
        }
    }

    fn take_over(&mut self) {
        self.state.listen_only = false;
        self.state.unit.iter_mut().for_each(|unit| unit.audio.may_arm = true);
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        let mut wire = Wire { now, requests: &mut self.requests, out };
        self.lines.feed(bytes, |line| match line {
            Ok(line) => self.state.hear(line, &mut wire),
            Err(_) => {
                wire.out.report(Report::Skipped(format!("a line is longer than {MAX_LINE_BYTES} bytes")))
            }
        });
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        let Some(unit) = &mut self.state.unit else { return };
        let mut wire = Wire { now, requests: &mut self.requests, out };
        // No route is moved ahead of a raw line, which could be about the same destination.
        for run in commands.split_inclusive(|command| matches!(command.order, Order::Send(_))) {
            unit.write(run, &mut wire);
            if let Some(Command { order: Order::Send(line), origin }) = run.last() {
                self.state.passwords.note(line);
                let order = Order::Send(self.state.passwords.hide(line).into());
                unit.send(line, Command { order, origin: Arc::clone(origin) }, &mut wire);
            }
        }
    }

    fn probe(&mut self, now: Moment, out: &mut Outbox) {
        Wire { now, requests: &mut self.requests, out }.mark(Purpose::Unmarked);
    }

    fn is_congested(&self) -> bool {
        self.requests.is_congested()
    }

    fn deadline(&self) -> Option<Moment> {
        let unit = self.state.unit.as_ref().and_then(Unit::deadline);
        [unit, self.requests.deadline(), self.state.next_login].into_iter().flatten().min()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        if self.state.next_login.take_if(|at| *at <= now).is_some() {
            if self.state.unit.is_none() {
                // The unit was too busy for `VER` as well.
                self.requests = Requests::default();
            }
            self.start(now, out);
        }
        let mut wire = Wire { now, requests: &mut self.requests, out };
        while let Some(request) = wire.requests.close_expired(now) {
            self.state.finish(request, &mut wire);
        }
        if let Some(unit) = &mut self.state.unit {
            unit.tick(&mut wire);
        }
    }
}

impl State {
    fn hear(&mut self, line: &[u8], wire: &mut Wire<'_>) {
        let Some(mut indication) = Indication::read(line) else {
            let shown = excerpt(self.passwords.hide(&decode(line)).as_bytes());
            return wire.out.report(Report::Skipped(format!("cannot read `{shown}`")));
        };
        if let Indication::Error(error) = &mut indication {
            error.text = self.passwords.hide(&error.text);
        }
        let event = (self.interest.events && !self.is_routine(&indication, wire.requests))
            .then(|| events::event(&indication, line, &self.settings, &self.passwords));
        self.apply(indication, wire);
        if let Some(event) = event.flatten().filter(|_| self.is_online) {
            wire.out.report(Report::Event(event));
        }
    }

    /// Whether this is only the answer to one of the `VER`s that end our requests.
    fn is_routine(&self, indication: &Indication, requests: &mut Requests) -> bool {
        matches!(indication, Indication::Row(Row { table: Table::Version, .. }, version)
            if self.version.as_ref() == Some(version))
            && !requests.oldest().is_some_and(|request| matches!(request.purpose, Purpose::RawVersion))
    }

    fn apply(&mut self, indication: Indication, wire: &mut Wire<'_>) {
        let (now, out) = (wire.now, &mut *wire.out);
        match (indication, &mut self.unit) {
            (Indication::Pins(line), Some(unit)) => {
                return unit.gpio[line.side].hear(line.port, line.pins, wire);
            }
            (Indication::Row(Row { table: Table::Version, .. }, version), _) => {
                self.hear_version(version, wire)
            }
            (Indication::Error(error), _) => self.hear_error(error, wire),
            (Indication::Begin, _) => self.in_group = true,
            (Indication::End, _) => self.in_group = false,
            (Indication::Other, _) | (_, None) => {}
            (Indication::Message { side, port, text }, Some(unit)) => {
                unit.messages.hear(now, self.settings.points.message[side].key([port]), text.into(), out);
            }
            (Indication::Meter(meter), Some(unit)) => unit.audio.hear_meter(now, &meter, out),
            (Indication::Alarm(alarm), Some(unit)) => unit.audio.hear_alarm(alarm, out),
            (Indication::Row(row, attributes), Some(unit)) => {
                unit.rows.hear(row, &attributes, out);
                if let (Table::GpoConfig, Some(source)) = (row.table, attributes.get("SRCA")) {
                    let follows = address::stream(source) != address::NO_ROUTE;
                    unit.gpio[Side::Output].set_following(row.port, follows, out);
                }
            }
        }
        if !self.in_group {
            wire.out.end_message();
        }
    }

    fn hear_version(&mut self, version: Attributes, wire: &mut Wire<'_>) {
        let request = wire.requests.close_oldest();
        wire.requests.note_progress(wire.now);
        let size = Size::read(&version);
        match &mut self.unit {
            Some(unit) if unit.size != size && size != Size::default() => {
                wire.out.hang_up = Some("the unit's number of ports has changed".into());
            }
            Some(unit) => unit.rows.hear(Table::Version.row(0), &version, wire.out),
            None => {
                let unit = self.unit.insert(Unit::new(&self.settings, size, self.listen_only));
                if self.settings.all_pins {
                    unit.watch(&Interest::default(), wire);
                    wire.mark(Purpose::Outputs);
                } else {
                    self.go_online(wire);
                }
            }
        }
        self.version = Some(version);
        if let Some(request) = request {
            self.finish(request, wire);
        }
    }

    fn go_online(&mut self, wire: &mut Wire<'_>) {
        let Some(unit) = &mut self.unit else { return };
        self.is_online = true;
        wire.out.report(Report::Online);
        unit.watch(&self.interest, wire);
    }

    fn hear_error(&mut self, error: Error, wire: &mut Wire<'_>) {
        let request = wire.requests.oldest().filter(|request| !matches!(request.purpose, Purpose::Unmarked));
        let purpose = request.as_ref().map(|request| &request.purpose);
        let is_login = match purpose {
            Some(Purpose::Login) => true,
            Some(Purpose::Send(_)) => false,
            _ => error.code == Error::WRONG_PASSWORD,
        };
        if is_login && error.code == Error::BUSY {
            self.next_login = Some(wire.now + LOGIN_RETRY);
        } else if is_login {
            let warning = format!("the login failed, so writes will be refused; check `password:`: {error}");
            wire.out.report(Report::Warning(warning));
        } else if let Some(request) = request {
            request.error.get_or_insert(error);
        } else if let Some(unit) = &mut self.unit {
            unit.blame(wire.now, &error, wire.out);
        } else {
            wire.out.report(Report::Warning(error.to_string()));
        }
    }

    /// The unit has dealt with a request, or has had its time.
    fn finish(&mut self, Request { purpose, error, .. }: Request, wire: &mut Wire<'_>) {
        let Some(unit) = &mut self.unit else { return };
        let (now, out) = (wire.now, &mut *wire.out);
        match (purpose, error) {
            (Purpose::Outputs, _) => self.go_online(wire),
            (Purpose::ReadPins(side, ports), error) => {
                unit.gpio[side].finish_reading(now, &ports, error.as_ref(), out)
            }
            (Purpose::ReadRows, error) => unit.rows.finish_reading(error),
            (Purpose::WriteRows(commands), error) => {
                unit.rows.finish_writing(now, commands, error.as_ref(), out)
            }
            (Purpose::Message(command), error) => unit.messages.finish_writing(command, error.as_ref(), out),
            (_, None) => {}
            (Purpose::Arm(side, port), Some(error)) => unit.audio.refuse_arming(side, port, &error, out),
            (Purpose::Send(command), Some(error)) => out.report(Report::Refused(command, error.to_string())),
            (_, Some(error)) => out.report(Report::Warning(error.to_string())),
        }
    }
}
