//! Every point that a station has named so far, and its value.

mod select;

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use airlogic_core::device::{Access, Entry, Flow, Key};
use airlogic_core::files::Fault;
use airlogic_core::{Kind, Value};
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) use select::{Pattern, strip_pattern};

use crate::expr::OFF;
use crate::ids::{DeviceId, PointId, RuleId, SignalId};
use crate::station::Unit;

/// Scripts, viewers and wildcards name points while the engine runs; this is where they must stop.
const MAX_POINTS: usize = 1_000_000;

/// The longest text that a point takes, so that a rule which appends to a var cannot fill memory.
const MAX_TEXT_BYTES: usize = 64 << 10;

#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub name: Arc<str>,
    pub kind: Kind,
    pub access: Access,
    pub flow: Flow,
    pub home: Home,
    pub value: Option<Value>,
    /// The point that reads as the name, where this one takes a name and reads as a number.
    pub named_by: Option<PointId>,
}

/// Where a point's value comes from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Home {
    Device(DeviceId, Key),
    Var,
    /// `rules.NAME.enabled`.
    Enabled(RuleId),
    /// `rules.NAME.source`, and the names that it takes.
    Source(RuleId, Arc<[Arc<str>]>),
    Signal(SignalId),
    /// Worked out by the engine: a time window, `online`, a rule's state.
    Derived,
}

#[derive(Clone, Default)]
pub(crate) struct Points {
    pub units: Vec<Arc<Unit>>,
    list: Vec<Point>,
    devices: FxHashMap<Arc<str>, DeviceId>,
    by_name: FxHashMap<Arc<str>, PointId>,
    /// The devices' points. Every event looks here, and ids alone stay in the processor's cache.
    by_key: HashTable<PointId>,
}

impl Points {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (PointId, &Point)> {
        PointId::all(self.len()).zip(&self.list)
    }

    pub fn add_unit(&mut self, unit: Unit) {
        self.devices.insert(unit.name.clone(), DeviceId::at(self.units.len()));
        self.units.push(Arc::new(unit));
    }

    pub fn find_device(&self, name: &str) -> Option<DeviceId> {
        self.devices.get(name).copied()
    }

    pub fn device(&self, name: &str) -> Result<DeviceId, Fault> {
        self.find_device(name).ok_or_else(|| {
            Fault::general(format!("unknown device `{name}`"))
                .suggest(name, self.units.iter().map(|unit| &unit.name))
        })
    }

    /// Adds one of the station's own points.
    pub fn add(&mut self, name: &str, kind: Kind, home: Home) -> PointId {
        let access =
            if matches!(home, Home::Signal(_) | Home::Derived) { Access::Read } else { Access::ReadWrite };
        self.push(Point {
            name: name.into(),
            kind,
            access,
            flow: Flow::State,
            home,
            value: None,
            named_by: None,
        })
    }

    fn push(&mut self, point: Point) -> PointId {
        let id = PointId::at(self.len());
        self.by_name.insert(point.name.clone(), id);
        self.list.push(point);
        id
    }

    /// A point that has been named before.
    pub fn find(&self, name: &str) -> Option<PointId> {
        self.by_name.get(name).copied()
    }

    pub fn find_key(&self, device: DeviceId, key: Key) -> Option<PointId> {
        let is_it =
            |id: &PointId| matches!(self[*id].home, Home::Device(on, at) if (on, at) == (device, key));
        self.by_key.find(hash(device, key), is_it).copied()
    }

    /// A device's point, added if it is new and there is room.
    pub fn intern(&mut self, device: DeviceId, key: Key) -> Option<PointId> {
        if let Some(known) = self.find_key(device, key) {
            return Some(known);
        }
        if self.len() >= MAX_POINTS {
            return None;
        }
        let unit = Arc::clone(&self.units[device]);
        let catalogue = unit.device.catalogue();
        let &Entry { kind, access, flow, name_entry, .. } = catalogue.entry(key.entry);
        let named_by = name_entry.and_then(|entry| self.intern(device, key.with_entry(entry)));
        let name = format!("{}.{}", unit.name, catalogue.name(key)).into();
        let id = self.push(Point {
            name,
            kind,
            access,
            flow,
            home: Home::Device(device, key),
            value: None,
            named_by,
        });
        self.by_key.insert_unique(hash(device, key), id, |id| match self.list[*id].home {
            Home::Device(device, key) => hash(device, key),
            _ => 0,
        });
        Some(id)
    }

    /// The device that a point is on.
    pub fn device_of(&self, id: PointId) -> Option<DeviceId> {
        match self[id].home {
            Home::Device(device, _) => Some(device),
            _ => None,
        }
    }

    /// What the catalogue says of a device's point.
    pub fn entry(&self, id: PointId) -> Option<&Entry> {
        let Home::Device(device, key) = self[id].home else { return None };
        Some(self.units[device].device.catalogue().entry(key.entry))
    }

    /// Checks that a point can be given a value, and puts the value in the point's own form.
    pub fn prepare(&self, id: PointId, value: Value) -> Result<Value, String> {
        let point = &self[id];
        if point.access == Access::Read {
            return Err("it is read-only".into());
        }
        let value = match (point.kind, value) {
            (_, Value::Text(text)) if text.len() > MAX_TEXT_BYTES => {
                return Err(format!("the text is longer than the limit of {} KiB", MAX_TEXT_BYTES >> 10));
            }
            (kind, Value::Text(text)) if kind == Kind::Bool || kind.is_number() => kind.parse(&text)?,
            // Half of `OFF`, so that a gain which was off and is raised by a step stays off.
            (Kind::Decibels(..), level) if level.as_float().is_some_and(|level| level <= OFF / 2.0) => {
                point.kind.accept(f64::NEG_INFINITY.into())?
            }
            (kind, value) => kind.accept(value)?,
        };
        match &point.home {
            Home::Device(device, key) => self.units[*device].device.prepare(*key, value),
            Home::Source(_, names) if !names.iter().any(|name| Some(&**name) == value.as_text()) => {
                Err(format!("{} is not one of its sources: {}", value.quoted(), names.join(", ")))
            }
            _ => Ok(value),
        }
    }

    /// Whether the point now has the value that writing `written` gives it.
    pub fn holds(&self, id: PointId, written: &Value) -> Option<bool> {
        let point = &self[id];
        if let (Some(named_by), Some(name)) = (point.named_by, written.as_text()) {
            let present = self[named_by].value.as_ref()?.as_text()?;
            return Some(present.to_lowercase() == name.to_lowercase());
        }
        Some(self.confirms(id, written, point.value.as_ref()?))
    }

    /// Whether reading `read` from the point means that `written` took effect.
    pub fn confirms(&self, id: PointId, written: &Value, read: &Value) -> bool {
        match self[id].home {
            Home::Device(device, key) => self.units[device].device.confirms(key, written, read),
            _ => written == read,
        }
    }
}

fn hash(device: DeviceId, key: Key) -> u64 {
    FxBuildHasher.hash_one((device, key))
}

impl Index<PointId> for Points {
    type Output = Point;

    fn index(&self, id: PointId) -> &Point {
        &self.list[id]
    }
}

impl IndexMut<PointId> for Points {
    fn index_mut(&mut self, id: PointId) -> &mut Point {
        &mut self.list[id]
    }
}
