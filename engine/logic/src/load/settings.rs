//! `station.yaml`: the time zone and the devices.

use std::time::Duration;

use airlogic_core::Kind;
use airlogic_core::files::{Fault, Node, closest};
use jiff::tz::TimeZone;

use super::digest::digest;
use super::names::name;
use super::{Files, Loader, Part, ReadOtherSettings};
use crate::points::Home;
use crate::station::Unit;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(200);
/// Forty times a large plant.
const MAX_DEVICES: usize = 10_000;

impl Loader<'_> {
    /// False if the devices are not known, so that every point in the rules would look wrong.
    pub(super) fn read_settings(
        &mut self,
        files: &Files,
        read_other_settings: ReadOtherSettings<'_>,
    ) -> bool {
        let documents = files.parse(Part::Settings, &mut self.faults);
        let root = match &documents[..] {
            [root] => root.fields(),
            [] if self.faults.errors() > 0 => return false,
            [] => Err(Fault::general("there is no station.yaml in this folder")
                .help("`airlogic init DIR` starts a station")),
            _ => Err(Fault::general("there is both a station.yaml and a station.yml").help("keep one")),
        };
        let Some(mut fields) = self.faults.take(root) else { return false };
        if let Some(zone) = fields.optional("timezone", &mut self.faults, read_zone) {
            self.station.zone = zone;
        }
        let devices = fields.optional("devices", &mut self.faults, |node| match node.entries()? {
            devices if devices.len() > MAX_DEVICES => {
                Err(node.error(format!("a station may have at most {MAX_DEVICES} devices")))
            }
            devices => Ok(devices),
        });
        for (key, settings) in devices.unwrap_or_default() {
            if self.read_device(key, settings).is_none() {
                self.faults.ignore(format!("unknown device `{}`", key.key()));
            }
        }
        self.station.alerts = read_other_settings(&mut fields, &mut self.faults).into();
        fields.finish(&mut self.faults);
        true
    }

    fn read_device(&mut self, key: &Node, settings: &Node) -> Option<()> {
        let (name, faults) = (self.faults.take(name(key))?, &mut self.faults);
        let mut fields = faults.take(settings.fields())?;
        let drivers = self.context.drivers;
        let driver = fields.required("driver", faults, |node| {
            let typed = node.text()?;
            drivers.iter().find(|driver| driver.name.eq_ignore_ascii_case(typed)).ok_or_else(|| {
                node.error(format!("unknown driver `{typed}`"))
                    .suggest(typed, drivers.iter().map(|driver| driver.name))
            })
        })?;
        let timeout = fields.optional("timeout", faults, |node| node.duration_from(SHORTEST_TIMEOUT));
        let device = (driver.configure)(&mut fields, faults).into();
        fields.finish(faults);
        let online = self.station.points.add(&format!("{name}.online"), Kind::Bool, Home::Derived);
        self.station.points.add_unit(Unit {
            name: name.into(),
            driver,
            device,
            timeout: timeout.unwrap_or(DEFAULT_TIMEOUT),
            digest: digest(settings, &[]),
            online,
        });
        Some(())
    }
}

fn read_zone(node: &Node) -> Result<TimeZone, Fault> {
    let typed = node.text()?;
    TimeZone::get(typed).map_err(|_| {
        let zones: Vec<String> = jiff::tz::db().available().map(|zone| zone.to_string()).collect();
        let city = format!("/{}", typed.replace(' ', "_").to_lowercase());
        let near =
            zones.iter().find(|zone| zone.to_lowercase().ends_with(&city)).or_else(|| closest(typed, &zones));
        node.error(format!("unknown time zone `{typed}`")).help(match near {
            Some(near) => format!("did you mean `{near}`?"),
            None => "name it by area and city, as in `America/New_York`".into(),
        })
    })
}
