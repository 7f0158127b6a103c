//! Builds a simulated console: a typical one, with whatever more a station needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use airlogic_core::device::{Access, Interest};
use airlogic_core::{Kind, Moment, Value};

use super::desk::{Cell, Desk};
use super::pulses::Pulses;
use super::stock::Stock;
use crate::lwcp::codec::{Datum, Object};
use crate::lwcp::points::source_status::NO_SOURCE;
use crate::lwcp::points::{Binding, Form, Place, Points, numbered_classes, usual_numbers};

const FADERS: u32 = 16;
const GPIO_CHANNEL: u32 = 1001;
const DAYTIME: i64 = 2;

impl Desk {
    pub fn new(points: Arc<Points>, needed: &Interest) -> Self {
        let mut desk = Self {
            points: Arc::clone(&points),
            objects: BTreeMap::new(),
            profiles: Stock::profiles(),
            sources: Stock::sources(),
            loaded: BTreeMap::new(),
            profile_ready_at: None,
            pulses: Pulses::default(),
            events: Vec::new(),
        };
        let everything = points.bindings().map(|(_, binding)| (binding, [None; 3]));
        let asked = needed.points.iter().map(|selector| (points.binding(selector.entry), selector.numbers));
        let objects: BTreeSet<_> =
            everything.chain(asked).flat_map(|(binding, numbers)| objects_of(binding, numbers)).collect();
        let (channels, others): (Vec<_>, Vec<_>) =
            objects.iter().partition(|object| object.numbers_in("LwCH#").is_some());
        for object in others {
            desk.install(object, object);
        }
        // After the faders that the station names, so that a new channel does not take one of them.
        for channel in channels {
            desk.install_channel(channel);
        }

        if desk.load_profile(Moment::START, DAYTIME).is_ok() {
            desk.tick(desk.profile_ready_at.unwrap_or_default());
        }
        desk.events.clear();
        desk
    }

    /// Gives `object` the properties that the catalogue has on `model`.
    fn install(&mut self, object: &Object, model: &Object) {
        let cells = self.objects.entry(object.clone()).or_default();
        for (entry, binding) in
            self.points.bindings().filter(|(_, binding)| binding.numbers_in(model).is_some())
        {
            let is_blank = self.points.catalogue.entry(entry).access == Access::Write
                && !matches!(binding.form, Form::Output(_));
            let value = first_value(binding).filter(|_| !is_blank);
            cells.entry(binding.property.clone()).or_insert(Cell { entry, value });
        }
        if object == model && cells.contains_key(&"src_id".into()) {
            // Fader N has source N, and the other inputs have none.
            let fader = object.numbers_in("FaCH#").map(|[number, ..]| Value::from(number));
            let source = fader.and_then(|id| self.sources.find(&id));
            self.select_source(object, source.map_or(NO_SOURCE, |source| source.id));
        }
    }

    /// Sees that a fader has this Livewire channel loaded, adding a source and a fader if need be.
    fn install_channel(&mut self, channel: &Object) {
        if self.resolve(channel).is_err()
            && let Some([number, ..]) = channel.numbers_in("LwCH#")
        {
            if self.sources.on_channel(number.into()).is_none()
                && self.sources.add(&format!("Channel {number}"), Some(number.into())).is_err()
            {
                return;
            }
            let faders = self.faders();
            let free = (1..).find(|fader| !faders.contains(fader)).unwrap_or_default();
            let fader = Object::of_shape("FaCH#", &[free]);
            self.install(&fader, &fader);
            let id = self.sources.on_channel(number.into()).map_or(NO_SOURCE, |source| source.id);
            self.select_source(&fader, id);
        }
        if let Ok(fader) = self.resolve(channel) {
            self.install(&fader, channel);
        }
    }
}

/// The objects of an entry that have these numbers, and typical ones where none is given.
fn objects_of(binding: &Binding, numbers: [Option<u32>; 3]) -> Vec<Object> {
    let shape = match &binding.place {
        Place::Shape(shape) => shape,
        Place::Fixed(object) => return vec![object.clone()],
    };
    let mut paths = vec![Vec::new()];
    for (class, given) in numbered_classes(shape).zip(numbers) {
        let range = given.map(|number| number..=number).unwrap_or_else(|| match class {
            "FaCH" => 1..=FADERS,
            "LwCH" => 101..=101,
            "CH" => GPIO_CHANNEL..=GPIO_CHANNEL,
            "BUT" => 1..=10,
            "MOD_USER" => 1..=1,
            _ => usual_numbers(class).unwrap_or(1..=1),
        });
        paths = paths
            .iter()
            .flat_map(|path| range.clone().map(|number| [path.as_slice(), &[number]].concat()))
            .collect();
    }
    paths.iter().map(|path| Object::of_shape(shape, path)).collect()
}

fn first_value(binding: &Binding) -> Option<Datum> {
    let value: Value = match (binding.property.as_str(), &binding.form) {
        ("state", Form::Constant(_)) => "WORKING".into(),
        ("device_type" | "console_type", _) => "ELEMENT".into(),
        ("version", _) => "2.5.0.3".into(),
        ("console_ip", _) => "192.0.2.20".into(),
        ("audio_mix_mode" | "audio_meter_mode", _) => "STEREO".into(),
        ("Asg_PGM1", _) => true.into(),
        (_, Form::Constant([first, ..])) => (*first).into(),
        (_, form) => match form.kind() {
            Kind::Bool | Kind::Any => false.into(),
            Kind::Integer(..) | Kind::NumberOrName(..) => 0.into(),
            Kind::Number(..) | Kind::Decibels(..) => 0.0.into(),
            Kind::Text => "".into(),
        },
    };
    binding.form.encode(&value).ok()
}
