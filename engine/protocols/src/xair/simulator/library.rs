//! The snapshots of a simulated mixer.

use std::collections::BTreeMap;

use rosc::OscType;

use super::desk::{Control, Desk, whole};
use crate::xair::family::Snapshots;
use crate::xair::is_same_name;

const MAX_NAME_BYTES: usize = 31;
const SCOPE_FLAGS: usize = 59;
const DEFAULTS: [(u32, &str); 3] = [(1, "Default"), (2, "Morning"), (5, "Night")];
/// On an X AIR: the name of the snapshot last loaded, and the one that the next save will give.
const NAME_BUFFER: &str = "/-snap/name";

/// Names and the loaded number are on the [`Desk`], where clients read and write them.
#[derive(Debug)]
pub(super) struct Library {
    table: &'static Snapshots,
    /// A number that was never saved loads too, but moves no control.
    saved: BTreeMap<u32, Vec<(String, OscType)>>,
}

impl Library {
    pub fn new(table: &'static Snapshots, desk: &mut Desk) -> Self {
        let is_x_air = table.recall.starts_with("/-snap/");
        for number in table.numbers.clone() {
            desk.add((table.name)(number), Control::Text(MAX_NAME_BYTES), "");
            if is_x_air {
                let everything = "+".repeat(SCOPE_FLAGS);
                desk.add(format!("/-snap/{number:02}/scope"), Control::Text(SCOPE_FLAGS), everything);
            }
        }
        if is_x_air {
            desk.add(NAME_BUFFER, Control::Text(MAX_NAME_BYTES), "");
        }
        desk.add(table.current, Control::Whole(*table.numbers.end() as i32), 0);
        for (number, name) in DEFAULTS {
            desk.set(&(table.name)(number), name);
        }
        let library = Self { table, saved: BTreeMap::new() };
        library.load(1, desk);
        desk.take_changed();
        library
    }

    /// Carries out one of the family's actions, if it is about snapshots, and gives the answer to it.
    pub fn act(&mut self, address: &str, arguments: &[OscType], desk: &mut Desk) -> Option<Vec<OscType>> {
        // An X32 first says which of its lists is meant, and answers with that and 1 for success.
        let (rest, answer) = match arguments {
            [OscType::String(list), rest @ ..] if list == "scene" => (rest, vec!["scene".into(), 1.into()]),
            _ => (arguments, arguments.to_vec()),
        };
        let number = self.number(whole(rest.first()?)?.into())?;
        let name = match rest.get(1) {
            Some(OscType::String(name)) => name.clone(),
            _ => desk.text(NAME_BUFFER).to_owned(),
        };
        match address {
            "/-snap/load" | "/-action/goscene" | "/load" => self.load(number, desk),
            "/-snap/save" | "/save" => {
                self.saved.insert(number, desk.mix());
                desk.set(&(self.table.name)(number), name);
                desk.set(self.table.current, number as i32);
            }
            "/rename" => drop(desk.set(&(self.table.name)(number), name)),
            "/-snap/delete" | "/delete" => {
                self.saved.remove(&number);
                desk.set(&(self.table.name)(number), "");
            }
            _ => return None,
        }
        Some(answer)
    }

    /// The number, if a snapshot can have it.
    pub fn number(&self, number: i64) -> Option<u32> {
        u32::try_from(number).ok().filter(|number| self.table.numbers.contains(number))
    }

    pub fn load(&self, number: u32, desk: &mut Desk) {
        for (address, value) in self.saved.get(&number).into_iter().flatten() {
            desk.set(address, value.clone());
        }
        desk.set(NAME_BUFFER, self.name(number, desk).to_owned());
        desk.set(self.table.current, number as i32);
    }

    pub fn loaded(&self, desk: &Desk) -> Option<u32> {
        self.number(whole(desk.get(self.table.current)?)?.into())
    }

    pub fn name<'a>(&self, number: u32, desk: &'a Desk) -> &'a str {
        desk.text(&(self.table.name)(number))
    }

    pub fn find(&self, typed: &str, desk: &Desk) -> Option<u32> {
        self.table.numbers.clone().find(|number| is_same_name(self.name(*number, desk), typed))
    }

    /// Makes sure that a snapshot has this name, without loading it.
    pub fn provide(&self, name: &str, desk: &mut Desk) -> Result<(), String> {
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("a snapshot's name has at most {MAX_NAME_BYTES} bytes"));
        }
        if self.find(name, desk).is_none() {
            let free = self.find("", desk).ok_or("the mixer has no room for another snapshot")?;
            desk.set(&(self.table.name)(free), name);
        }
        Ok(())
    }
}
