//! The keys of `station.yaml` that are the daemon's, not the engine's.

use airlogic_core::files::{Faults, Fields};

use crate::{alerts, history, http, standby};

#[derive(Default)]
pub struct Settings {
    pub alerts: alerts::Settings,
    pub http: http::Settings,
    pub history: history::Limits,
    pub standby: Option<standby::Settings>,
}

impl Settings {
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let alerts = alerts::Settings::read(fields, faults);
        let http = http::Settings::read(fields, faults);
        let history = history::Limits::read(fields, faults);
        let standby = standby::Settings::read(fields, faults);
        Self { alerts, history, http, standby }
    }
}
