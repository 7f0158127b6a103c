//! What a person at the simulated console does and sees, in terms of points.

use airlogic_core::device::Key;
use airlogic_core::{Moment, Value};

use super::desk::Desk;
use crate::lwcp::codec::Datum;
use crate::lwcp::points::source_status::NO_SOURCE;
use crate::lwcp::points::{Form, Place};

impl Desk {
    pub fn operate(&mut self, now: Moment, key: Key, value: &Value) -> Result<(), String> {
        let binding = self.points.binding(key.entry).clone();
        let name = self.points.catalogue.name(key);
        let object = self
            .resolve(&self.points.object(key))
            .map_err(|_| format!("the simulated console has no {name}"))?;
        let is_built_in = matches!(binding.place, Place::Shape(_));
        let datum = match (binding.property.as_str(), value) {
            ("ShowProfName", Value::Text(name)) if is_built_in => return self.profiles.add(name, None),
            ("src_name", Value::Text(name)) if is_built_in => return self.sources.add(name, None),
            ("src_lwch" | "src_stat" | "ShowProfStat", _) => {
                return Err(format!("{name} follows from what is loaded"));
            }
            _ if matches!(binding.form, Form::Id(_)) && value.as_int() != Some(NO_SOURCE) => {
                let stock = if binding.property.is("src_id") { &self.sources } else { &self.profiles };
                let item = stock
                    .find(value)
                    .ok_or_else(|| format!("the simulated console has no {}", value.quoted()))?;
                Datum::Int(item.id)
            }
            _ => binding.form.encode(value)?,
        };
        self.change(now, &object, &binding.property, datum).map_err(|status| status.to_string())
    }

    pub fn read(&self, key: Key) -> Option<Value> {
        let binding = self.points.binding(key.entry);
        let object = self.resolve(&self.points.object(key)).ok()?;
        let loaded = self.loaded.get(&object);
        match binding.property.as_str() {
            "src_id" => Some(loaded.map_or(NO_SOURCE, |source| source.id).into()),
            "src_name" => Some(loaded.map_or("", |source| &source.name).into()),
            "src_lwch" => Some(loaded.map_or(NO_SOURCE, |source| source.channel).into()),
            _ => binding.form.decode(&self.value(&object, &binding.property)?),
        }
    }
}
