//! The station at a glance.

use airlogic_logic::Upcoming;
use airlogic_logic::inspect::{RuleView, Status};
use axum::extract::{Query, State};
use axum::{Extension, Json};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::access::Right;
use super::error::{ApiError, Reply};
use super::parameters::{Parameters, whole_number};
use super::{Mode, Shared};
use crate::output::faults_as_json;
use crate::runtime::Reloaded;

const DEFAULT_UPCOMING: usize = 20;
/// Each takes a search of a calendar.
const MAX_UPCOMING: usize = 500;

#[derive(Serialize, Deserialize)]
pub struct StatusReport {
    #[serde(flatten)]
    pub station: Status,
    pub version: String,
    pub mode: Mode,
    pub may_write: bool,
    /// The last one since the engine started.
    pub reload: Option<ReloadReport>,
    pub standby: Option<crate::standby::Report>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ReloadReport {
    pub ok: bool,
    pub time: Timestamp,
    /// What is now running, or the first reason why not.
    pub summary: String,
    pub faults: Vec<Value>,
    /// The faults as `check` prints them.
    pub diagnostics: String,
}

impl From<&Reloaded> for ReloadReport {
    fn from(reloaded: &Reloaded) -> Self {
        let faults = &reloaded.faults;
        Self {
            ok: reloaded.is_accepted,
            time: reloaded.time,
            summary: reloaded.summary.clone(),
            faults: faults_as_json(faults),
            diagnostics: faults.to_string(),
        }
    }
}

pub async fn status(State(api): Shared, Extension(right): Extension<Right>) -> Reply<Json<StatusReport>> {
    Ok(Json(StatusReport {
        station: api.remote.operate(|engine, now| engine.status(now)).await?,
        version: env!("CARGO_PKG_VERSION").into(),
        mode: api.mode,
        may_write: right == Right::Write,
        reload: api.remote.last_reload().as_deref().map(ReloadReport::from),
        standby: super::standby::report(&api).await?,
    }))
}

pub async fn rules(State(api): Shared) -> Reply<Json<Vec<RuleView>>> {
    Ok(Json(api.remote.operate(|engine, _| engine.rule_views()).await?))
}

pub async fn upcoming(State(api): Shared, Query(parameters): Parameters) -> Reply<Json<Vec<Upcoming>>> {
    let mut limit = DEFAULT_UPCOMING;
    for (key, text) in parameters {
        match key.as_str() {
            "limit" => limit = whole_number(&key, &text)?,
            other => return Err(ApiError::unknown_parameter(other, &["limit"])),
        }
    }
    let outlook = api.remote.operate(|engine, now| engine.outlook(now)).await?;
    Ok(Json(outlook.upcoming(limit.clamp(1, MAX_UPCOMING))))
}

/// It asks the engine's own thread, so a server that lives on beside a stuck engine is not healthy.
pub async fn health(State(api): Shared) -> Reply<Json<Value>> {
    api.remote.call(|_| ()).await?;
    Ok(Json(json!({ "ok": true })))
}
