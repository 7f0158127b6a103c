//! A simulator on loopback for each of a station's devices.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::sync::Arc;

use airlogic_core::device::Transport;
use airlogic_logic::Engine;

use super::{Panel, Simulated};

#[derive(Clone, Default)]
pub struct Rack {
    units: Rc<RefCell<Units>>,
}

/// By name, each with the digest of the settings that it was made for.
type Units = BTreeMap<Arc<str>, (u64, Simulated)>;

impl Rack {
    /// Makes the rack match an engine's station. A device that is unchanged keeps its simulator.
    pub fn fit(&self, engine: &Engine) {
        let (station, mut units) = (engine.station(), self.units.borrow_mut());
        let mut former = std::mem::take(&mut *units);
        for (device, unit) in station.units() {
            let kept = former
                .remove(&unit.name)
                .filter(|(digest, _)| *digest == unit.digest)
                .map(|(_, simulated)| Ok(simulated));
            let start = || {
                Simulated::start(
                    Arc::clone(&unit.device),
                    engine.interest(device),
                    Some((Ipv4Addr::LOCALHOST, 0).into()),
                )
            };
            match kept.unwrap_or_else(start) {
                Ok(simulated) => {
                    for (key, name) in station.chosen_names(device) {
                        // It has the name already, or no room for it, and will say so when a rule asks.
                        simulated.panel().operate(key, name).ok();
                    }
                    units.insert(unit.name.clone(), (unit.digest, simulated));
                }
                Err(error) => tracing::error!("cannot start a simulator for {}: {error}", unit.name),
            }
        }
    }

    /// How to reach a device's simulator.
    pub fn transport(&self, device: &str) -> Option<Transport> {
        self.units.borrow().get(device).map(|(_, simulated)| simulated.transport().clone())
    }

    /// Carries out a line that starts with a device's name and a dot.
    pub fn obey(&self, line: &str) -> Result<String, String> {
        let (panel, rest) = self.panel(line)?;
        panel.obey(rest)
    }

    /// The simulator that `text` starts by naming, and the rest of the text.
    pub fn panel<'a>(&self, text: &'a str) -> Result<(Panel, &'a str), String> {
        let (device, rest) = text.split_once(['.', ' ']).unwrap_or((text, ""));
        let units = self.units.borrow();
        let (_, simulated) =
            units.get(device).ok_or_else(|| format!("unknown device `{device}`; type `help`"))?;
        Ok((simulated.panel(), rest))
    }
}
