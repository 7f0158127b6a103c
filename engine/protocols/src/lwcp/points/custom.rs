//! The `points:` setting.

use airlogic_core::Kind;
use airlogic_core::device::{Access, Flow};
use airlogic_core::files::{Fault, Faults, Fields, Node};

use super::{Asking, Binding, Form, Place, Points, Words};
use crate::custom::{self, Custom, Usage};
use crate::lwcp::codec::{Item, Message, Name, Object};
use crate::lwcp::{PASSWORD, SHORTEST_POLL};

/// What a point's settings say beside its address and type.
#[derive(Default)]
struct Options<'a> {
    usage: Usage<'a>,
    words: Option<&'a Node>,
    poll: Option<&'a Node>,
}

impl Points {
    /// Adds the points that the settings name. `levels` are the GPIO levels for true and false.
    pub fn add_custom(&mut self, fields: &mut Fields<'_>, levels: &Words, faults: &mut Faults) {
        for point in custom::read_with(fields, &self.catalogue, faults, read_options) {
            self.add_one(point, levels, faults);
        }
    }

    fn add_one(&mut self, point: Custom<'_, Options<'_>>, levels: &Words, faults: &mut Faults) {
        let Custom { name, address, kind, options } = point;
        let Some((object, property)) = faults.take(read_address(address)) else { return };
        let is_gpio = object.is_within("CH")
            && ["CH#.BUT#", "CH#.DISP#"].iter().all(|shape| object.numbers_in(shape).is_none());
        let words = custom::read_for(&[Kind::Bool, Kind::Any], kind, options.words, faults, read_words)
            .unwrap_or_else(|| if is_gpio { levels.clone() } else { Words::new("ON", "OFF") });
        let form = match kind {
            Kind::Bool if words == Words::new("DOWN", "UP") => Form::Button,
            Kind::Bool => Form::Switch(words),
            Kind::Integer(..) => Form::Integer,
            Kind::Number(..) => Form::Number,
            Kind::Text => Form::Text,
            _ => Form::Any(words),
        };
        let entry = options.usage.entry(name, form.kind(), format!("`{object} {property}`"), faults);
        let announced = entry.access != Access::Write;
        let asking = if announced && entry.flow == Flow::State {
            let poll = options.poll.and_then(|node| faults.take(node.duration_from(SHORTEST_POLL)));
            poll.map_or(Asking::SELDOM, Asking::Every)
        } else {
            if let Some(poll) = options.poll {
                faults.add(poll.error("a point that is only written, or carries messages, is not polled"));
            }
            Asking::Never
        };
        let place = Place::Fixed(object);
        self.add(
            entry,
            Binding { place, property, newer_property: None, form, announced, asking, names: None },
        );
    }
}

fn read_options<'a>(fields: &mut Fields<'a>, faults: &mut Faults) -> Options<'a> {
    Options { usage: Usage::read(fields, faults), words: fields.get("words"), poll: fields.get("poll") }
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
