//! The commands that talk to a running engine.

mod archive;
mod connection;
mod explain;
mod status;
mod watch;

use std::process::ExitCode;

use airlogic_logic::inspect::{PointValue, RuleView};
use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use reqwest::{Method, StatusCode};
use serde_json::json;

pub use connection::Whereabouts;

use self::connection::Connection;
use crate::cli::Format;
use crate::http::ReloadReport;
use crate::output::{exit_status, plain, say, say_json};
use crate::runtime::block_on;
use crate::standby::Report;

#[derive(Subcommand)]
pub enum Client {
    /// Show a running engine's alarms, failovers and devices
    Status(Common),
    /// Read points from a running engine
    Get {
        /// A point's whole name, such as node.dst1.source
        #[arg(required = true, value_name = "POINT")]
        points: Vec<String>,
        #[command(flatten)]
        common: Common,
    },
    /// Write a point through a running engine
    Set {
        /// The point's whole name, such as node.dst1.source
        point: String,
        /// As in a rule file: on, -6dB, 101, "Morning Show"
        #[arg(allow_hyphen_values = true)]
        value: String,
        #[command(flatten)]
        common: Common,
    },
    /// Follow some points of a running engine, or all that it does
    Watch {
        /// A point with * for any number, or the start of one: 'node.gpi*.pin*', node, vars
        #[arg(value_name = "PATTERN")]
        patterns: Vec<String>,
        #[command(flatten)]
        common: Common,
    },
    /// Run a rule's actions, or apply a schedule's slot in force
    Fire(OfRule),
    /// Hand a failover back to automatic
    Reset(OfRule),
    /// Make a running engine read its files now, and show its verdict
    Reload(Common),
    /// Make the holder of a group's lease pass it to a standby
    Handover(Common),
    /// Explain a point's value, or why a rule does or does not fire
    Why {
        /// The name of a point, a signal or a rule
        #[arg(value_name = "POINT-or-RULE")]
        name: String,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Args)]
pub struct Common {
    #[command(flatten)]
    engine: Whereabouts,
    #[command(flatten)]
    format: Format,
}

#[derive(Args)]
pub struct OfRule {
    /// The rule's name
    rule: String,
    #[command(flatten)]
    common: Common,
}

impl Client {
    pub fn run(self) -> Result<ExitCode> {
        let (Self::Status(common)
        | Self::Reload(common)
        | Self::Handover(common)
        | Self::Get { common, .. }
        | Self::Set { common, .. }
        | Self::Watch { common, .. }
        | Self::Why { common, .. }
        | Self::Fire(OfRule { common, .. })
        | Self::Reset(OfRule { common, .. })) = &self;
        let (engine, json) = (&common.engine.connect()?, common.format.json);
        block_on(async {
            match &self {
                Self::Status(_) => show(json, &engine.get(&["api", "status"]).await?, status::describe),
                Self::Get { points, .. } => get(engine, json, points).await,
                Self::Set { point, value, .. } => set(engine, json, point, value).await,
                Self::Watch { patterns, .. } => watch::watch(engine, json, patterns).await,
                Self::Fire(of) => order(engine, json, &of.rule, "fire", "has fired").await,
                Self::Reset(of) => order(engine, json, &of.rule, "reset", "is back in automatic").await,
                Self::Reload(_) => reload(engine, json).await,
                Self::Handover(_) => hand_over(engine, json).await,
                Self::Why { name, .. } => explain::why(engine, json, name).await,
            }
        })
    }
}

/// Prints an answer as JSON, or as the lines that `describe` makes of it.
fn show<T: serde::Serialize>(
    json: bool,
    answer: &T,
    describe: impl FnOnce(&T) -> Vec<String>,
) -> Result<ExitCode> {
    if json {
        say_json(answer)?;
    } else {
        describe(answer).iter().try_for_each(|line| say(plain(line)))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn assignment(point: &PointValue) -> String {
    format!("{} = {}", point.point, point.value)
}

async fn get(engine: &Connection, json: bool, names: &[String]) -> Result<ExitCode> {
    let mut points: Vec<PointValue> = Vec::new();
    for name in names {
        points.push(engine.get(&["api", "points", name]).await?);
    }
    match &points[..] {
        // Bare, for a shell's `$(…)`.
        [only] => {
            show(json, only, |only| vec![only.value.0.as_ref().map_or("unknown".into(), ToString::to_string)])
        }
        _ => show(json, &points, |points| points.iter().map(assignment).collect()),
    }
}

async fn set(engine: &Connection, json: bool, name: &str, text: &str) -> Result<ExitCode> {
    let body = json!({ "typed": text });
    let answer = engine.ask(Method::PUT, &["api", "points", name], Some(body)).await?;
    let is_confirmed = answer.status == StatusCode::OK;
    show(json, &answer.read::<PointValue>()?, |point| vec![assignment(point)])?;
    if !is_confirmed {
        bail!("the write was sent, but the device has not confirmed it");
    }
    Ok(ExitCode::SUCCESS)
}

async fn order(engine: &Connection, json: bool, rule: &str, verb: &str, outcome: &str) -> Result<ExitCode> {
    let rule: RuleView = engine.ask(Method::POST, &["api", "rules", rule, verb], None).await?.read()?;
    show(json, &rule, |rule| vec![format!("{} {outcome}", rule.rule)])
}

async fn hand_over(engine: &Connection, json: bool) -> Result<ExitCode> {
    let report: Report = engine.ask(Method::POST, &["api", "handover"], None).await?.read()?;
    show(json, &report, |report| {
        Vec::from_iter(
            report.holder().map(|holder| format!("{} is the holder of {}", holder.name, report.group)),
        )
    })
}

async fn reload(engine: &Connection, json: bool) -> Result<ExitCode> {
    let report: ReloadReport = engine.ask(Method::POST, &["api", "reload"], None).await?.read()?;
    if json {
        say_json(&report)?;
        return Ok(exit_status(report.ok));
    }
    report.diagnostics.lines().for_each(|line| eprintln!("{}", plain(line)));
    if !report.ok {
        bail!("the reload was refused, and the old rules go on: {}", plain(&report.summary));
    }
    show(json, &report, |report| vec![format!("reloaded: {}", report.summary)])
}
