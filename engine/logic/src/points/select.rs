//! From a name as it is typed to the points that it stands for.

use airlogic_core::device::{NameError, Selector};
use airlogic_core::files::{Fault, closest};

use super::{Home, MAX_POINTS, Points};
use crate::ids::{DeviceId, PointId};

/// What a name with perhaps a `*` in it stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pattern {
    One(PointId),
    Many(DeviceId, Selector),
}

impl Points {
    /// The one point with this name.
    pub fn resolve(&mut self, name: &str) -> Result<PointId, Fault> {
        match self.find(name).map_or_else(|| self.select_on_device(name), |id| Ok(Pattern::One(id)))? {
            Pattern::One(id) => Ok(id),
            Pattern::Many(..) => {
                Err(Fault::general(format!("`{name}` stands for many points, and one is needed here")))
            }
        }
    }

    /// The points that a name stands for, where `*` is any number.
    pub fn select(&mut self, name: &str) -> Result<Vec<Pattern>, Fault> {
        if !name.contains('*') {
            return Ok(vec![Pattern::One(self.resolve(name)?)]);
        }
        self.select_on_device(name).map(|pattern| vec![pattern]).or_else(|fault| {
            let own = self.iter().filter(|(_, point)| {
                !matches!(point.home, Home::Device(..)) && strip_pattern(name, &point.name) == Some("")
            });
            let own: Vec<_> = own.map(|(id, _)| Pattern::One(id)).collect();
            if own.is_empty() { Err(fault) } else { Ok(own) }
        })
    }

    fn select_on_device(&mut self, name: &str) -> Result<Pattern, Fault> {
        let (owner, rest) = name.split_once('.').unwrap_or((name, ""));
        let Some(&device) = self.devices.get(owner) else { return Err(self.unknown_own_point(name)) };
        let catalogue = self.units[device].device.catalogue();
        let selector = catalogue.select(rest).map_err(|error| {
            let fault = Fault::general(format!("unknown point `{name}`"));
            match (error, catalogue.closest(rest).or(closest(rest, ["online"]).map(String::from))) {
                (NameError::OutOfRange(number, range), _) => {
                    fault.help(format!("{number} is outside {} to {}", range.start(), range.end()))
                }
                (_, Some(near)) => fault.help(format!("did you mean `{owner}.{near}`?")),
                (_, None) => fault.help("`airlogic points` lists every point"),
            }
        })?;
        let Some(key) = selector.key() else { return Ok(Pattern::Many(device, selector)) };
        let id = self.intern(device, key);
        id.map(Pattern::One)
            .ok_or_else(|| Fault::general(format!("the limit of {MAX_POINTS} points is reached")))
    }

    fn unknown_own_point(&self, name: &str) -> Fault {
        let own = self
            .list
            .iter()
            .filter(|point| !matches!(point.home, Home::Device(..)))
            .map(|point| &*point.name);
        let near =
            self.find(&format!("vars.{name}")).map(|id| &*self[id].name).or_else(|| closest(name, own));
        let fault = Fault::general(format!("unknown point `{name}`"));
        match (name.split_once('.').map(|(owner, _)| owner), near) {
            (Some(owner), _) if !matches!(owner, "vars" | "rules") => {
                self.device(owner).err().unwrap_or(fault)
            }
            (_, Some(near)) => fault.help(format!("did you mean `{near}`?")),
            (Some("vars"), None) => fault.help("declare it under `vars:` in a rule file"),
            (Some(_), None) => fault.help("`airlogic points` lists every point"),
            (None, None) => fault.help("a bare name is a signal; text in an expression needs quotes"),
        }
    }
}

/// What follows `pattern` in `name`, with a number in place of each `*`.
pub(crate) fn strip_pattern<'a>(pattern: &str, name: &'a str) -> Option<&'a str> {
    let mut words = pattern.split('*');
    let first = name.strip_prefix(words.next().unwrap_or_default())?;
    words.try_fold(first, |rest, word| {
        let rest = rest.strip_prefix(|c: char| c.is_ascii_digit())?;
        rest.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix(word)
    })
}
