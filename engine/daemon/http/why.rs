//! `why`: what the engine knows now, with the chain of causes from the history.

use airlogic_logic::inspect::{PointExplanation, RuleExplanation};
use axum::Json;
use axum::extract::{Path, State};
use serde::{Deserialize, Serialize};

use super::error::{ApiError, Reply};
use super::history::Link;
use super::{Api, Shared, points};
use crate::history::{Kind, Query};

#[derive(Serialize, Deserialize)]
pub struct Why {
    #[serde(flatten)]
    pub subject: Subject,
    /// The point's last change or the rule's last decision, then its cause, and so on.
    pub chain: Vec<Link>,
    /// Why there is no chain, if the history cannot be read.
    pub chain_error: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "subject", rename_all = "snake_case")]
pub enum Subject {
    Rule(RuleExplanation),
    Point(PointExplanation),
}

pub async fn why(State(api): Shared, Path(name): Path<String>) -> Reply<Json<Why>> {
    let subject = explain(&api, name).await?;
    // The rest of the answer is still worth having when the disk has failed.
    Ok(Json(match chain(&api, &subject).await {
        Ok(chain) => Why { subject, chain, chain_error: None },
        Err(error) => Why { subject, chain: Vec::new(), chain_error: Some(format!("{error:#}")) },
    }))
}

async fn explain(api: &Api, name: String) -> Reply<Subject> {
    let wanted = name.clone();
    let rule = api.remote.operate(move |engine, now| match engine.explain_rule(now, &wanted) {
        Ok(rule) => Ok(Some(rule)),
        // A signal has no dot either.
        Err(fault) if !wanted.contains('.') && engine.point_value(&wanted).is_err() => {
            Err(ApiError::unknown(fault))
        }
        Err(_) => Ok(None),
    });
    if let Some(rule) = rule.await?? {
        return Ok(Subject::Rule(rule));
    }
    points::fetch(api, &name).await?;
    let point = api.remote.operate(move |engine, _| engine.explain_point(&name)).await?;
    point.map(Subject::Point).map_err(ApiError::unknown)
}

async fn chain(api: &Api, subject: &Subject) -> anyhow::Result<Vec<Link>> {
    match subject {
        Subject::Point(point) => {
            let record = point.record;
            api.chain_from(move |_| Ok(record)).await
        }
        Subject::Rule(rule) => {
            // The time narrows the search, which would otherwise read the whole history for a quiet rule.
            let last = [&rule.view.last_fired, &rule.view.last_skipped]
                .into_iter()
                .flatten()
                .map(|last| last.time)
                .max();
            let query = Query {
                rule: Some(rule.view.rule.to_string()),
                kinds: vec![Kind::Fired, Kind::Skipped],
                since: last,
                until: last,
                limit: Some(1),
                ..Query::default()
            };
            api.chain_from(move |reader| match last {
                Some(_) => Ok(reader.search(&query)?.entries.first().map(|entry| entry.id)),
                None => Ok(None),
            })
            .await
        }
    }
}
