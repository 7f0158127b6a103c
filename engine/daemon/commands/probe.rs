use std::collections::BTreeMap;
use std::process::ExitCode;

use airlogic_core::Value;
use airlogic_core::device::{Catalogue, Interest, Key, Selector};
use airlogic_logic::Files;
use airlogic_logic::inspect::Reading;
use airlogic_protocols::{SURVEYS, Survey};
use anyhow::{Context, Result, bail};
use clap::Args;
use clap::builder::PossibleValuesParser;
use serde_json::json;

use crate::cli::Format;
use crate::loading::load;
use crate::output::{exit_status, plain, say, say_json, say_table};
use crate::runtime;

/// Someone is waiting, and most of the drivers that are tried get no answer.
const TIMEOUT: &str = "3s";

#[derive(Args)]
pub struct Probe {
    /// The unit's name or address
    host: String,
    /// Try this port, and not each protocol's own
    #[arg(long)]
    port: Option<u16>,
    /// Try only this driver
    #[arg(long, value_parser = PossibleValuesParser::new(SURVEYS.iter().map(|survey| survey.driver)))]
    driver: Option<String>,
    #[command(flatten)]
    format: Format,
}

/// How one driver fared.
struct Attempt {
    survey: &'static Survey,
    /// The unit's points and their values, or why there are none.
    outcome: Result<Vec<(String, Value)>, String>,
}

impl Probe {
    pub fn run(self) -> Result<ExitCode> {
        let surveys =
            SURVEYS.iter().filter(|survey| self.driver.as_ref().is_none_or(|driver| driver == survey.driver));
        let attempts = runtime::block_on(async {
            let mut tasks = Vec::new();
            for survey in surveys {
                tasks.push(tokio::task::spawn_local(self.attempt(survey)?));
            }
            let mut attempts = Vec::new();
            for task in tasks {
                attempts.push(task.await?);
            }
            Ok(attempts)
        })?;
        let is_found = attempts.iter().any(|attempt| attempt.outcome.is_ok());
        if self.format.json {
            say_json(&attempts.iter().map(|attempt| self.as_json(attempt, &attempts)).collect::<Vec<_>>())?;
        } else if is_found {
            self.show(&attempts)?;
        } else {
            let reasons = attempts.iter().filter_map(|attempt| {
                Some(format!("\n  {}: {}", attempt.survey.driver, plain(attempt.outcome.as_ref().err()?)))
            });
            bail!("no unit answers at {}{}", self.host, reasons.collect::<String>());
        }
        Ok(exit_status(is_found))
    }

    fn attempt(&self, survey: &'static Survey) -> Result<impl Future<Output = Attempt> + use<>> {
        let lists = (survey.lists)();
        let points: BTreeMap<_, _> = lists.iter().cloned().collect();
        let mut settings =
            json!({ "driver": survey.driver, "host": self.host, "timeout": TIMEOUT, "points": points });
        if let Some(port) = self.port {
            settings["port"] = port.into();
        }
        let (loaded, faults) = load(&Files::from_iter([(
            "station.yaml",
            json!({ "devices": { "unit": settings } }).to_string(),
        )]));
        let unit = loaded.and_then(|loaded| loaded.station.units().next().map(|(_, unit)| unit.clone()));
        let unit = unit.with_context(|| {
            faults.sorted().first().map(|fault| fault.message.clone()).unwrap_or_default()
        })?;
        Ok(async move {
            let catalogue = unit.device.catalogue();
            let names = survey.points.iter().copied().chain(lists.iter().map(|(name, _)| name.as_str()));
            let info = catalogue
                .entries()
                .filter(|(_, entry)| entry.label().starts_with("info."))
                .map(|(id, _)| Selector::all(id));
            let interest = Interest {
                points: names.filter_map(|name| catalogue.select(name).ok()).chain(info).collect(),
                ..Interest::default()
            };
            Attempt {
                survey,
                outcome: runtime::visit(&unit, &interest).await.map(|values| in_order(catalogue, values)),
            }
        })
    }

    fn settings_line(&self, survey: &Survey, attempts: &[Attempt]) -> String {
        // Two kinds of mixer may answer at one address, and each needs a name of its own.
        let is_namesake =
            |other: &&Attempt| other.outcome.is_ok() && other.survey.usual_name == survey.usual_name;
        let name =
            if attempts.iter().filter(is_namesake).count() > 1 { survey.driver } else { survey.usual_name };
        let host = if self.host.contains(':') { format!("\"{}\"", self.host) } else { self.host.clone() };
        let port = self.port.map(|port| format!(", port: {port}")).unwrap_or_default();
        format!("{name}: {{ driver: {}, host: {host}{port} }}", survey.driver)
    }

    fn show(&self, attempts: &[Attempt]) -> Result<()> {
        let found =
            || attempts.iter().filter_map(|attempt| Some((attempt.survey, attempt.outcome.as_ref().ok()?)));
        for (survey, points) in found() {
            let about = airlogic_protocols::DRIVERS
                .iter()
                .find(|driver| driver.name == survey.driver)
                .map_or("", |driver| driver.about);
            say(format_args!("{} answers as {} ({about})\n", self.host, survey.driver))?;
            say_table(&points.iter().flat_map(|(name, value)| rows(name, value)).collect::<Vec<_>>())?;
            say("")?;
        }
        say("For station.yaml:\n\ndevices:")?;
        Ok(found()
            .try_for_each(|(survey, _)| say(format_args!("  {}", self.settings_line(survey, attempts))))?)
    }

    fn as_json(&self, Attempt { survey, outcome }: &Attempt, attempts: &[Attempt]) -> serde_json::Value {
        match outcome {
            Ok(points) => {
                let points: serde_json::Map<_, _> = points
                    .iter()
                    .map(|(name, value)| (name.clone(), json!(Reading(Some(value.clone())))))
                    .collect();
                let settings = self.settings_line(survey, attempts);
                json!({ "driver": survey.driver, "found": true, "settings": settings, "points": points })
            }
            Err(why) => json!({ "driver": survey.driver, "found": false, "why": why }),
        }
    }
}

/// What the unit says of itself, and then each port with its points together. Empty names are left out.
fn in_order(catalogue: &Catalogue, values: BTreeMap<Key, Value>) -> Vec<(String, Value)> {
    let mut points: Vec<_> = values
        .into_iter()
        .filter(|(_, value)| value.as_text() != Some(""))
        .map(|(key, value)| (key, catalogue.name(key), value))
        .collect();
    points.sort_by_cached_key(|(key, name, _)| {
        let family: String = name.chars().take_while(char::is_ascii_alphabetic).collect();
        (family != "info", family, key.numbers, key.entry)
    });
    points.into_iter().map(|(_, name, value)| (name, value)).collect()
}

/// A list gets a row for each item.
fn rows(name: &str, value: &Value) -> Vec<[String; 2]> {
    let items = match value {
        Value::List(items) if matches!(items.first(), Some(Value::Map(_))) => items,
        single => std::slice::from_ref(single),
    };
    let names = std::iter::once(format!("  {name}")).chain(std::iter::repeat(String::new()));
    names.zip(items).map(|(name, item)| [name, plain(&item.quoted())]).collect()
}
