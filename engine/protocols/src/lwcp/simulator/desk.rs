//! The simulated console's state, and how it changes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{Access, EntryId, Flow};

use super::pulses::Pulses;
use super::stock::{self, Stock, Stocked};
use crate::lwcp::codec::{Datum, Item, Message, Name, Object, Operation, Status};
use crate::lwcp::points::source_status::{
    CLEAR_WAITS, EMPTY, LOAD_WAITS, LOADED, LOADED_ON_FADER, NO_SOURCE, NO_SUCH_SOURCE,
};
use crate::lwcp::points::{Form, PROFILE, Place, Points, SOURCE};

/// Long enough for a rule to see `profile_ready` go false.
const PROFILE_LOAD_TIME: Duration = Duration::from_millis(200);

/// The answer to `GET supv state`. It has a mix engine's part too, so that those points have values.
const SUPERVISION: [&str; 7] =
    ["state", "device_type", "version", "console_ip", "console_type", "audio_mix_mode", "audio_meter_mode"];

/// One property. Its entry says how it is written, read and announced.
#[derive(Debug)]
pub(super) struct Cell {
    pub entry: EntryId,
    /// `None` for a list, which is made when asked for, and for what has never been written.
    pub value: Option<Datum>,
}

pub(super) struct Desk {
    pub points: Arc<Points>,
    /// These are all made at the start, so no client can add to them.
    pub objects: BTreeMap<Object, BTreeMap<Name, Cell>>,
    pub profiles: Stock,
    pub sources: Stock,
    /// What each input plays, which may not be what its `src_id` shows.
    pub loaded: BTreeMap<Object, Stocked>,
    pub profile_ready_at: Option<Moment>,
    pub pulses: Pulses,
    /// For the subscribers. It is emptied after each request.
    pub events: Vec<Message>,
}

impl Desk {
    /// Whether an object can be subscribed to. A channel can, even while no fader has it.
    pub fn has(&self, outer: &Object) -> bool {
        outer.is_within("LwCH") || self.objects.keys().any(|object| object.is_within(outer.as_str()))
    }

    /// The object itself, or for a Livewire channel, the fader that has it loaded.
    pub fn resolve(&self, object: &Object) -> Result<Object, Status> {
        let found = match object.numbers_in("LwCH#") {
            Some([channel, ..]) => self
                .loaded
                .iter()
                .find(|(input, source)| input.is_within("FaCH") && source.channel == i64::from(channel))
                .map(|(fader, _)| fader),
            None => self.objects.get_key_value(object).map(|(object, _)| object),
        };
        found.cloned().ok_or(Status::UnknownObject)
    }

