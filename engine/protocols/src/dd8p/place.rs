//! Where a value is among the amplifier's resources.

use airlogic_core::Value;

use super::json::{Json, from_value};

/// A field of a resource.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub path: String,
    /// A field at the top of the resource.
    pub field: String,
    /// A JSON pointer into that field, if it is an array or an object. Otherwise empty.
    pub within: String,
}

impl Place {
    /// `field` is like `mute`, `hpf.freq` or `output_mix.0`.
    pub fn new(path: &str, field: &str) -> Self {
        let (field, within) = field.split_at(field.find('.').unwrap_or(field.len()));
        Self { path: path.into(), field: field.into(), within: within.replace('.', "/") }
    }

    pub fn find<'a>(&self, resource: &'a Json) -> Option<&'a Json> {
        // The document uses both names.
        let other_name = || resource.get("sig_det").filter(|_| self.field == "sig_present");
        resource.get(&self.field).or_else(other_name)?.pointer(&self.within)
    }

    /// The body that sets this field. An array or object goes whole, with the rest of it from `resource`.
    pub fn update(&self, resource: &Json, value: &Value) -> Result<Json, String> {
        let mut whole = resource.get(&self.field).cloned().unwrap_or_default();
        *whole.pointer_mut(&self.within).ok_or_else(|| self.missing())? = from_value(value);
        Ok(Json::from_iter([(self.field.as_str(), whole)]))
    }

    pub fn missing(&self) -> String {
        format!("{} has no readable `{}{}`", self.path, self.field, self.within.replace('/', "."))
    }
}
