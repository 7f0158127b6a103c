use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Args;
use jiff::tz::TimeZone;

use super::past::Past;
use crate::cli::Format;
use crate::client::Whereabouts;
use crate::folder::Listing;
use crate::history::{Entry, Kind, Page, Query};
use crate::loading::load;
use crate::output::{exact_time, plain, say, say_json};

#[derive(Args)]
#[command(
    mut_arg("url", |url| url.help("Ask the engine at this address, unless a folder is named")),
    mut_arg("token", |token| token.help("Its token"))
)]
pub struct History {
    #[command(flatten)]
    past: Past,
    /// Only this point, or all under a name such as node.gpi1; * stands for anything
    #[arg(long)]
    point: Option<String>,
    /// Only what this rule or script did; * stands for anything
    #[arg(long)]
    rule: Option<String>,
    /// Only these kinds, with commas between
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    kind: Vec<Kind>,
    /// Only entries with this in their text
    #[arg(long, value_name = "TEXT")]
    text: Option<String>,
    /// Only entries older than this one
    #[arg(long, value_name = "ID")]
    before: Option<u64>,
    /// How many of the newest to show
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 100)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    limit: u32,
    /// Show this entry and what led to it, and nothing else
    #[arg(long, value_name = "ID")]
    #[arg(conflicts_with_all = ["since", "until", "point", "rule", "kind", "text", "before", "limit"])]
    causes: Option<u64>,
    #[command(flatten)]
    engine: Whereabouts,
    #[command(flatten)]
    format: Format,
}

impl History {
    pub fn run(self) -> Result<ExitCode> {
        // A folder that is named wins over an address in the environment.
        if let Some(archive) = self.engine.archive().filter(|_| !self.past.names_folder()) {
            return self.tell(archive.zone()?, |query| archive.search(query), |id| archive.causes(id));
        }
        let reader = self.past.reader()?;
        self.tell(self.zone(), |query| reader.search(query), |id| reader.causes(id))
    }

    fn tell(
        &self,
        zone: TimeZone,
        fetch: impl FnMut(&Query) -> Result<Page>,
        causes: impl FnOnce(u64) -> Result<Vec<Entry>>,
    ) -> Result<ExitCode> {
        let page = match self.causes {
            Some(id) => {
                let entries = causes(id)?;
                ensure!(!entries.is_empty(), "the history has no entry {id}");
                Page { entries, next: None }
            }
            None => self.search(&zone, fetch)?,
        };
        if self.format.json {
            say_json(&page)?;
            return Ok(ExitCode::SUCCESS);
        }
        match page.next {
            Some(before) => eprintln!("there are older entries: give a larger --limit, or --before {before}"),
            None if page.entries.is_empty() => eprintln!("no entry matches"),
            None => {}
        }
        let width = page.entries.first().map_or(0, |newest| newest.id.to_string().len());
        for Entry { id, cause, time, kind, text, .. } in page.entries.iter().rev() {
            let cause = cause.map(|cause| format!("  (from {cause})")).unwrap_or_default();
            let (time, text) = (exact_time(*time, &zone), plain(text));
            say(format_args!("{time}  {id:>width$}  {:8}  {text}{cause}", kind.name()))?;
        }
        Ok(ExitCode::SUCCESS)
    }

    /// Only `station.yaml` is read, since history is most wanted when the rules are broken.
    fn zone(&self) -> TimeZone {
        let files = Listing::of(&self.past.station.folder, &[]).and_then(|listing| listing.read());
        let loaded = files.ok().and_then(|files| load(&files).0);
        loaded.map_or_else(TimeZone::system, |loaded| loaded.station.zone().clone())
    }

    /// Gathers pages until there are enough entries.
    fn search(&self, zone: &TimeZone, mut fetch: impl FnMut(&Query) -> Result<Page>) -> Result<Page> {
        let (since, until) = self.past.span(zone)?;
        let mut query = Query {
            since,
            until,
            point: self.point.clone(),
            rule: self.rule.clone(),
            kinds: self.kind.clone(),
            text: self.text.clone(),
            before: self.before,
            limit: None,
        };
        let mut entries = Vec::new();
        while let wanted @ 1.. = (self.limit as usize).saturating_sub(entries.len()) {
            query.limit = Some(wanted);
            let page = fetch(&query)?;
            query.before = page.next.filter(|_| !page.entries.is_empty());
            entries.extend(page.entries);
            if query.before.is_none() {
                break;
            }
        }
        Ok(Page { entries, next: query.before })
    }
}
