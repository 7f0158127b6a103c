//! The addresses of a simulated mixer that hold a value.

use std::collections::BTreeMap;

use airlogic_core::Kind;
use rosc::OscType;

use crate::xair::catalogue::Place;
use crate::xair::form::{Form, MAX_NAME_BYTES};
use crate::xair::law::Law;
use crate::xair::settings::Settings;

/// Above the longest text of a real mixer, which is a snapshot's scope.
const MAX_TEXT_BYTES: usize = 64;

/// Which values an address takes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Control {
    /// From 0 to this.
    Whole(i32),
    /// From 0 to 1, in the steps of a law if it has one.
    Position(Option<Law>),
    /// Cut to this many bytes.
    Text(usize),
    /// A custom point that does not say: any of the three.
    Any,
}

/// Its addresses are fixed at the start, so no client can make it grow.
#[derive(Debug, Default)]
pub(super) struct Desk {
    controls: BTreeMap<String, (Control, OscType)>,
    /// What has changed since the listeners were last told.
    changed: Vec<String>,
}

impl Desk {
    /// Every strip on and at 0 dB, with no name, no sends and no mute group.
    pub fn new(settings: &Settings) -> Self {
        let mut desk = Self::default();
        let family = settings.family;
        for strips in family.strips() {
            for number in strips.numbers() {
                let strip = (strips.address)(number);
                desk.add(strips.mix_address(number, "on"), Control::Whole(1), 1);
                desk.add(format!("{strip}/config/color"), Control::Whole(15), 0);
                if !strips.mix.is_empty() {
                    desk.add(strips.mix_address(number, "pan"), Control::Position(None), 0.5_f32);
                    desk.add(format!("{strip}/eq/on"), Control::Whole(1), 1);
                }
            }
        }
        for number in 1..=family.headamps.for_mics {
            desk.add((family.headamps.address)(number) + "/phantom", Control::Whole(1), 0);
        }
        for key in settings.points.all() {
            if let Place::Parameter(address, form) = settings.points.place(key)
                && let Some((control, value)) = control_for(form)
                && desk.get(&address).is_none()
            {
                desk.add(address, control, value);
            }
        }
        desk
    }

    pub fn add(&mut self, address: impl Into<String>, control: Control, value: impl Into<OscType>) {
        self.controls.insert(address.into(), (control, value.into()));
    }

    pub fn get(&self, address: &str) -> Option<&OscType> {
        self.controls.get(address).map(|(_, value)| value)
    }

    pub fn text(&self, address: &str) -> &str {
        match self.get(address) {
            Some(OscType::String(text)) => text,
            _ => "",
        }
    }

    /// Gives false if there is no such address, or the value is out of its range.
    pub fn set(&mut self, address: &str, value: impl Into<OscType>) -> bool {
        let Some((control, held)) = self.controls.get_mut(address) else { return false };
        let Some(value) = control.accept(value.into()) else { return false };
        if *held != value {
            *held = value;
            self.changed.push(address.to_owned());
        }
        true
    }

    pub fn take_changed(&mut self) -> Vec<String> {
        std::mem::take(&mut self.changed)
    }

    /// What a snapshot holds. Addresses that start with `/-` are the mixer's own affairs.
    pub fn mix(&self) -> Vec<(String, OscType)> {
        let mix = self.controls.iter().filter(|(address, _)| !address.starts_with("/-"));
        mix.map(|(address, (_, value))| (address.clone(), value.clone())).collect()
    }
}

impl Control {
    fn accept(self, value: OscType) -> Option<OscType> {
        match (self, value) {
            (Self::Whole(most), value) => whole(&value).filter(|n| (0..=most).contains(n)).map(OscType::Int),
            // Some clients send the ends of a fader as whole numbers.
            (Self::Position(_), OscType::Int(end @ 0..=1)) => Some(OscType::Float(end as f32)),
            (Self::Position(law), OscType::Float(position @ 0.0..=1.0)) => {
                Some(OscType::Float(law.map_or(position, |law| law.snap(position.into()) as f32)))
            }
            (Self::Text(most), OscType::String(mut text)) => {
                text.truncate(text.floor_char_boundary(most));
                Some(text.into())
            }
            (Self::Any, text @ OscType::String(_)) => Self::Text(MAX_TEXT_BYTES).accept(text),
            (Self::Any, number @ (OscType::Int(_) | OscType::Float(_))) => Some(number),
            _ => None,
        }
    }
}

/// A whole number, which some clients send as text or as a float.
pub(super) fn whole(argument: &OscType) -> Option<i32> {
    match argument {
        OscType::Int(number) => Some(*number),
        OscType::Float(number) if number.fract() == 0.0 => Some(*number as i32),
        OscType::String(text) => text.trim().parse().ok(),
        _ => None,
    }
}

/// The control behind a point, and its first value.
fn control_for(form: Form) -> Option<(Control, OscType)> {
    Some(match form {
        Form::Field(_) => return None,
        Form::Switch => (Control::Whole(1), OscType::Int(0)),
        Form::Gain(law) => {
            let position = if law == Law::SEND { 0.0 } else { law.position(0.0) };
            (Control::Position(Some(law)), OscType::Float(position as f32))
        }
        Form::Name => (Control::Text(MAX_NAME_BYTES), "".into()),
        Form::Raw { kind: Kind::Text, .. } => (Control::Text(MAX_TEXT_BYTES), "".into()),
        Form::Raw { kind: Kind::Number(..), .. } => (Control::Position(None), OscType::Float(0.0)),
        Form::Raw { .. } => (Control::Any, OscType::Int(0)),
    })
}
