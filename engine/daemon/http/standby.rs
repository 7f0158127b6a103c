//! What a group of engines adds to the API.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use tokio::time::{Instant, sleep};

use super::error::{ApiError, Reply};
use super::points::LOOK_AGAIN;
use super::{Api, Shared};
use crate::standby::Report;

/// By then the engine that gave the lease up has taken it back.
const HANDOVER_WITHIN: Duration = Duration::from_secs(5);

pub async fn report(api: &Api) -> Reply<Option<Report>> {
    Ok(api.remote.call(|hub| hub.seat.report.clone()).await?)
}

/// The engine would refuse too, but could not say where to go.
pub async fn refuse_if_standby(api: &Api) -> Reply<()> {
    let refusal = report(api).await?.and_then(|report| report.refusal());
    refusal.map_or(Ok(()), |why| Err(ApiError::new(StatusCode::CONFLICT, why)))
}

pub async fn hand_over(State(api): Shared) -> Reply<Json<Report>> {
    let asked = api.remote.call(|hub| hub.seat.hand_over()).await?;
    asked.map_err(|why| ApiError::new(StatusCode::CONFLICT, why))?;
    let until = Instant::now() + HANDOVER_WITHIN;
    while Instant::now() < until {
        if let Some(report) = report(&api).await?.filter(|report| report.holder().is_some()) {
            return Ok(Json(report));
        }
        sleep(LOOK_AGAIN).await;
    }
    Err(ApiError::new(StatusCode::GATEWAY_TIMEOUT, "no standby has taken over; see `airlogic status`"))
}
