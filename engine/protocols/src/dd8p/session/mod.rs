//! The client side of the connection. It sends a request only when the last one has been answered.

mod watcher;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Command, Event, Interest, Order, Outbox, Report, Session};
use airlogic_core::{Moment, Value};

use super::http::{MAX_BODY_BYTES, Message, Reader, Request};
use super::json::{self, Json};
use super::points::{SETTINGS, STATUS};
use super::{Settings, read_request};
use crate::text::excerpt;
use watcher::Watcher;

/// The amplifier drops a connection that is idle for a few seconds.
const SLOW_POLL: Duration = Duration::from_secs(1);

/// While a point in `/status` is watched.
const FAST_POLL: Duration = Duration::from_millis(250);

/// A `/status` older than this no longer says whether there is signal.
const STATUS_LOST_AFTER: Duration = Duration::from_secs(3);

/// How long a preset, or whatever a raw request set off, may take to settle.
const SETTLING: Duration = Duration::from_secs(1);

/// Room to write every setting of the amplifier at once.
const MAX_WAITING_COMMANDS: usize = 1024;

/// Why a request is being made.
enum Purpose {
    Read,
    /// Fetches the rest of the array or object that a write changes a part of.
    ReadBefore(Command),
    Command(Command),
}

pub(super) struct Client {
    settings: Arc<Settings>,
    reader: Reader,
    watcher: Watcher,
    wants_events: bool,
    is_online: bool,
    in_flight: Option<(Request, Purpose)>,
    /// The next step of the command in hand, which nothing may come before.
    follow_up: Option<(Request, Purpose)>,
    waiting: VecDeque<Command>,
    next_poll: Moment,
    status_lost_at: Option<Moment>,
    settled_at: Option<Moment>,
}

impl Client {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            watcher: Watcher::new(Arc::clone(&settings)),
            settings,
            reader: Reader::default(),
            wants_events: false,
            is_online: false,
            in_flight: None,
            follow_up: None,
            waiting: VecDeque::new(),
            next_poll: Moment::START,
            status_lost_at: None,
            settled_at: None,
        }
    }

    fn send_next(&mut self, now: Moment, out: &mut Outbox) {
        while self.in_flight.is_none() && out.hang_up.is_none() {
            let Some((request, purpose)) = self.next_request(now, out) else { return };
            match (self.settings.encode(&request), purpose) {
                (Ok(message), purpose) => {
                    out.stream.extend_from_slice(message.as_bytes());
                    self.in_flight = Some((request, purpose));
                }
                (Err(cause), Purpose::Read) => out.hang_up = Some(cause),
                (Err(cause), Purpose::ReadBefore(command) | Purpose::Command(command)) => {
                    out.report(Report::Refused(command, cause));
                }
            }
        }
    }

    fn next_request(&mut self, now: Moment, out: &mut Outbox) -> Option<(Request, Purpose)> {
        if self.follow_up.is_some() {
            return self.follow_up.take();
        }
        if self.next_poll <= now {
            return Some((Request::get(STATUS), Purpose::Read));
        }
        while let Some(command) = self.waiting.pop_front() {
            let request = match &command.order {
                Order::Send(text) => read_request(text),
                Order::Write(key, value) => {
                    let place = self.settings.points.place(*key);
                    self.watcher.add(*key);
                    if !place.within.is_empty() {
                        return Some((Request::get(&place.path), Purpose::ReadBefore(command)));
                    }
                    place
                        .update(&Json::Null, value)
                        .map(|body| Request::post(&place.path, json::write(&body)))
                }
            };
            match request {
                Ok(request) => return Some((request, Purpose::Command(command))),
                Err(cause) => out.report(Report::Refused(command, cause)),
            }
        }
        let path = self.watcher.next_due(now).filter(|_| self.is_online)?;
        Some((Request::get(path), Purpose::Read))
    }

    fn hear(&mut self, now: Moment, response: &Message<u16>, out: &mut Outbox) {
        let Some((request, purpose)) = self.in_flight.take() else {
            return out.report(Report::Skipped("a response came that answers no request".into()));
        };
        let body = read_body(&request, response, out);
        if request.is_read() && request.path == STATUS {
            self.hear_status(now, body.as_ref(), out);
        }
        match (purpose, &body) {
            // One bad poll leaves the last one standing until that is too old.
            (Purpose::Read, Err(_)) if request.path == STATUS => {}
            (Purpose::Read, Err(cause)) => self.watcher.lose(now, &request.path, cause, out),
            (Purpose::ReadBefore(command), Ok(resource)) => self.write_part(command, resource, out),
            (Purpose::Command(command), Ok(answer)) if !request.is_read() => {
                self.finish_command(now, &command, &request.path, answer);
            }
            (Purpose::Read | Purpose::Command(_), Ok(resource)) => {
                self.watcher.hear(now, &request.path, resource, out)
            }
            (Purpose::ReadBefore(command) | Purpose::Command(command), Err(cause)) => {
                self.watcher.read_by(&request.path, now);
                out.report(Report::Refused(command, cause.clone()));
            }
        }
        if self.wants_events && self.is_online {
            out.report(Report::Event(event(request, response.start, body.ok())));
        }
    }

    fn hear_status(&mut self, now: Moment, status: Result<&Json, &String>, out: &mut Outbox) {
        // Counted from the answer, so that polls leave a slow unit time for other requests.
        self.next_poll = now + if self.watcher.has_points_in(STATUS) { FAST_POLL } else { SLOW_POLL };
        match status {
            Ok(status) => {
                if !std::mem::replace(&mut self.is_online, true) {
                    out.report(Report::Online);
                }
                self.status_lost_at = Some(now + STATUS_LOST_AFTER);
                self.watcher.hear_counter(now, status);
            }
            Err(cause) => out.report(Report::Warning(cause.clone())),
        }
    }

    fn write_part(&mut self, command: Command, resource: &Json, out: &mut Outbox) {
        let Order::Write(key, value) = &command.order else { return };
        let place = self.settings.points.place(*key);
        match place.update(resource, value) {
            Ok(body) => {
                self.follow_up =
                    Some((Request::post(&place.path, json::write(&body)), Purpose::Command(command)));
            }
            Err(cause) => out.report(Report::Refused(command, cause)),
        }
    }

    /// The unit has taken a `POST`.
    fn finish_command(&mut self, now: Moment, command: &Command, path: &str, answer: &Json) {
        self.watcher.count_own_write();
        self.watcher.hear_counter(now, answer);
        // Any write shows in `preset_settings_modified`.
        self.watcher.read_by(SETTINGS, now);
        let may_change_anything = match command.order {
            Order::Write(key, _) => {
                self.follow_up = Some((Request::get(path), Purpose::Read));
                self.settings.points.place(key).field == "loaded_preset"
            }
            Order::Send(_) => true,
        };
        if may_change_anything {
            self.watcher.read_all_by(now);
            self.settled_at = Some(now + SETTLING);
        }
    }
}

