//! Searching the history.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use airlogic_logic::Station;
use anyhow::Result;
use axum::Json;
use axum::extract::{self, State};
use axum::http::StatusCode;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::error::{ApiError, Reply};
use super::parameters::{Parameters, whole_number};
use super::{Api, Shared};
use crate::history::{Entry, Kind, Page, Query, Reader, parse_past_time};

/// A search may read the whole file, and the engine needs a core too.
const MAX_SEARCHES: usize = 2;
/// With a disk slower than this, a search goes ahead without the newest records.
const FLUSH_WITHIN: Duration = Duration::from_secs(2);

const PARAMETERS: [&str; 8] = ["since", "until", "point", "rule", "kind", "text", "before", "limit"];

pub struct Archive {
    reader: Reader,
    searches: Arc<Semaphore>,
}

/// An entry in a chain of causes.
#[derive(Serialize, Deserialize)]
pub struct Link {
    #[serde(flatten)]
    pub entry: Entry,
    /// Where its rule now stands in the files.
    pub place: Option<String>,
}

impl Archive {
    pub fn new(state: &Path) -> Self {
        Self { reader: Reader::new(state), searches: Arc::new(Semaphore::new(MAX_SEARCHES)) }
    }
}

impl Api {
    /// Reads the history as of now, on a thread that may block.
    async fn look_back<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Reader, &Station) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = Arc::clone(&self.archive.searches).acquire_owned().await?;
        let flush =
            self.remote.call(|hub| (hub.history.flush(), hub.operate(|engine, _| engine.station().clone())));
        let (flushed, station) = flush.await?;
        timeout(FLUSH_WITHIN, flushed).await.ok();
        let reader = self.archive.reader.clone();
        let reading = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            read(&reader, &station)
        });
        reading.await?
    }

    /// The entry that `find` picks, and its causes.
    pub(super) async fn chain_from(
        &self,
        find: impl FnOnce(&Reader) -> Result<Option<u64>> + Send + 'static,
    ) -> Result<Vec<Link>> {
        self.look_back(|reader, station| {
            let entries = find(reader)?.map(|id| reader.causes(id)).transpose()?.unwrap_or_default();
            let link = |entry: Entry| Link {
                place: entry.rule.as_ref().and_then(|rule| station.place_of(rule)),
                entry,
            };
            Ok(entries.into_iter().map(link).collect())
        })
        .await
    }
}

pub async fn search(State(api): Shared, extract::Query(parameters): Parameters) -> Reply<Json<Page>> {
    let (now, zone) = api.remote.operate(|engine, now| (now.wall, engine.station().zone().clone())).await?;
    let mut query = Query::default();
    // A form sends the fields that were left empty, too.
    for (key, text) in parameters.into_iter().filter(|(_, text)| !text.is_empty()) {
        let bad = |why: String| ApiError::bad_request(format!("`{key}`: {why}"));
        match key.as_str() {
            "since" => query.since = Some(parse_past_time(&text, now, &zone).map_err(bad)?),
            "until" => query.until = Some(parse_past_time(&text, now, &zone).map_err(bad)?),
            "point" => query.point = Some(text),
            "rule" => query.rule = Some(text),
            "text" => query.text = Some(text),
            "before" => query.before = Some(whole_number(&key, &text)?),
            "limit" => query.limit = Some(whole_number(&key, &text)?),
            "kind" => query.kinds.extend(kinds(&text).map_err(bad)?),
            other => return Err(ApiError::unknown_parameter(other, &PARAMETERS)),
        }
    }
    Ok(Json(api.look_back(move |reader, _| reader.search(&query)).await?))
}

/// `fired,skipped`; or `-change,-event` for all but those.
fn kinds(list: &str) -> Result<Vec<Kind>, String> {
    let Some(unwanted) = list.strip_prefix('-') else { return list.split(',').map(str::parse).collect() };
    let unwanted = unwanted.split(",-").map(str::parse).collect::<Result<Vec<Kind>, _>>()?;
    Ok(Kind::value_variants().iter().copied().filter(|kind| !unwanted.contains(kind)).collect())
}

pub async fn chain(State(api): Shared, extract::Path(id): extract::Path<u64>) -> Reply<Json<Vec<Link>>> {
    let chain = api.chain_from(move |_| Ok(Some(id))).await?;
    if chain.is_empty() {
        return Err(ApiError::new(StatusCode::NOT_FOUND, format!("the history has no entry {id}")));
    }
    Ok(Json(chain))
}
