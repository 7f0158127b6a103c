//! The requests that change something.

use airlogic_core::files::Fault;
use airlogic_core::{Moment, Value};
use airlogic_logic::inspect::{Delivery, PointValue, Reading, RuleView};
use airlogic_logic::{Engine, Now};
use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Deserialize;
use tokio::time::{Instant, sleep};

use super::error::{ApiError, Reply};
use super::points::{DEVICE_PATIENCE, LOOK_AGAIN};
use super::standby::refuse_if_standby;
use super::status::ReloadReport;
use super::{Api, Shared};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Assignment {
    Value(Reading),
    Typed(String),
}

impl Assignment {
    /// Whatever the content type, so that `curl -d` works.
    fn read(body: &[u8]) -> Reply<Self> {
        serde_json::from_slice(body).map_err(|error| {
            ApiError::bad_request(format!(r#"expected JSON such as {{"value": "on"}}: {error}"#))
        })
    }

    fn value_for(self, engine: &mut Engine, point: &str) -> Reply<Value> {
        engine.point_value(point).map_err(ApiError::unknown)?;
        match self {
            Self::Value(value) => value.0.ok_or_else(|| ApiError::bad_request("null cannot be written")),
            Self::Typed(text) => Ok(engine.typed_value(point, &text)),
        }
    }
}

pub async fn write(
    State(api): Shared,
    Path(name): Path<String>,
    body: Bytes,
) -> Reply<(StatusCode, Json<PointValue>)> {
    let (assignment, point) = (Assignment::read(&body)?, name.clone());
    refuse_if_standby(&api).await?;
    let written = api.remote.operate(move |engine, now| {
        let value = assignment.value_for(engine, &point)?;
        if let Some(why) = engine.misfit(&point, &value) {
            return Err(ApiError::bad_request(format!("cannot write {point}: {why}")));
        }
        engine.write(now, &point, value).map_err(ApiError::refused)?;
        Ok((now.mono, engine.has_changes()))
    });
    let (moment, has_changed_state) = written.await??;
    // The device's answer comes first, since a failover learns from it what it has to remember.
    let (delivery, point) = await_device(&api, &name, moment).await?;
    if has_changed_state {
        store(&api).await?;
    }
    match delivery {
        Delivery::Done => Ok((StatusCode::OK, Json(point))),
        Delivery::Awaited => Ok((StatusCode::ACCEPTED, Json(point))),
        Delivery::Refused => Err(ApiError::new(
            StatusCode::BAD_GATEWAY,
            format!("the device refused the write to {name}; the history has its reason"),
        )),
    }
}

async fn await_device(api: &Api, name: &str, written: Moment) -> Reply<(Delivery, PointValue)> {
    let until = Instant::now() + DEVICE_PATIENCE;
    loop {
        let name = name.to_owned();
        let look =
            api.remote.operate(move |engine, _| (engine.delivery(&name, written), engine.point_value(&name)));
        let (delivery, point) = look.await?;
        if delivery != Delivery::Awaited || Instant::now() >= until {
            return Ok((delivery, point.map_err(ApiError::unknown)?));
        }
        sleep(LOOK_AGAIN).await;
    }
}

async fn store(api: &Api) -> Reply<()> {
    api.remote.store().await.map_err(|why| {
        ApiError::new(
            StatusCode::INSUFFICIENT_STORAGE,
            format!("it is done, but a restart may undo it: {why}"),
        )
    })
}

pub async fn fire(State(api): Shared, Path(name): Path<String>) -> Reply<Json<RuleView>> {
    order_rule(&api, name, Engine::fire_rule).await
}

pub async fn reset(State(api): Shared, Path(name): Path<String>) -> Reply<Json<RuleView>> {
    order_rule(&api, name, Engine::reset).await
}

async fn order_rule(
    api: &Api,
    name: String,
    order: fn(&mut Engine, Now, &str) -> Result<(), Fault>,
) -> Reply<Json<RuleView>> {
    refuse_if_standby(api).await?;
    let ordered = api.remote.operate(move |engine, now| {
        engine.rule_view(&name).map_err(ApiError::unknown)?;
        order(engine, now, &name).map_err(ApiError::refused)?;
        Reply::Ok((engine.rule_view(&name).map_err(ApiError::unknown)?, engine.has_changes()))
    });
    let (rule, has_changed_state) = ordered.await??;
    if has_changed_state {
        store(api).await?;
    }
    Ok(Json(rule))
}

pub async fn reload(State(api): Shared) -> Reply<(StatusCode, Json<ReloadReport>)> {
    let report = ReloadReport::from(&*api.remote.reload().await?);
    Ok((if report.ok { StatusCode::OK } else { StatusCode::UNPROCESSABLE_ENTITY }, Json(report)))
}

/// Changes a point at a simulated device, as someone standing at it would.
pub async fn simulate(State(api): Shared, Path(name): Path<String>, body: Bytes) -> Reply<StatusCode> {
    let assignment = Assignment::read(&body)?;
    let operated = api.remote.call(move |hub| {
        let rack = hub.rack.clone();
        let rack =
            rack.ok_or_else(|| ApiError::new(StatusCode::CONFLICT, "this engine's devices are real"))?;
        let value = hub.operate(|engine, _| assignment.value_for(engine, &name))?;
        let line = match (name.split_once('.'), value.as_bool()) {
            (Some((device, "online")), Some(true)) => format!("{device}.plug"),
            (Some((device, "online")), Some(false)) => format!("{device}.unplug"),
            _ => format!("{name} \"{value}\""),
        };
        rack.obey(&line).map_err(ApiError::bad_request)
    });
    operated.await??;
    Ok(StatusCode::NO_CONTENT)
}
