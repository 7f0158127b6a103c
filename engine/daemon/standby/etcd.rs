//! A group's keys in etcd, and the transactions on them. Each does no harm if repeated or late.
//!
//! Under `airlogic/GROUP/`, and for every later release to read:
//!
//! | key | has |
//! | --- | --- |
//! | `holder` | Nothing but the holder's lease. |
//! | `engines/LEASE` | Each engine's [`Card`], under its lease. |
//! | `sequence` | The number of the holder's last write, so that an earlier one cannot land after it. |
//! | `stamp` | A [`Stamp`]. Without it the group has no state yet. |
//! | `state/KEY` | The engine's state. It sorts last. |

use std::sync::Arc;
use std::time::Duration;

use airlogic_logic::Saved;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::election::{LeaseId, Round};
use super::gateway::{Failure, Gateway};
use super::report::Card;

const FORMAT: u32 = 1;
const STAMP: &str = "stamp";
const STATE: &str = "state/";

const ROUND_PATIENCE: Duration = Duration::from_millis(1500);
const STATE_PATIENCE: Duration = Duration::from_secs(4);
/// By default etcd takes 128 operations and 1.5 MiB in a transaction, our conditions included.
const MAX_OPERATIONS: usize = 120;
const MAX_WRITE_BYTES: usize = 512 << 10;
const PAGE_KEYS: usize = 1000;

/// A key of the group, with its value, or with none to remove it.
pub type Entry = (String, Option<String>);

pub fn state_entry(key: &str, value: Option<String>) -> Entry {
    (format!("{STATE}{key}"), value)
}

#[derive(Serialize, Deserialize)]
pub struct Stamp {
    format: u32,
    /// The name of the latest holder.
    #[serde(default)]
    pub holder: String,
}

impl Stamp {
    pub fn entry(holder: &str) -> Entry {
        (STAMP.into(), serde_json::to_string(&Self { format: FORMAT, holder: holder.into() }).ok())
    }

    fn read(text: &str) -> Result<Self, Failure> {
        let stamp = serde_json::from_str(text).ok().filter(|stamp: &Self| stamp.format <= FORMAT);
        stamp.ok_or_else(|| Failure::Refused("a newer release of airlogic wrote the group's state".into()))
    }
}

/// The group, as a round found it.
#[derive(Default)]
pub struct Sight {
    pub holder: Option<LeaseId>,
    pub engines: Vec<(LeaseId, Card)>,
    /// It changes whenever the state does.
    pub revision: i64,
}

pub struct State {
    pub saved: Saved,
    pub stamp: Option<Stamp>,
}

#[derive(Clone)]
pub struct Etcd {
    pub gateway: Arc<Gateway>,
    pub group: String,
}

impl Etcd {
    /// Nothing, if the lease has expired.
    pub async fn round(&self, round: Round, length: Duration, card: Card) -> Result<Option<Sight>, Failure> {
        let (lease, call) =
            (round.lease.to_string(), |route, it| self.gateway.call(route, it, ROUND_PATIENCE));
        if round.is_new {
            match call("lease/grant", json!({ "ID": lease, "TTL": length.as_secs().to_string() })).await {
                Err(Failure::Refused(why)) if why.contains("already exists") => {}
                granted => drop(granted?),
            }
        }
        // Renewing a dead lease is no error: the answer only lacks a time.
        if number(&call("lease/keepalive", json!({ "ID": lease })).await?["TTL"]) <= 0 {
            return Ok(None);
        }
        if round.claims {
            let is_vacant = json!({ "key": self.key("holder"), "target": "CREATE", "create_revision": "0" });
            let take = [self.put("holder", "", round.lease), self.put("sequence", &sequence_text(0), 0)];
            call("kv/txn", json!({ "compare": [is_vacant], "success": take })).await?;
        }
        // Unlike a renewal, this read needs a quorum, so a leader that is cut off cannot vouch for us.
        let mut sight = self.look().await?;
        if !sight.engines.iter().any(|(owner, shown)| *owner == round.lease && *shown == card) {
            let text = serde_json::to_string(&card).unwrap_or_default();
            call("kv/txn", json!({ "success": [self.put(&format!("engines/{lease}"), &text, round.lease)] }))
                .await?;
            sight.engines.retain(|(owner, _)| *owner != round.lease);
            sight.engines.push((round.lease, card));
        }
        Ok(Some(sight))
    }

    async fn look(&self) -> Result<Sight, Failure> {
        let all_but_state = json!({ "key": self.key(""), "range_end": self.key(STATE) });
        let answer = self.gateway.call("kv/range", all_but_state, ROUND_PATIENCE).await?;
        let mut sight = Sight::default();
        for (name, pair) in self.pairs(&answer) {
            let (lease, value) = (number(&pair["lease"]), text(&pair["value"]));
            match name.split('/').next() {
                Some("engines") => {
                    sight.engines.push((lease, serde_json::from_str(&value).unwrap_or_default()))
                }
                Some("holder") => sight.holder = Some(lease),
                Some("sequence") => sight.revision = number(&pair["mod_revision"]),
                Some(STAMP) => drop(Stamp::read(&value)?),
                _ => {}
            }
        }
        Ok(sight)
    }

