//! The `points:` setting.

use std::time::Duration;

use airlogic_core::Kind;
use airlogic_core::device::{Access, Entry, Flow};
use airlogic_core::files::{Fault, Faults, Fields, Node};

use super::{Asking, Binding, Form, Place, Points, Words};
use crate::custom::{self, Custom};
use crate::lwcp::codec::{Item, Message, Name, Object};
use crate::lwcp::{PASSWORD, SHORTEST_POLL};

/// What a point's settings say beside its address and type.
#[derive(Default)]
struct Options {
    words: Option<Words>,
    access: Option<Access>,
    messages: bool,
    poll: Option<Duration>,
}

impl Points {
    /// Adds the points that the settings name. `levels` are the GPIO levels for true and false.
    pub fn add_custom(&mut self, fields: &mut Fields<'_>, levels: &Words, faults: &mut Faults) {
        for point in custom::read_with(fields, &self.catalogue, faults, read_options) {
            if let Some((object, property)) = faults.take(read_address(point.address)) {
                self.add_one(point, object, property, levels);
            }
        }
    }

    fn add_one(&mut self, point: Custom<'_, Options>, object: Object, property: Name, levels: &Words) {
        let Custom { name, kind, options, .. } = point;
        let is_gpio = object.is_within("CH")
            && ["CH#.BUT#", "CH#.DISP#"].iter().all(|shape| object.numbers_in(shape).is_none());
        let words =
            options.words.unwrap_or_else(|| if is_gpio { levels.clone() } else { Words::new("ON", "OFF") });
        let form = match kind {
            Kind::Bool if words == Words::new("DOWN", "UP") => Form::Button,
            Kind::Bool => Form::Switch(words),
            Kind::Integer(..) => Form::Integer,
            Kind::Number(..) => Form::Number,
            Kind::Text => Form::Text,
            _ => Form::Any(words),
        };
        let access = options.access.unwrap_or(Access::ReadWrite);
        let entry = Entry::new(name, &[], form.kind(), format!("`{object} {property}`"))
            .access(access)
            .flow(if options.messages { Flow::Messages } else { Flow::State });
        let asking = if access == Access::Write || options.messages {
            Asking::Never
        } else {
            options.poll.map_or(Asking::SELDOM, Asking::Every)
        };
        let announced = access != Access::Write;
        let place = Place::Fixed(object);
        self.add(
            entry,
            Binding { place, property, newer_property: None, form, announced, asking, names: None },
        );
    }
}

fn read_options(fields: &mut Fields<'_>, faults: &mut Faults) -> Options {
    let accesses = [("read", Access::Read), ("write", Access::Write), ("read_write", Access::ReadWrite)];
    Options {
        words: fields.optional("words", faults, read_words),
        access: fields.optional("access", faults, |node| node.choice(&accesses)),
        messages: fields.optional("messages", faults, Node::boolean).unwrap_or_default(),
        poll: fields.optional("poll", faults, |node| node.duration_from(SHORTEST_POLL)),
    }
}

fn read_address(node: &Node) -> Result<(Object, Name), Fault> {
    if let Ok(Message { object: Some(object), properties, system, .. }) =
        format!("GET {}", node.text()?).parse()
        && let ([Item { name, value: None }], []) = (properties.as_slice(), system.as_slice())
        && !name.is(PASSWORD)
    {
        return Ok((object, name.clone()));
    }
    Err(node.error("expected an object and one property").help("write it like \"CH#1001 TALK_COMMAND\""))
}

fn read_words(node: &Node) -> Result<Words, Fault> {
    let word = |node: &Node| node.identifier().map(|word| Name::from(word.to_owned()));
    match node.items() {
        [yes, no] if word(yes)? != word(no)? => Ok(Words(word(yes)?, word(no)?)),
        _ => Err(node.error("expected the word for true and the word for false, such as `[DOWN, UP]`")),
    }
}
