use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::files::Faults;
use airlogic_core::{Value, units};
use airlogic_logic::{Bench, Context, Files, Happening, Record, Station, parse_time};
use jiff::tz::TimeZone;

pub const SETTINGS: &str = "
timezone: America/New_York
devices:
  node: { driver: lwrp, host: 192.0.2.10 }
  rack: { driver: lwrp, host: 192.0.2.11 }
  console: { driver: lwcp, host: 192.0.2.20 }
  mixer: { driver: xair, host: 192.0.2.30 }
";

/// The usual `station.yaml`, and these files.
pub fn files(more: &[(&str, &str)]) -> Files {
    [("station.yaml", SETTINGS)].iter().chain(more).copied().collect()
}

pub fn load(files: &Files) -> (Option<Station>, Faults) {
    let now = "2026-12-01T00:00:00Z".parse().unwrap();
    let context = Context {
        drivers: airlogic_protocols::DRIVERS,
        system_zone: TimeZone::UTC,
        now,
        uptime: Default::default,
    };
    airlogic_logic::load(files, &context, &mut |_, _| vec!["ops".into()])
}

#[track_caller]
pub fn station(files: &Files) -> Arc<Station> {
    let (station, faults) = load(files);
    Arc::new(station.unwrap_or_else(|| panic!("{faults}")))
}

pub fn duration(text: &str) -> Duration {
    units::duration(text).unwrap()
}

/// A started bench, and all that it has recorded.
pub struct Desk {
    pub bench: Bench<'static>,
    pub records: Rc<RefCell<Vec<Record>>>,
}

impl Desk {
    pub fn start(more: &[(&str, &str)], given: &[(&str, Value)]) -> Self {
        let (station, records) = (station(&files(more)), Rc::<RefCell<Vec<Record>>>::default());
        let (start, sink) = (parse_time("2027-03-01 12:00", station.zone()).unwrap(), Rc::clone(&records));
        let mut bench = Bench::new(station, start, move |record| sink.borrow_mut().push(record));
        bench.input(given.iter().map(|(name, value)| (*name, Some(value.clone())))).unwrap();
        bench.start();
        Self { bench, records }
    }

    pub fn reload(&mut self, more: &[(&str, &str)]) {
        self.bench.reload(station(&files(more)));
    }

    pub fn input(&mut self, point: &str, value: impl Into<Value>) {
        self.bench.input([(point, Some(value.into()))]).unwrap();
    }

    pub fn wait(&mut self, text: &str) {
        self.bench.wait(duration(text));
    }

    pub fn value(&mut self, point: &str) -> String {
        self.bench.value(point).unwrap().map_or("unknown".into(), |value| value.to_string())
    }

    /// The writes and log lines since the last call, in short.
    pub fn doings(&mut self) -> Vec<String> {
        let short = |record: Record| match record.what {
            Happening::Wrote { point, value, .. } => Some(format!("{point}={value}")),
            Happening::Log { text, .. } => Some(text),
            _ => None,
        };
        self.records.take().into_iter().filter_map(short).collect()
    }
}

pub const NOTHING: [&str; 0] = [];
