//! A running engine's history.

use anyhow::Result;
use jiff::tz::TimeZone;

use super::connection::{Connection, Whereabouts};
use super::status::StationTime;
use crate::history::{Entry, Page, Query};
use crate::runtime::block_on;

/// Each call blocks, as those of a [`Reader`](crate::history::Reader) do.
pub struct Archive<'a>(pub(super) &'a Whereabouts);

impl Archive<'_> {
    /// The zone of station time.
    pub fn zone(&self) -> Result<TimeZone> {
        let status = self.ask(async |engine| engine.get(&["api", "status"]).await)?;
        Ok(StationTime::of(&status).zone)
    }

    pub fn search(&self, query: &Query) -> Result<Page> {
        let kinds: Vec<_> = query.kinds.iter().map(|kind| kind.name()).collect();
        let parameters = [
            ("since", query.since.map(|time| time.to_string())),
            ("until", query.until.map(|time| time.to_string())),
            ("point", query.point.clone()),
            ("rule", query.rule.clone()),
            ("kind", Some(kinds.join(","))),
            ("text", query.text.clone()),
            ("before", query.before.map(|id| id.to_string())),
            ("limit", query.limit.map(|limit| limit.to_string())),
        ];
        let given = parameters.into_iter().filter_map(|(key, text)| Some((key, text?)));
        self.ask(async |engine| engine.get_with(&["api", "history"], given).await)
    }

    pub fn causes(&self, id: u64) -> Result<Vec<Entry>> {
        self.ask(async |engine| engine.get(&["api", "history", &id.to_string()]).await)
    }

    /// A connection does not outlive the runtime that made it.
    fn ask<T>(&self, ask: impl AsyncFnOnce(&Connection) -> Result<T>) -> Result<T> {
        block_on(ask(&self.0.connect()?))
    }
}
