//! Reading points.

use std::collections::HashSet;
use std::time::Duration;

use airlogic_core::files::Fault;
use airlogic_logic::inspect::{PointFilter, PointValue};
use airlogic_logic::{Engine, Now};
use axum::Json;
use axum::extract::{Path, Query, State};
use serde::Serialize;
use tokio::time::{Instant, sleep};

use super::error::{ApiError, Reply};
use super::parameters::Parameters;
use super::{Api, Shared};

/// How long a request waits for a device, and how often it looks meanwhile.
pub const DEVICE_PATIENCE: Duration = Duration::from_secs(2);
pub const LOOK_AGAIN: Duration = Duration::from_millis(10);
/// Each is a search on the engine's thread.
const MAX_FILTERS: usize = 32;

pub async fn one(State(api): Shared, Path(name): Path<String>) -> Reply<Json<PointValue>> {
    fetch(&api, &name).await.map(Json)
}

/// A point's value. If no rule reads it, its device is asked, and given a moment to answer.
pub async fn fetch(api: &Api, name: &str) -> Reply<PointValue> {
    let until = Instant::now() + DEVICE_PATIENCE;
    loop {
        let name = name.to_owned();
        let look = api.remote.operate(move |engine, now| {
            let point = engine.point_value(&name).map_err(ApiError::unknown)?;
            engine.view(now, &name).map_err(ApiError::refused)?;
            Reply::Ok((point, engine.awaits_first_value(&name)))
        });
        let (point, is_awaited) = look.await??;
        if !is_awaited || Instant::now() >= until {
            return Ok(point);
        }
        sleep(LOOK_AGAIN).await;
    }
}

pub async fn list(State(api): Shared, parameters: Parameters) -> Reply<Json<Vec<PointValue>>> {
    let mut filters = filters(parameters)?;
    if filters.is_empty() {
        filters.push(PointFilter::new("*"));
    }
    let found = api.remote.operate(move |engine, now| select(engine, now, &filters)).await?;
    Ok(Json(without_repeats(found.map_err(ApiError::unknown)?)))
}

/// Reads `?point=…&point=…`.
pub fn filters(Query(parameters): Parameters) -> Reply<Vec<PointFilter>> {
    if parameters.len() > MAX_FILTERS {
        return Err(ApiError::bad_request(format!("at most {MAX_FILTERS} patterns may be given")));
    }
    let filter = |(key, pattern): &(String, String)| match key.as_str() {
        "point" => Ok(PointFilter::new(pattern)),
        other => Err(ApiError::unknown_parameter(other, &["point"])),
    };
    parameters.iter().map(filter).collect()
}

pub fn select(engine: &mut Engine, now: Now, filters: &[PointFilter]) -> Result<Vec<PointValue>, Fault> {
    let mut found = Vec::new();
    for filter in filters {
        found.append(&mut engine.point_values(now, filter)?);
    }
    Ok(found)
}

pub fn without_repeats(mut points: Vec<PointValue>) -> Vec<PointValue> {
    let mut seen = HashSet::new();
    points.retain(|point| seen.insert(point.point.clone()));
    points
}

#[derive(Serialize)]
pub struct FrontPanel {
    pins: Vec<PointValue>,
    meters: Vec<PointValue>,
}

pub async fn of_device(State(api): Shared, Path(name): Path<String>) -> Reply<Json<FrontPanel>> {
    let panel = api.remote.operate(move |engine, now| {
        let station = engine.station().clone();
        let names = || station.units().map(|(_, unit)| &unit.name);
        let (_, unit) = station.units().find(|(_, unit)| *unit.name == name).ok_or_else(|| {
            ApiError::unknown(Fault::general(format!("unknown device `{name}`")).suggest(&name, names()))
        })?;
        let mut read = |patterns: Vec<String>| {
            let filters: Vec<_> = patterns.iter().map(|pattern| PointFilter::new(pattern)).collect();
            select(engine, now, &filters).map_err(ApiError::refused)
        };
        Ok(FrontPanel { pins: read(unit.pin_patterns())?, meters: read(unit.meter_patterns())? })
    });
    panel.await?.map(Json)
}
