//! The `points:` setting.

use std::time::Duration;

use airlogic_core::device::{Access, Entry, Flow};
use airlogic_core::files::{Content, Fault, Faults, Fields, Node};

use super::{Asking, Binding, Form, Place, Points, Words};
use crate::lwcp::codec::{Item, Message, Name, Object};
use crate::lwcp::{PASSWORD, SHORTEST_POLL};

#[derive(Clone, Copy)]
enum Type {
    Bool,
    Integer,
    Number,
    Text,
}

/// What a point's settings say beside its address.
#[derive(Default)]
struct Options {
    typed: Option<Type>,
    words: Option<Words>,
    access: Option<Access>,
    messages: bool,
    poll: Option<Duration>,
}

impl Points {
    /// Adds the points that the settings name. `levels` are the GPIO levels for true and false.
    pub fn add_custom(&mut self, fields: &mut Fields<'_>, levels: &Words, faults: &mut Faults) {
        for (name, spec) in fields.optional("points", faults, Node::entries).unwrap_or_default() {
            let name = faults.take(self.free_name(name));
            let (address, options) = read_spec(spec, faults);
            if let (Some(name), Some((object, property))) = (name, address) {
                self.add_one(name, object, property, options, levels);
            }
        }
    }

    fn free_name<'a>(&self, node: &'a Node) -> Result<&'a str, Fault> {
        let name = node.identifier()?;
        // `fader1` would hide `fader1.on`, so the first part of a name counts too.
        let clashes = self.catalogue.entries().any(|(_, entry)| {
            let label = entry.label();
            let rest = label.find('.').and_then(|dot| label.get(dot..)).unwrap_or_default();
            self.catalogue.select(&format!("{name}{}", rest.replace(char::is_uppercase, "1"))).is_ok()
        });
        if clashes || name == "online" {
            return Err(node.error(format!("`{name}` is the name of a built-in point")));
        }
        Ok(name)
    }

    fn add_one(&mut self, name: &str, object: Object, property: Name, options: Options, levels: &Words) {
        let is_gpio = object.is_within("CH")
            && ["CH#.BUT#", "CH#.DISP#"].iter().all(|shape| object.numbers_in(shape).is_none());
        let words =
            options.words.unwrap_or_else(|| if is_gpio { levels.clone() } else { Words::new("ON", "OFF") });
        let form = match options.typed {
            None => Form::Any(words),
            Some(Type::Bool) if words == Words::new("DOWN", "UP") => Form::Button,
            Some(Type::Bool) => Form::Switch(words),
            Some(Type::Integer) => Form::Integer,
            Some(Type::Number) => Form::Number,
            Some(Type::Text) => Form::Text,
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

fn read_spec(spec: &Node, faults: &mut Faults) -> (Option<(Object, Name)>, Options) {
    let (Content::Map(_), Ok(mut fields)) = (&spec.content, spec.fields()) else {
        return (faults.take(read_address(spec)), Options::default());
    };
    let types =
        [("bool", Type::Bool), ("integer", Type::Integer), ("number", Type::Number), ("text", Type::Text)];
    let accesses = [("read", Access::Read), ("write", Access::Write), ("read_write", Access::ReadWrite)];
    let address = fields.required("address", faults, read_address);
    let options = Options {
        typed: fields.optional("type", faults, |node| node.choice(&types)),
        words: fields.optional("words", faults, read_words),
        access: fields.optional("access", faults, |node| node.choice(&accesses)),
        messages: fields.optional("messages", faults, Node::boolean).unwrap_or_default(),
        poll: fields.optional("poll", faults, |node| node.duration_from(SHORTEST_POLL)),
    };
    fields.finish(faults);
    (address, options)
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
