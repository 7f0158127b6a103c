//! Carries out `http` actions, on a thread of their own.
//!
//! Each server gets one request at a time, in the order of the actions, so that "off" never
//! overtakes "on". One that is slow or dead holds up no other.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use airlogic_logic::web::Request;
use airlogic_logic::{Happening, Record};
use tokio::sync::{Mutex, mpsc};
use tokio::time::Instant;

use super::Exchange;
use crate::runtime::Remote;
use crate::standby::Fence;
use crate::threads::on_own_thread;

/// Requests that wait or are under way. Enough for a rule to address every unit of a large plant.
const MAX_REQUESTS: usize = 1024;
/// The same for one server, so that a dead one cannot take all the room.
const MAX_PER_SERVER: usize = 64;
/// Connections that are open at once, which must leave file descriptors for the devices.
const MAX_SERVERS: usize = 256;
/// Failures on their way to the engine. The log would not show more than this from a rule anyway.
const MAX_WARNINGS: usize = 256;

struct Action {
    rule: Arc<str>,
    request: Arc<Request>,
    asked: Instant,
}

type Warnings = mpsc::Sender<Happening>;

/// Starts the thread, and gives the observer that feeds it.
pub fn start_actions(
    folder: PathBuf,
    engine: Remote,
    fence: Fence,
) -> std::io::Result<impl FnMut(&[Record]) + use<>> {
    let (actions, asked) = mpsc::channel(MAX_REQUESTS);
    let (warnings, mut warned) = mpsc::channel(MAX_WARNINGS);
    let dispatching = dispatch(asked, folder, warnings.clone(), fence);
    on_own_thread("requests", async move {
        tokio::spawn(dispatching);
        while let Some(warning) = warned.recv().await {
            engine.operate(|engine, now| engine.note(now, warning)).await.ok();
        }
    })?;
    Ok(move |records: &[Record]| {
        for record in records {
            if let Happening::Http { origin, request } = &record.what
                && let Err(refused) = actions.try_send(Action {
                    rule: origin.clone(),
                    request: request.clone(),
                    asked: Instant::now(),
                })
            {
                refused.into_inner().fail(&warnings, "too many requests are waiting");
            }
        }
    })
}

async fn dispatch(mut actions: mpsc::Receiver<Action>, folder: PathBuf, warnings: Warnings, fence: Fence) {
    // By server: whose turn it is. Each request holds a reference, so those count the requests.
    let mut turns: HashMap<String, Arc<Mutex<()>>> = HashMap::new();
    while let Some(action) = actions.recv().await {
        turns.retain(|_, turn| Arc::strong_count(turn) > 1);
        let requests = |turn: &Arc<Mutex<()>>| Arc::strong_count(turn) - 1;
        let admitted = Exchange::prepare(&action.request, &folder, action.asked).and_then(|exchange| {
            let is_full = turns.values().map(requests).sum::<usize>() >= MAX_REQUESTS;
            let turn = turns.entry(exchange.server()).or_default().clone();
            if is_full || turns.len() > MAX_SERVERS || requests(&turn) > MAX_PER_SERVER {
                return Err("too many requests are waiting".to_owned());
            }
            Ok((exchange, turn))
        });
        match admitted {
            Ok((exchange, turn)) => {
                let (warnings, fence) = (warnings.clone(), fence.clone());
                // On one thread, tasks start in order, and the lock is handed on in order.
                tokio::spawn(async move {
                    let _turn = turn.lock().await;
                    match fence.guard(exchange.send()).await {
                        Some(Ok(())) => {}
                        Some(Err(setback)) => action.fail(&warnings, &setback.why),
                        None => action.fail(&warnings, "this engine has stopped acting"),
                    }
                });
            }
            Err(why) => action.fail(&warnings, &why),
        }
    }
}

impl Action {
    fn fail(self, warnings: &Warnings, why: &str) {
        if let Ok(room) = warnings.try_reserve() {
            room.send(Happening::Warning {
                origin: self.rule,
                text: format!("{} failed: {why}", self.request),
            });
        }
    }
}
