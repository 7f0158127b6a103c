//! `/metrics`, for Prometheus.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use airlogic_logic::inspect::Status;
use airlogic_logic::{Happening, Record};
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use jiff::Timestamp;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use super::Shared;
use super::error::Reply;
use crate::standby::{Report, Role};

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const FAILOVER_STATES: [&str; 5] = ["normal", "backup", "latched", "manual", "no_source"];

type Gauges = Family<Vec<(&'static str, String)>, Gauge>;

/// What is counted as it happens. All else is read from the engine at each scrape.
#[derive(Default)]
pub struct Tallies {
    started: Timestamp,
    changes: Counter,
    firings: Counter,
    skips: Counter,
    commands: Counter,
    warnings: Counter,
    outages: Counter,
}

impl Tallies {
    pub fn new() -> Self {
        Self { started: Timestamp::now(), ..Self::default() }
    }

    /// Called on the engine's thread, so no counter has labels to look up.
    pub fn count(&self, records: &[Record]) {
        let counters =
            [&self.changes, &self.firings, &self.skips, &self.commands, &self.warnings, &self.outages];
        let mut counts = counters.map(|_| 0);
        let [changes, firings, skips, commands, warnings, outages] = &mut counts;
        for record in records {
            match record.what {
                Happening::Changed { .. } => *changes += 1,
                Happening::Fired { .. } => *firings += 1,
                Happening::Skipped { .. } => *skips += 1,
                Happening::Wrote { .. } | Happening::Sent { .. } => *commands += 1,
                Happening::Warning { .. } => *warnings += 1,
                Happening::Link { outage: Some(_), .. } => *outages += 1,
                _ => {}
            }
        }
        for (counter, count) in counters.into_iter().zip(counts).filter(|(_, count)| *count > 0) {
            counter.inc_by(count);
        }
    }

    fn register(&self, registry: &mut Registry) {
        for (name, help, counter) in [
            ("changes", "Recorded changes of points", &self.changes),
            ("firings", "Times that a rule acted", &self.firings),
            ("skips", "Times that a rule was triggered and did not act", &self.skips),
            ("commands", "Writes and raw messages", &self.commands),
            ("warnings", "Warnings", &self.warnings),
            ("outages", "Times that a device went offline", &self.outages),
        ] {
            registry.register(name, help, counter.clone());
        }
    }
}

pub async fn scrape(State(api): Shared) -> Reply<impl IntoResponse> {
    let asked = Instant::now();
    let status = api.remote.operate(|engine, now| engine.status(now)).await?;
    let is_refused = api.remote.last_reload().is_some_and(|reloaded| !reloaded.is_accepted);
    let mut registry = Registry::with_prefix("airlogic");
    for (name, help, value) in [
        (
            "engine_answer_seconds",
            "How long the engine took to answer this scrape",
            asked.elapsed().as_secs_f64(),
        ),
        ("start_time_seconds", "When the engine started", api.tallies.started.as_second() as f64),
        ("acting", "Whether this engine acts", u8::from(status.acting).into()),
        ("alarms", "Alarms that stand", status.alarms.len() as f64),
        ("rules", "Rules that are loaded", status.rules as f64),
        ("reload_refused", "Whether the last change to the files was refused", u8::from(is_refused).into()),
    ] {
        let gauge = Gauge::<f64, AtomicU64>::default();
        gauge.set(value);
        registry.register(name, help, gauge);
    }
    registry.register("build", "The release", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
    api.tallies.register(&mut registry);
    register_station(&status, &mut registry);
    super::standby::report(&api).await?.iter().for_each(|group| register_group(group, &mut registry));
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(anyhow::Error::from)?;
    Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], text))
}

fn register_group(group: &Report, registry: &mut Registry) {
    let roles = Gauges::default();
    for peer in group.engines() {
        for role in [Role::Holder, Role::Standby, Role::Alone] {
            let labels = vec![("engine", peer.card.name.clone()), ("role", role.to_string())];
            roles.get_or_create(&labels).inc_by((peer.role == role).into());
        }
    }
    registry.register("standby_role", "Whether the engine has this role, as this one sees it", roles);
    let rules_differ = group.others.iter().any(|peer| peer.card.rules != group.own.card.rules);
    for (name, help, is_so) in [
        ("standby_quorum", "Whether etcd answers", group.has_quorum),
        ("standby_rules_differ", "Whether another engine has different rules", rules_differ),
    ] {
        let gauge: Gauge = Gauge::default();
        gauge.set(is_so.into());
        registry.register(name, help, gauge);
    }
}

fn register_station(status: &Status, registry: &mut Registry) {
    let mut family = |name: &str, help: &str| {
        let gauges = Gauges::default();
        registry.register(name, help, gauges.clone());
        move |labels: &[(&'static str, &str)], is_so: bool| {
            let labels = labels.iter().map(|(label, value)| (*label, value.to_string())).collect();
            gauges.get_or_create(&labels).set(is_so.into());
        }
    };
    let alarm = family("alarm", "An alarm that stands");
    for standing in &status.alarms {
        alarm(&[("kind", &standing.kind), ("subject", &standing.subject)], true);
    }
    let online = family("device_online", "Whether the device answers");
    for device in &status.devices {
        online(&[("device", &device.device), ("driver", &device.driver)], device.online == Some(true));
    }
    let state = family("failover_state", "Whether the failover is in this state");
    let on_air = family("failover_source_on_air", "Whether the failover is on this source");
    let failing = family("failover_source_failing", "Whether the source fails; absent while that is unknown");
    for chain in &status.failovers {
        for name in FAILOVER_STATES {
            state(&[("rule", &chain.rule), ("state", name)], chain.state.as_deref() == Some(name));
        }
        for source in &chain.sources {
            let labels = [("rule", &*chain.rule), ("source", &*source.name)];
            on_air(&labels, chain.source.as_ref() == Some(&source.name));
            source.failing.into_iter().for_each(|is_failing| failing(&labels, is_failing));
        }
    }
}