    pub fn get<'a>(
        &self,
        object: &Object,
        names: impl Iterator<Item = &'a Name>,
    ) -> Result<Vec<Item>, Status> {
        let object = self.resolve(object)?;
        let mut items: Vec<Item> = Vec::new();
        for name in names {
            let entry = self.cell(&object, name)?.entry;
            let is_write_only =
                self.points.catalogue.entry(entry).access == Access::Write && !name.is("STATE");
            let value =
                self.value(&object, name).filter(|_| !is_write_only).ok_or(Status::UnknownProperty)?;
            if items.iter().all(|item| item.name != *name) {
                items.push(Item::new(name.clone(), value));
            }
        }
        match items.as_slice() {
            [] => Err(Status::UnknownProperty),
            [only] if object.is_within("supv") && only.name.is("state") => {
                Ok(self.items(&object, &SUPERVISION))
            }
            _ => Ok(items),
        }
    }

    pub fn value(&self, object: &Object, name: &Name) -> Option<Datum> {
        let cell = self.cell(object, name).ok()?;
        let numbered = |shape| self.objects.keys().filter_map(move |object| object.numbers_in(shape));
        let circuits =
            |direction, shape| numbered(shape).map(move |[channel, number, _]| (direction, channel, number));
        Some(match self.points.binding(cell.entry).property.as_str() {
            "ShowProfList" => self.profiles.as_profile_list(),
            "src_list" => self.sources.as_source_list(),
            "fader_list" => {
                Datum::List(self.faders().into_iter().map(|fader| Datum::Int(fader.into())).collect())
            }
            "console_hardware" => stock::hardware(&self.faders()),
            "GpioList" => {
                stock::gpio_list(circuits("input", "CH#.GPI#").chain(circuits("output", "CH#.GPO#")))
            }
            _ => return cell.value.clone(),
        })
    }

    pub fn faders(&self) -> Vec<u32> {
        let numbers = self.objects.keys().filter_map(|object| object.numbers_in("FaCH#"));
        let mut faders: Vec<_> = numbers.map(|[number, ..]| number).collect();
        faders.sort_unstable();
        faders
    }

    /// A client writes a property.
    pub fn set(&mut self, now: Moment, object: &Object, item: &Item) -> Result<(), Status> {
        let object = self.resolve(object)?;
        let datum = item.value.as_ref().ok_or(Status::InvalidValue)?;
        if item.name.is("PULSE") && object.numbers_in("CH#.GPO#").is_some() {
            self.pulses.start(now, &object, datum)?;
            self.tick(now);
            return Ok(());
        }
        let entry = self.cell(&object, &item.name)?.entry;
        let form = &self.points.binding(entry).form;
        if self.points.catalogue.entry(entry).access == Access::Read || matches!(form, Form::Output(_)) {
            return Err(Status::UnknownProperty);
        }
        // Going through the form trims and rounds as a console does.
        let trimmed =
            form.decode(datum).and_then(|value| form.encode(&value).ok()).ok_or(Status::InvalidValue)?;
        let datum = match form {
            Form::Gain | Form::Seconds | Form::Constant(_) => trimmed,
            Form::Switch(_)
                if trimmed != *datum && !matches!(self.points.binding(entry).place, Place::Fixed(_)) =>
            {
                return Err(Status::InvalidValue);
            }
            _ => datum.clone(),
        };
        self.change(now, &object, &item.name, datum)
    }

    /// Gives a property a value, with all that follows from it.
    pub fn change(&mut self, now: Moment, object: &Object, name: &Name, datum: Datum) -> Result<(), Status> {
        let binding = self.points.binding(self.cell(object, name)?.entry);
        let announced = binding.announced;
        match (&binding.form, datum.integer()) {
            (Form::Id(NO_SOURCE), Some(id)) => self.select_source(object, id),
            (Form::Id(_), Some(id)) => self.load_profile(now, id)?,
            _ if name.is("ON_But") || name.is("OFF_But") => {
                let pressed = datum.is("DOWN");
                self.put(object, name.clone(), datum);
                self.announce(object, &[name.as_str(), "ON_State"]);
                if pressed {
                    let state = Datum::word(if name.is("ON_But") { "ON" } else { "OFF" });
                    self.change(now, object, &"ON_State".into(), state)?;
                }
            }
            _ => {
                if self.put(object, name.clone(), datum) && announced {
                    self.announce(object, &[name.as_str()]);
                }
                let number = |name: &'static str| self.value(object, &name.into())?.integer();
                if !self.is_on_air(object)
                    && let (Some(LOAD_WAITS | CLEAR_WAITS), Some(id)) = (number("src_stat"), number("src_id"))
                {
                    self.select_source(object, id);
                }
            }
        }
        Ok(())
    }

    pub fn select_source(&mut self, input: &Object, id: i64) {
        let source = self.sources.find(&id.into()).cloned();
        let changes = self.loaded.get(input).map_or(NO_SOURCE, |loaded| loaded.id) != id;
        let status = match &source {
            None if id != NO_SOURCE => NO_SUCH_SOURCE,
            None if changes && self.is_on_air(input) => CLEAR_WAITS,
            Some(_) if changes && self.is_on_air(input) => LOAD_WAITS,
            None => {
                self.loaded.remove(input);
                EMPTY
            }
            Some(source) => {
                self.loaded.insert(input.clone(), source.clone());
                if input.is_within("FaCH") { LOADED_ON_FADER } else { LOADED }
            }
        };
        let (name, channel) =
            source.map_or((String::new(), NO_SOURCE), |source| (source.name, source.channel));
        let values = [Datum::Int(id), Datum::Literal(name), Datum::Int(channel), Datum::Int(status)];
        for (property, value) in SOURCE.into_iter().zip(values) {
            self.put(input, property.into(), value);
        }
        self.announce(input, if status == EMPTY { &["src_id"] } else { &SOURCE });
    }

    pub fn load_profile(&mut self, now: Moment, id: i64) -> Result<(), Status> {
        let name = self.profiles.find(&id.into()).ok_or(Status::InvalidValue)?.name.clone();
        let control = Object::new("AppControl");
        for (property, value) in
            PROFILE.into_iter().zip([Datum::Int(id), Datum::Literal(name), Datum::word("LOADING")])
        {
            self.put(&control, property.into(), value);
        }
        self.announce(&control, &PROFILE);
        self.profile_ready_at = Some(now + PROFILE_LOAD_TIME);
        Ok(())
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.profile_ready_at.into_iter().chain(self.pulses.deadline()).min()
    }

    pub fn tick(&mut self, now: Moment) {
        if self.profile_ready_at.take_if(|at| *at <= now).is_some() {
            let control = Object::new("AppControl");
            self.put(&control, "ShowProfStat".into(), Datum::word("READY"));
            self.announce(&control, &PROFILE);
        }
        for (output, state) in self.pulses.take_due(now) {
            self.put(&output, "STATE".into(), state);
        }
    }

    fn is_on_air(&self, input: &Object) -> bool {
        input.is_within("FaCH") && self.value(input, &"ON_State".into()).is_some_and(|state| state.is("ON"))
    }

    fn cell(&self, object: &Object, name: &Name) -> Result<&Cell, Status> {
        self.objects.get(object).ok_or(Status::UnknownObject)?.get(name).ok_or(Status::UnknownProperty)
    }

    /// Stores a value, and says whether that is news. A message always is.
    pub fn put(&mut self, object: &Object, name: Name, datum: Datum) -> bool {
        let Some(cell) = self.objects.get_mut(object).and_then(|cells| cells.get_mut(&name)) else {
            return false;
        };
        let is_message = self.points.catalogue.entry(cell.entry).flow == Flow::Messages;
        cell.value.replace(datum.clone()) != Some(datum) || is_message
    }

    fn items(&self, object: &Object, names: &[&str]) -> Vec<Item> {
        let names = names.iter().map(|name| Name::from((*name).to_owned()));
        names.map(|name| Item { value: self.value(object, &name), name }).collect()
    }

    /// Tells of some properties. A fader's controls are told under its source's channel too.
    fn announce(&mut self, object: &Object, names: &[&str]) {
        let items = self.items(object, names);
        self.events.push(Message::new(Operation::Event, object.clone(), items.clone()));
        if let Some(source) =
            self.loaded.get(object).filter(|_| object.is_within("FaCH") && !names.contains(&"src_id"))
        {
            let channel = Object::new(format!("LwCH#{}", source.channel));
            self.events.push(Message::new(Operation::Event, channel, items));
        }
    }
}
