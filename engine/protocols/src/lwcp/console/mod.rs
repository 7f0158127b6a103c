//! The `lwcp` driver: a console, mix engine or GPIO unit on TCP.

mod commands;
mod line;
mod lists;
mod mirror;
mod plan;
mod question;
mod readings;
mod refusals;
mod session;
mod sources;
mod subscriptions;
mod writes;

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::device::{
    Catalogue, Device, Driver, Endpoint, Interest, Key, Session, Simulator, Surroundings, Transport,
};
use airlogic_core::files::{Fault, Faults, Fields, Node, Secret};

use self::mirror::Mirror;
use self::session::{ConsoleSession, Login};
use super::codec::{Datum, Item, Message, Name, Object, Operation, check_literal};
use super::points::Points;
use super::simulator::SimulatedConsole;
use super::{PASSWORD, SHORTEST_POLL, outgoing, read_levels};

pub(crate) const CONSOLE: Driver = Driver { name: "lwcp", about: "Livewire consoles", configure };

const PORT: u16 = 4010;
/// Quick enough for a rule that follows a fader, and light on a console with forty of them.
const DEFAULT_POLL: Duration = Duration::from_millis(500);

struct Console {
    endpoint: Endpoint,
    user: String,
    password: Option<Secret>,
    login_to: Object,
    access_level: Option<Datum>,
    poll: Duration,
    points: Arc<Points>,
    simulator_password: Option<String>,
}

fn configure(fields: &mut Fields<'_>, faults: &mut Faults) -> Box<dyn Device> {
    let levels = read_levels(fields, faults);
    let mut points = Points::of_console(&levels);
    points.add_custom(fields, &levels, faults);
    let simulator_password = fields.optional("simulator", faults, Node::fields).and_then(|mut simulator| {
        let password = simulator.optional("password", faults, read_literal);
        simulator.finish(faults);
        password
    });
    Box::new(Console {
        endpoint: Endpoint::read(fields, PORT, faults),
        user: fields.optional("user", faults, read_literal).unwrap_or_else(|| "user".into()),
        password: fields.optional("password", faults, Secret::read),
        login_to: fields.optional("login_to", faults, read_object).unwrap_or_else(|| Object::new("UNIT")),
        access_level: fields.optional("access_level", faults, read_access_level),
        poll: fields
            .optional("poll", faults, |node| node.duration_from(SHORTEST_POLL))
            .unwrap_or(DEFAULT_POLL),
        points: Arc::new(points),
        simulator_password,
    })
}

fn read_literal(node: &Node) -> Result<String, Fault> {
    node.parse(|text| Ok(check_literal(text).map(|()| text.to_owned())?))
}

fn read_object(node: &Node) -> Result<Object, Fault> {
    match format!("LOGIN {}", node.text()?).parse() {
        Ok(Message { object: Some(object), properties, system, .. })
            if properties.is_empty() && system.is_empty() =>
        {
            Ok(object)
        }
        _ => Err(node.error("expected an object, such as `UNIT` or `AppControl`")),
    }
}

fn read_access_level(node: &Node) -> Result<Datum, Fault> {
    match node.text()? {
        name if Name::is_valid(name) => Ok(Datum::word(name.to_owned())),
        _ => node.integer(0..=u32::MAX).map(|level| Datum::Int(level.into())),
    }
}

impl Console {
    fn login(&self, surroundings: Surroundings<'_>) -> Result<Option<Login>, String> {
        let password = match &self.password {
            _ if surroundings.simulated => self.simulator_password.clone().unwrap_or_default(),
            Some(secret) => secret.reveal(surroundings.folder)?,
            None => String::new(),
        };
        if password.is_empty() {
            return Ok(None);
        }
        check_literal(&password).map_err(|why| format!("the password cannot be sent: {why}"))?;
        let properties = [("USER", &self.user), (PASSWORD, &password)]
            .map(|(name, text)| Item::new(name, Datum::Literal(text.clone())))
            .into_iter()
            .chain(self.access_level.clone().map(|level| Item::new("ACCLEV", level)));
        let message =
            Message::new(Operation::Login, self.login_to.clone(), properties).with(Item::bare("ACK"));
        Ok(Some(Login { message, password }))
    }
}

impl Device for Console {
    fn catalogue(&self) -> &Catalogue {
        &self.points.catalogue
    }

    fn transport(&self) -> Transport {
        Transport::Tcp(self.endpoint.clone())
    }

    fn session(&self, surroundings: Surroundings<'_>) -> Result<Box<dyn Session>, String> {
        let mirror = Mirror::new(Arc::clone(&self.points), self.poll);
        Ok(Box::new(ConsoleSession::new(mirror, self.login(surroundings)?)))
    }

    fn simulator(&self, needed: &Interest) -> Box<dyn Simulator> {
        Box::new(SimulatedConsole::new(Arc::clone(&self.points), needed, self.simulator_password.clone()))
    }

    fn prepare(&self, key: Key, value: Value) -> Result<Value, String> {
        self.points.binding(key.entry).form.prepare(value)
    }

    fn check_message(&self, text: &str) -> Result<(), String> {
        outgoing::read_raw(text).map(drop)
    }

    fn confirms(&self, key: Key, written: &Value, read: &Value) -> bool {
        self.points.binding(key.entry).form.confirms(written, read)
    }
}
