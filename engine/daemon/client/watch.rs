//! `watch`: the stream of events, a line each.

use std::process::ExitCode;
use std::time::Duration;

use airlogic_logic::inspect::PointValue;
use anyhow::{Context, Result, ensure};
use tokio::time::timeout;

use super::assignment;
use super::connection::Connection;
use super::status::StationTime;
use crate::history::Entry;
use crate::output::{plain, say};

/// Several of the engine's heartbeats.
const SILENCE: Duration = Duration::from_secs(15);
/// Several times the longest value.
const MAX_LINE_BYTES: usize = 4 << 20;

pub async fn watch(engine: &Connection, json: bool, patterns: &[String]) -> Result<ExitCode> {
    let clock = StationTime::of(&engine.get(&["api", "status"]).await?);
    let mut stream = engine.events(patterns).await?;
    eprintln!("watching; Ctrl-C stops");
    let (mut unread, mut event) = (Vec::new(), String::new());
    loop {
        let chunk = timeout(SILENCE, stream.chunk()).await.ok().and_then(|chunk| chunk.ok()?);
        unread.extend(chunk.context("the connection to the engine is lost")?);
        let whole = unread.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
        for line in String::from_utf8_lossy(&unread[..whole]).lines() {
            match line.split_once(": ") {
                Some(("event", name)) => name.clone_into(&mut event),
                Some(("data", data)) => print(&event, data, json, &clock)?,
                _ => {}
            }
        }
        unread.drain(..whole);
        ensure!(unread.len() <= MAX_LINE_BYTES, "the answer is too long to be an engine's");
    }
}

fn print(event: &str, data: &str, json: bool, clock: &StationTime) -> Result<()> {
    match event {
        "value" | "record" if json => say(data)?,
        "value" => say(plain(&assignment(&serde_json::from_str::<PointValue>(data)?)))?,
        "record" => {
            let entry: Entry = serde_json::from_str(data)?;
            say(format_args!("{}  {}", clock.show(entry.time), plain(&entry.text)))?;
        }
        "gap" => eprintln!("some events were missed, because they came too fast"),
        _ => {}
    }
    Ok(())
}
