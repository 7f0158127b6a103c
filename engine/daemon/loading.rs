//! Loading a station with this program's drivers. `check`, `run` and reloads all come through
//! here, so whatever one accepts, the others do.

use std::path::Path;
use std::sync::Arc;

use airlogic_core::files::Faults;
use airlogic_logic::{Context, Files, Station};
use anyhow::{Context as _, Result};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::folder::{ALL_FOLDERS, Listing};
use crate::settings::Settings;
use crate::standby::digest_of_rules;

/// A station that has no errors.
pub struct Loaded {
    pub station: Arc<Station>,
    pub settings: Arc<Settings>,
}

pub fn load(files: &Files) -> (Option<Loaded>, Faults) {
    let context = Context {
        drivers: airlogic_protocols::DRIVERS,
        system_zone: TimeZone::system(),
        now: Timestamp::now(),
        uptime: crate::clock::uptime,
    };
    let mut settings = Settings::default();
    let (station, faults) = airlogic_logic::load(files, &context, &mut |fields, faults| {
        settings = Settings::read(fields, faults);
        settings.alerts.names.clone()
    });
    station.iter().for_each(|station| settings.alerts.fit(station));
    if let Some((standby, station)) = settings.standby.as_mut().zip(station.as_ref()) {
        standby.rules = digest_of_rules(files, station);
    }
    (station.map(|station| Loaded { station: Arc::new(station), settings: Arc::new(settings) }), faults)
}

/// Loads a station's files for a command, showing its faults on standard error.
pub fn load_or_explain(files: &Files) -> Result<Loaded> {
    let (loaded, faults) = load(files);
    eprint!("{faults}");
    loaded.with_context(|| format!("the station has {}", count(faults.errors(), "error")))
}

pub fn read_all(folder: &Path) -> Result<Files> {
    Listing::of(folder, &ALL_FOLDERS)?.read()
}

/// `1 rule`, `2 rules`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// What a station consists of, in a few words.
pub fn summary(station: &Station) -> String {
    let (devices, rules) = (count(station.units().len(), "device"), count(station.rule_count(), "rule"));
    format!("{devices}, {rules}, {}", count(station.script_count(), "script"))
}
