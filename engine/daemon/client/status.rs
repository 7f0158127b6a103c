//! `status`, in words.

use std::time::Duration;

use airlogic_core::units;
use airlogic_logic::inspect::{Countdown, DeviceView, FailoverView};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::http::{Mode, StatusReport};
use crate::loading::count;
use crate::output::exact_time;
use crate::standby::Report;

/// The engine's clock, which need not be this machine's.
pub struct StationTime {
    now: Timestamp,
    pub zone: TimeZone,
}

impl StationTime {
    pub fn of(report: &StatusReport) -> Self {
        let zone = report.station.timezone.as_deref().and_then(|name| TimeZone::get(name).ok());
        Self { now: report.station.time, zone: zone.unwrap_or_else(TimeZone::system) }
    }

    /// To the millisecond, with the date unless it is today's.
    pub fn show(&self, time: Timestamp) -> String {
        let [then, now] = [time, self.now].map(|time| time.to_zoned_datetime(self.zone.clone()));
        if then.date() == now.date() {
            then.strftime("%H:%M:%S%.3f").to_string()
        } else {
            exact_time(time, &self.zone)
        }
    }

    pub fn age(&self, time: Timestamp) -> String {
        units::show_duration(Duration::from_secs(
            self.now.duration_since(time).as_secs().max(0).unsigned_abs(),
        ))
    }
}

pub fn countdown(countdown: &Countdown) -> String {
    let left = Duration::try_from_secs_f64(countdown.seconds.ceil()).unwrap_or_default();
    format!("{} in {}", countdown.what, units::show_duration(left))
}

pub fn describe(report: &StatusReport) -> Vec<String> {
    let (station, clock) = (&report.station, StationTime::of(report));
    let mode = match report.mode {
        _ if !station.acting => "not acting",
        Mode::Live => "live",
        Mode::Simulated => "on simulated devices",
        Mode::DryRun => "in a dry run",
    };
    let time = station.time.to_zoned_datetime(clock.zone.clone()).strftime("%a %H:%M:%S %Z").to_string();
    let mut lines =
        vec![format!("airlogic {}, {mode}, {}, {time}", report.version, count(station.rules, "rule"))];
    lines.push(String::new());
    for alarm in &station.alarms {
        lines.push(format!("ALARM for {}: {}", clock.age(alarm.since), alarm.text));
    }
    if station.alarms.is_empty() {
        lines.push("no alarms".into());
    }
    if let Some(group) = &report.standby {
        lines.push(String::new());
        describe_group(group, &mut lines);
    }
    for chain in &station.failovers {
        lines.push(String::new());
        describe_chain(chain, &mut lines);
    }
    if !station.devices.is_empty() {
        lines.push(String::new());
    }
    let width = station.devices.iter().map(|device| device.device.len()).max().unwrap_or(0);
    for device in &station.devices {
        lines.push(format!("{:width$}  {}", device.device, describe_device(device, &clock)));
    }
    lines
}

fn describe_group(group: &Report, lines: &mut Vec<String>) {
    lines.push(format!("group {}{}", group.group, if group.has_quorum { "" } else { ": NO QUORUM" }));
    let width = group.engines().map(|peer| peer.card.name.len()).max().unwrap_or(0);
    for (place, peer) in group.engines().enumerate() {
        let address = if place == 0 { Some("(this engine)") } else { peer.card.address.as_deref() };
        lines.push(format!("  {:width$}  {:7}  {}", peer.card.name, peer.role, address.unwrap_or_default()));
    }
    lines.extend(group.warnings.iter().map(|warning| format!("WARNING: {warning}")));
}

fn describe_chain(chain: &FailoverView, lines: &mut Vec<String>) {
    let state = if chain.active { chain.state.as_deref().unwrap_or("unknown") } else { "not active" };
    let next = chain.countdown.as_ref().map(|next| format!("; {}", countdown(next))).unwrap_or_default();
    lines.push(format!("{}: {state}{next}", chain.rule));
    let width = chain.sources.iter().map(|source| source.name.len()).max().unwrap_or(0);
    for source in &chain.sources {
        let is_current = chain.source.as_ref() == Some(&source.name);
        let health = match source.failing {
            Some(true) => "FAILING",
            Some(false) => "fit",
            None => "unknown",
        };
        let notes = [
            (true, health),
            (is_current, if chain.switching { "switching to it" } else { "on air" }),
            (is_current && chain.chosen && state != "normal", "chosen by hand"),
            (source.latched, "latched out"),
        ];
        let notes: Vec<_> = notes.into_iter().filter_map(|(is_so, note)| is_so.then_some(note)).collect();
        lines.push(format!(
            "{} {:width$}  {}",
            if is_current { '>' } else { ' ' },
            source.name,
            notes.join(", ")
        ));
    }
}

fn describe_device(device: &DeviceView, clock: &StationTime) -> String {
    let since = device.since.map(|since| format!(" for {}", clock.age(since))).unwrap_or_default();
    let state = match (&device.outage, device.online) {
        (Some(why), _) => format!("OFFLINE{since}: {why}"),
        (None, Some(true)) => format!("online{since}"),
        (None, _) => "connecting".into(),
    };
    match device.skipped_messages {
        0 => state,
        skipped => format!("{state}; unreadable messages skipped: {skipped}"),
    }
}
