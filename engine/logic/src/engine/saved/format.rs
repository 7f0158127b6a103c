//! The stored form of the engine's state: JSON under the keys `engine`, `point/NAME` and `rule/NAME`.
//!
//! Every later release must read this. Add fields with defaults; never rename or reuse one.

use std::sync::Arc;

use airlogic_core::Value;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::engine::clock::Cursor;
use crate::engine::debts::Reason;
use crate::engine::schedule::Lateness;
use crate::engine::switcher::Mode;

pub(super) const ENGINE_KEY: &str = "engine";
pub(super) const POINT_PREFIX: &str = "point/";
pub(super) const RULE_PREFIX: &str = "rule/";

pub(super) fn point_key(name: &str) -> String {
    format!("{POINT_PREFIX}{name}")
}

pub(super) fn rule_key(name: &str) -> String {
    format!("{RULE_PREFIX}{name}")
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SavedEngine {
    /// Found true at a start, it means that the last run did not stop cleanly.
    pub running: bool,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SavedPoint {
    /// Of a var or an `enabled` flag.
    pub value: Option<SavedValue>,
    /// What the file said of an `enabled` flag at the time. If that is edited, the file wins.
    pub in_file: Option<bool>,
    pub pulsed: bool,
    pub debt: Option<SavedDebt>,
    pub cover: Option<SavedCover>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct SavedDebt {
    pub value: SavedValue,
    pub origin: Arc<str>,
    pub reason: Reason,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct SavedCover {
    pub before: Option<SavedValue>,
    pub overwritten: bool,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SavedRule {
    /// Of the rule as it was written then.
    pub digest: u64,
    pub fired: bool,
    pub during: bool,
    pub cursor: Cursor,
    pub owed_slot: Option<Lateness>,
    pub failover: Option<SavedFailover>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct SavedFailover {
    pub mode: Mode,
    /// By name, as are the sources, so that the list can be edited.
    pub current: Option<Arc<str>>,
    pub switching: bool,
    pub sources: Vec<SavedSource>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct SavedSource {
    pub name: Arc<str>,
    pub latched: bool,
    pub tried: bool,
    /// When each recent departure stops counting.
    pub departures: Vec<Timestamp>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum SavedValue {
    Bool(bool),
    Int(i64),
    /// As text, since JSON has no minus infinity.
    Float(String),
    Text(Arc<str>),
    List(Vec<SavedValue>),
    Map(Vec<(Arc<str>, SavedValue)>),
}

impl From<&Value> for SavedValue {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(value) => Self::Bool(*value),
            Value::Int(value) => Self::Int(*value),
            Value::Float(value) => Self::Float(value.to_string()),
            Value::Text(text) => Self::Text(text.clone()),
            Value::List(items) => Self::List(items.iter().map(Self::from).collect()),
            Value::Map(fields) => {
                Self::Map(fields.iter().map(|(name, value)| (name.clone(), value.into())).collect())
            }
        }
    }
}

impl From<SavedValue> for Value {
    fn from(saved: SavedValue) -> Self {
        match saved {
            SavedValue::Bool(value) => value.into(),
            SavedValue::Int(value) => value.into(),
            SavedValue::Float(text) => text.parse().map_or_else(|_| text.into(), Self::Float),
            SavedValue::Text(text) => Self::Text(text),
            SavedValue::List(items) => items.into_iter().map(Self::from).collect(),
            SavedValue::Map(fields) => {
                Self::map(fields.into_iter().map(|(name, value)| (name, value.into())))
            }
        }
    }
}