    /// All of the state, as of one moment.
    pub async fn fetch(&self) -> Result<State, Failure> {
        let mut state = State { saved: Saved::new(), stamp: None };
        // `0` is the character after `/`.
        let (first, end) = (self.key(STAMP), self.key("state0"));
        let mut page = json!({ "key": first, "range_end": end, "limit": PAGE_KEYS.to_string() });
        loop {
            let answer = self.gateway.call("kv/range", page.clone(), STATE_PATIENCE).await?;
            let mut last = None;
            for (name, pair) in self.pairs(&answer) {
                if let Some(key) = name.strip_prefix(STATE) {
                    state.saved.insert(key.into(), text(&pair["value"]));
                } else if name == STAMP {
                    state.stamp = Some(Stamp::read(&text(&pair["value"]))?);
                }
                last = Some(name);
            }
            let Some(last) = last.filter(|_| answer["more"] == true) else { return Ok(state) };
            page["key"] = self.key(&format!("{last}\0")).into();
            if page["revision"].is_null() {
                page["revision"] = answer["header"]["revision"].clone();
            }
        }
    }

    /// Writes what [`fitting`] allows, if `lease` still has the key. Says whether it has.
    pub async fn store(&self, lease: LeaseId, sequence: u64, entries: Vec<Entry>) -> Result<bool, Failure> {
        let write = |(name, value): &Entry| match value {
            Some(value) => self.put(name, value, 0),
            None => json!({ "request_delete_range": { "key": self.key(name) } }),
        };
        let sequence = sequence_text(sequence);
        let writes: Vec<_> = entries.iter().map(write).chain([self.put("sequence", &sequence, 0)]).collect();
        let is_ours = json!({ "key": self.key("holder"), "target": "LEASE", "lease": lease.to_string() });
        let is_latest = json!({
            "key": self.key("sequence"), "target": "VALUE", "result": "LESS", "value": BASE64.encode(sequence),
        });
        // Not nested, since etcd would then leave the writes out of its quota, and fill its disk.
        let look = json!({ "request_range": { "key": self.key("holder") } });
        let request = json!({ "compare": [is_ours, is_latest], "success": writes, "failure": [look] });
        let answer = self.gateway.call("kv/txn", request, STATE_PATIENCE).await?;
        // If it failed with the key still ours, another copy of this request came first.
        let holder = &answer["responses"][0]["response_range"]["kvs"][0];
        Ok(answer["succeeded"] == true || number(&holder["lease"]) == lease)
    }

    /// If this fails, the lease expires.
    pub async fn revoke(&self, lease: LeaseId) {
        self.gateway.call("lease/revoke", json!({ "ID": lease.to_string() }), ROUND_PATIENCE).await.ok();
    }

    fn path(&self, name: &str) -> String {
        format!("airlogic/{}/{name}", self.group)
    }

    fn key(&self, name: &str) -> String {
        BASE64.encode(self.path(name))
    }

    /// What a range found, by name within the group.
    fn pairs<'a>(&self, range: &'a Value) -> impl Iterator<Item = (String, &'a Value)> {
        let (prefix, pairs) = (self.path(""), range["kvs"].as_array().into_iter().flatten());
        pairs.filter_map(move |pair| Some((text(&pair["key"]).strip_prefix(&prefix)?.to_owned(), pair)))
    }

    /// With lease 0, the key is there to stay.
    fn put(&self, name: &str, value: &str, lease: LeaseId) -> Value {
        json!({ "request_put": { "key": self.key(name), "value": BASE64.encode(value), "lease": lease.to_string() } })
    }
}

/// How many of the entries go into one transaction.
pub fn fitting<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> usize {
    let mut bytes = 0;
    let has_room = |(key, value): &&Entry| {
        let before = bytes;
        bytes += key.len() + value.as_ref().map_or(0, String::len);
        before < MAX_WRITE_BYTES
    };
    entries.into_iter().take(MAX_OPERATIONS).take_while(has_room).count()
}

/// etcd compares values as bytes.
fn sequence_text(sequence: u64) -> String {
    format!("{sequence:020}")
}

/// The gateway writes 64-bit numbers as text, and leaves out a zero.
fn number(value: &Value) -> i64 {
    value.as_str().and_then(|text| text.parse().ok()).unwrap_or(0)
}

fn text(value: &Value) -> String {
    String::from_utf8_lossy(&BASE64.decode(value.as_str().unwrap_or_default()).unwrap_or_default()).into()
}
