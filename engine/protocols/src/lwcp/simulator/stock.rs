//! The simulated console's profiles and sources, and its lists in XML.

use airlogic_core::Value;
use quick_xml::escape::escape;

use crate::lwcp::codec::{Datum, check_literal};

/// More than any station's rules name. It bounds what `operate` can add.
const MAX_ITEMS: usize = 1024;
/// Source N is on this Livewire channel plus N.
const FIRST_CHANNEL: i64 = 100;

/// A show profile or a source.
#[derive(Clone, Debug)]
pub(super) struct Stocked {
    pub id: i64,
    pub name: String,
    pub channel: i64,
}

#[derive(Debug)]
pub(super) struct Stock(Vec<Stocked>);

impl Stock {
    pub fn profiles() -> Self {
        Self::of(["Morning Show", "Daytime", "Night Music"].map(String::from))
    }

    pub fn sources() -> Self {
        let named =
            ["Host Mic", "Guest Mic", "Playout 1", "Playout 2", "Phone", "Codec", "Network", "Backup"];
        let numbered = (named.len() + 1..=32).map(|number| format!("Source {number}"));
        Self::of(named.map(String::from).into_iter().chain(numbered))
    }

    fn of(names: impl IntoIterator<Item = String>) -> Self {
        Self((1..).zip(names).map(|(id, name)| Stocked { id, name, channel: FIRST_CHANNEL + id }).collect())
    }

    /// The item that has this id or name.
    pub fn find(&self, wanted: &Value) -> Option<&Stocked> {
        self.0.iter().find(|item| match wanted {
            Value::Text(name) => item.name.eq_ignore_ascii_case(name),
            id => id.as_int() == Some(item.id),
        })
    }

    pub fn on_channel(&self, channel: i64) -> Option<&Stocked> {
        self.0.iter().find(|item| item.channel == channel)
    }

    /// Adds an item, unless one has the name. Without a channel it gets a free one.
    pub fn add(&mut self, name: &str, channel: Option<i64>) -> Result<(), String> {
        if self.find(&name.into()).is_some() {
            return Ok(());
        }
        // Real consoles send names beyond ASCII, so only what would break the line is refused.
        check_literal(&name.replace(|c: char| !c.is_ascii() && !c.is_control(), "?"))?;
        if self.0.len() == MAX_ITEMS {
            return Err(format!("the simulated console holds only {MAX_ITEMS} of these"));
        }
        let id = self.0.len() as i64 + 1;
        let free = || (FIRST_CHANNEL + id..).find(|channel| self.on_channel(*channel).is_none());
        self.0.push(Stocked { id, name: name.into(), channel: channel.or_else(free).unwrap_or_default() });
        Ok(())
    }

    pub fn as_profile_list(&self) -> Datum {
        list(self.0.iter().map(|Stocked { id, name, .. }| {
            format!("<showprofile><id>{id}</id><name>{}</name></showprofile>", escape(name))
        }))
    }

    pub fn as_source_list(&self) -> Datum {
        list(self.0.iter().map(|Stocked { id, name, channel }| {
            format!("<src><id>{id}</id><name>{}</name><lwch>{channel}</lwch></src>", escape(name))
        }))
    }
}

/// `circuits` are a direction, a channel and a circuit's number.
pub(super) fn gpio_list(circuits: impl Iterator<Item = (&'static str, u32, u32)>) -> Datum {
    list(circuits.map(|(direction, channel, circuit)| {
        let function = format!("<function>Simulated {direction} {circuit}</function>");
        format!("<{direction}><lwch>{channel}</lwch><circuit>{circuit}</circuit>{function}</{direction}>")
    }))
}

pub(super) fn hardware(faders: &[u32]) -> Datum {
    let resource = |fader| format!("<resource><type>fader</type><id>{fader}</id></resource>\r\n");
    Datum::Block(format!("<slot><id>-1</id>\r\n{}</slot>", faders.iter().map(resource).collect::<String>()))
}

fn list(records: impl Iterator<Item = String>) -> Datum {
    Datum::Block(format!(
        "\r\n<list>\r\n{}</list>\r\n",
        records.map(|record| record + "\r\n").collect::<String>()
    ))
}
