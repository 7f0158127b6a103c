//! One connection: framing, login and acknowledgements, around the mirror of the unit.

use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Command, Interest, Outbox, Report, Session};

use super::line::{Line, Tag, Turn};
use super::mirror::Mirror;
use crate::lwcp::codec::{Framer, Message, Operation};
use crate::lwcp::incoming;

/// Encapsulated data that has lost its end would swallow every later message, while the bytes
/// keep the link looking alive. The longest list takes well under a second.
const LONGEST_BLOCK: Duration = Duration::from_secs(10);

pub(super) struct Login {
    pub message: Message,
    pub password: String,
}

pub(super) struct ConsoleSession {
    mirror: Mirror,
    line: Line,
    framer: Framer,
    login: Option<Login>,
    login_tag: Option<Tag>,
    online: bool,
    /// When the encapsulated data that is now arriving must have ended.
    block_limit: Option<Moment>,
}

impl ConsoleSession {
    pub fn new(mirror: Mirror, login: Option<Login>) -> Self {
        Self {
            mirror,
            line: Line::default(),
            framer: Framer::default(),
            login,
            login_tag: None,
            online: false,
            block_limit: None,
        }
    }

    fn hear(&mut self, now: Moment, message: Message, out: &mut Outbox) {
        if !std::mem::replace(&mut self.online, true) {
            out.report(Report::Online);
        }
        if message.operation == Operation::Event && message.has_system("ACK") {
            out.stream.extend(message.acknowledgement().line());
        }
        let event = self.mirror.interest.events.then(|| incoming::event(&message));
        let mut turn = Turn { now, out, line: &mut self.line };
        turn.heard();
        match message.failure() {
            Some(status) if self.login_tag.is_some() && self.login_tag == Tag::of(&message) => {
                turn.out.report(Report::Warning(format!("the login failed, so writes will too: {status}")));
            }
            _ => self.mirror.hear(message, &mut turn),
        }
        // After the values, so that a script that reads a point sees what the event says.
        out.reports.extend(event.map(Report::Event));
    }
}

impl Session for ConsoleSession {
    fn start(&mut self, now: Moment, out: &mut Outbox) {
        let mut turn = Turn { now, out, line: &mut self.line };
        self.login_tag = self.login.as_ref().map(|login| turn.request(login.message.clone()));
        turn.probe();
    }

    fn watch(&mut self, now: Moment, interest: &Interest, out: &mut Outbox) {
        self.mirror.watch(interest, &mut Turn { now, out, line: &mut self.line });
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        for frame in self.framer.feed(bytes) {
            self.block_limit = None;
            match incoming::read(&frame, self.login.as_ref().map(|login| login.password.as_str())) {
                Ok(message) => self.hear(now, message, out),
                Err(why) => out.report(Report::Skipped(why)),
            }
        }
        self.block_limit = self.framer.is_in_block().then(|| self.block_limit.unwrap_or(now + LONGEST_BLOCK));
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        let mut turn = Turn { now, out, line: &mut self.line };
        for command in commands {
            self.mirror.command(command.clone(), &mut turn);
        }
    }

    fn probe(&mut self, now: Moment, out: &mut Outbox) {
        Turn { now, out, line: &mut self.line }.probe();
    }

    fn deadline(&self) -> Option<Moment> {
        self.line.deadline.into_iter().chain(self.block_limit).min()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        if self.block_limit.take_if(|limit| *limit <= now).is_some() {
            out.hang_up = Some("encapsulated data did not end, so messages may have been lost".into());
        }
        self.line.deadline = None;
        self.mirror.tick(&mut Turn { now, out, line: &mut self.line });
    }
}