impl Session for Client {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        self.send_next(now, out);
    }

    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox) {
        self.wants_events = interest.events;
        self.watcher.watch(now, interest);
        self.probe(now, out);
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        self.reader.push(bytes);
        while let Some(response) = self.reader.response().transpose() {
            match response {
                // An interim response, which the real one follows.
                Ok(Message { start: 100..200, .. }) => {}
                Ok(response) => {
                    self.hear(now, &response, out);
                    if response.is_last {
                        out.hang_up = Some("the amplifier closes the connection".into());
                    }
                }
                Err(cause) => {
                    self.reader = Reader::default();
                    out.report(Report::Skipped(format!("cannot read a response: {cause}")));
                    out.hang_up = Some("the end of an unreadable response cannot be found".into());
                }
            }
        }
        self.send_next(now, out);
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        for command in commands {
            // A fade must not pile up behind a slow unit.
            self.waiting.pop_back_if(|last| match (&last.order, &command.order) {
                (Order::Write(old, Value::Float(_)), Order::Write(new, _)) => old == new,
                _ => false,
            });
            if self.waiting.len() < MAX_WAITING_COMMANDS {
                self.waiting.push_back(command.clone());
            } else {
                let cause = format!("{MAX_WAITING_COMMANDS} commands are already waiting for the amplifier");
                out.report(Report::Refused(command.clone(), cause));
            }
        }
        self.send_next(now, out);
    }

    fn probe(&mut self, now: Moment, out: &mut Outbox) {
        self.next_poll = now;
        self.send_next(now, out);
    }

    // Resources that fall due later need no timer: the answer to the next poll sets them going.
    fn deadline(&self) -> Option<Moment> {
        let poll = self.in_flight.is_none().then_some(self.next_poll);
        [poll, self.status_lost_at, self.settled_at].into_iter().flatten().min()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        if self.status_lost_at.take_if(|at| *at <= now).is_some() {
            self.watcher.lose(now, STATUS, "the amplifier has stopped giving its status", out);
        }
        if self.settled_at.take_if(|at| *at <= now).is_some() {
            self.watcher.read_all_by(now);
        }
        self.send_next(now, out);
    }
}

/// The JSON object in a successful response. A write has succeeded whatever the body, and then gives `null`.
fn read_body(request: &Request, response: &Message<u16>, out: &mut Outbox) -> Result<Json, String> {
    if !(200..300).contains(&response.start) {
        return Err(format!("the amplifier answered `{request}` with HTTP status {}", response.start));
    }
    let fault = match response.body.as_deref().map(|body| (body, json::parse(body))) {
        Some((_, Ok(object))) if object.is_object() => return Ok(object),
        _ if !request.is_read() => return Ok(Json::Null),
        Some((body, _)) => format!("the answer to `{request}` is not a JSON object: `{}`", excerpt(body)),
        None => format!("the answer to `{request}` is longer than {MAX_BODY_BYTES} bytes"),
    };
    out.report(Report::Skipped(fault.clone()));
    Err(fault)
}

fn event(request: Request, code: u16, body: Option<Json>) -> Event {
    let kind = if request.path == STATUS { "status" } else { "response" };
    let body = body.as_ref().and_then(json::untyped).unwrap_or_else(|| Value::map::<&str>([]));
    let fields = vec![
        ("method", request.method.into()),
        ("path", request.path.into()),
        ("code", u32::from(code).into()),
        ("body", body),
    ];
    Event { kind, fields }
}
