//! `/api/events`: what happens, as server-sent events.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use airlogic_logic::inspect::{PointFilter, Reading};
use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use serde::Serialize;
use serde_json::json;
use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{Semaphore, broadcast, mpsc};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::error::{ApiError, Reply};
use super::feed::Batch;
use super::parameters::Parameters;
use super::server::Closing;
use super::{Api, Shared, points};

/// A quarter of the connections, so that viewers cannot shut out a command.
const MAX_VIEWERS: usize = 64;
static PLACES: Semaphore = Semaphore::const_new(MAX_VIEWERS);

const MAX_UNSENT: usize = 256;
/// A viewer that takes nothing for this long is dropped.
const STALL: Duration = Duration::from_secs(10);
/// So that in a flood the engine is not asked for all values again and again.
const SHORTEST_GAP: Duration = Duration::from_millis(500);
const HEARTBEAT: Duration = Duration::from_secs(1);

struct Viewer {
    api: Arc<Api>,
    filters: Arc<[PointFilter]>,
    batches: broadcast::Receiver<Arc<Batch>>,
    events: mpsc::Sender<Event>,
    /// The values that it was last given include the records up to this one.
    as_of: u64,
    /// What it was last told of the meters that have no records.
    meters: HashMap<Arc<str>, Reading>,
}

pub async fn stream(
    State(api): Shared,
    Extension(mut closing): Extension<Closing>,
    parameters: Parameters,
) -> Reply<impl IntoResponse> {
    let filters: Arc<[PointFilter]> = points::filters(parameters)?.into();
    let place = PLACES.try_acquire().map_err(|_| {
        ApiError::new(StatusCode::TOO_MANY_REQUESTS, format!("there are {MAX_VIEWERS} viewers already"))
    })?;
    let (events, mut unsent) = mpsc::channel(MAX_UNSENT);
    let mut viewer =
        Viewer { batches: api.feed.subscribe(), api, filters, events, as_of: 0, meters: HashMap::new() };
    let values = viewer.present_values().await?;
    tokio::spawn(async move {
        tokio::select! {
            _ = viewer.follow(values) => {}
            () = closing.wait() => {}
        }
        drop(place);
    });
    let events = futures_util::stream::poll_fn(move |context| {
        unsent.poll_recv(context).map(|event| event.map(Ok::<_, Infallible>))
    });
    // nginx would otherwise hold events back until it has a buffer full.
    Ok(([("x-accel-buffering", "no")], Sse::new(events)))
}

impl Viewer {
    /// Ends when the viewer is gone or stalls, or the engine does not answer.
    async fn follow(&mut self, values: Vec<Event>) -> Option<()> {
        self.send(values).await?;
        let mut heartbeat = interval(HEARTBEAT);
        heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                () = self.events.closed() => return None,
                _ = heartbeat.tick() => self.beat().await?,
                batch = self.batches.recv() => match batch {
                    Ok(batch) => self.pass_on(&batch).await?,
                    Err(RecvError::Lagged(_)) => self.own_up_to_gap().await?,
                    Err(RecvError::Closed) => return None,
                },
            }
        }
    }

    async fn present_values(&mut self) -> Reply<Vec<Event>> {
        let filters = Arc::clone(&self.filters);
        let look = self
            .api
            .remote
            .operate(move |engine, now| (points::select(engine, now, &filters), engine.last_record()));
        let (values, as_of) = look.await?;
        self.as_of = as_of;
        let values = points::without_repeats(values.map_err(ApiError::unknown)?);
        self.meters = values.iter().map(|value| (value.point.clone(), value.value.clone())).collect();
        Ok(values.iter().map(|value| event("value", value)).collect())
    }

    async fn pass_on(&mut self, batch: &Batch) -> Option<()> {
        let is_wanted = |point: Option<&str>| {
            self.filters.is_empty()
                || point.is_some_and(|point| self.filters.iter().any(|filter| filter.matches(point)))
        };
        let wanted =
            batch.entries.iter().filter(|entry| entry.id > self.as_of && is_wanted(entry.point.as_deref()));
        self.send(wanted.map(|entry| event("record", entry)).collect()).await?;
        if batch.has_overflowed { self.own_up_to_gap().await } else { Some(()) }
    }

    /// The values follow, so that a viewer which mirrors them is right again.
    async fn own_up_to_gap(&mut self) -> Option<()> {
        sleep(SHORTEST_GAP).await;
        self.batches = self.batches.resubscribe();
        let values = self.present_values().await.ok()?;
        self.send(vec![event("gap", &json!({}))]).await?;
        self.send(values).await
    }

    /// Shows that the engine lives, keeps the devices reporting, and samples the meters that have no records.
    async fn beat(&mut self) -> Option<()> {
        let filters = Arc::clone(&self.filters);
        let look = self.api.remote.operate(move |engine, now| {
            (now.wall, filters.iter().flat_map(|filter| engine.unrecorded_values(now, filter)).collect())
        });
        let (time, meters) = look.await.ok()?;
        let (former, mut events) = (std::mem::take(&mut self.meters), Vec::new());
        for meter in points::without_repeats(meters) {
            if former.get(&meter.point) != Some(&meter.value) {
                events.push(event("value", &meter));
            }
            self.meters.insert(meter.point, meter.value);
        }
        events.push(event("alive", &json!({ "time": time })));
        self.send(events).await
    }

    async fn send(&self, events: Vec<Event>) -> Option<()> {
        for event in events {
            self.events.send_timeout(event, STALL).await.ok()?;
        }
        Some(())
    }
}

fn event(name: &str, data: &impl Serialize) -> Event {
    Event::default().event(name).data(serde_json::to_string(data).unwrap_or_default())
}
