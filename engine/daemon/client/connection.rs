//! Finding the engine, and asking it things.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use airlogic_core::files::{Faults, Source, parse_yaml};
use airlogic_logic::web::parse_url;
use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use reqwest::{Method, RequestBuilder, Response, StatusCode, Url};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::archive::Archive;
use crate::http::Settings;
use crate::output::plain;
use crate::web::{client_for, read_body, root_cause};

const CONNECT_WITHIN: Duration = Duration::from_secs(5);
/// Longer than the server lets any request take.
const ANSWER_WITHIN: Duration = Duration::from_secs(60);
/// Far more than the status of the largest station.
const MAX_ANSWER_BYTES: usize = 64 << 20;

#[derive(Args)]
pub struct Whereabouts {
    /// The engine's address [default: from ./station.yaml, else http://127.0.0.1:8093]
    #[arg(long, env = "AIRLOGIC_URL", value_parser = parse_address)]
    url: Option<Url>,
    /// Its token [default: from ./station.yaml, if the address is]
    #[arg(long, env = "AIRLOGIC_TOKEN", hide_env_values = true)]
    token: Option<String>,
}

pub struct Connection {
    client: reqwest::Client,
    url: Url,
    token: Option<String>,
}

pub struct Answer {
    pub status: StatusCode,
    body: Vec<u8>,
}

/// The scheme may be left out.
fn parse_address(text: &str) -> Result<Url, String> {
    if text.contains("://") { parse_url(text) } else { parse_url(&format!("http://{text}")) }
}

impl Whereabouts {
    /// The engine's history, if an address was given.
    pub fn archive(&self) -> Option<Archive<'_>> {
        self.url.is_some().then_some(Archive(self))
    }

    pub fn connect(&self) -> Result<Connection> {
        let mut token = self.token.clone().filter(|token| !token.is_empty());
        let url = match &self.url {
            Some(url) => url.clone(),
            None => {
                let settings = settings_here().context("cannot tell where the engine is; give --url")?;
                let secrets = [&settings.token, &settings.read_token].into_iter().flatten();
                token = token
                    .or_else(|| secrets.into_iter().find_map(|secret| secret.reveal(Path::new(".")).ok()));
                url_of(settings.listen.context("station.yaml says `http: false`, so the engine has no API")?)?
            }
        };
        let builder =
            client_for(&url, None).no_proxy().connect_timeout(CONNECT_WITHIN).read_timeout(ANSWER_WITHIN);
        Ok(Connection { client: builder.build()?, url, token })
    }
}

/// Reads `http:` alone, since the engine must be reachable while the rest has faults.
fn settings_here() -> Result<Settings> {
    let Some(name) = ["station.yaml", "station.yml"].into_iter().find(|name| Path::new(name).exists()) else {
        return Ok(Settings::default());
    };
    let source = Source::decode(name, &std::fs::read(name).with_context(|| format!("cannot read {name}"))?)?;
    let mut faults = Faults::default();
    let root = parse_yaml(&source, &mut faults);
    let fields = root.as_ref().and_then(|root| faults.take(root.fields()));
    let settings = fields.map(|mut fields| Settings::read(&mut fields, &mut faults)).unwrap_or_default();
    match faults.sorted().first() {
        Some(fault) if faults.errors() > 0 => bail!(fault.in_one_line()),
        _ => Ok(settings),
    }
}

fn url_of(mut address: SocketAddr) -> Result<Url> {
    ensure!(
        address.port() != 0,
        "station.yaml lets the engine choose its port; give --url as its log shows it"
    );
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    Ok(Url::parse(&format!("http://{address}"))?)
}

impl Connection {
    pub async fn get<T: DeserializeOwned>(&self, path: &[&str]) -> Result<T> {
        self.ask(Method::GET, path, None).await?.read()
    }

    pub async fn get_with<T: DeserializeOwned>(
        &self,
        path: &[&str],
        parameters: impl Iterator<Item = (&str, String)>,
    ) -> Result<T> {
        let mut url = self.url_for(path);
        url.query_pairs_mut().extend_pairs(parameters);
        Answer::take(self.send(self.client.get(url)).await?).await?.read()
    }

    pub async fn ask(
        &self,
        method: Method,
        path: &[&str],
        body: Option<serde_json::Value>,
    ) -> Result<Answer> {
        let mut request = self.client.request(method, self.url_for(path));
        if let Some(body) = body {
            request = request.header("content-type", "application/json").body(body.to_string());
        }
        Answer::take(self.send(request).await?).await
    }

    /// Opens the stream of events.
    pub async fn events(&self, patterns: &[String]) -> Result<Response> {
        let mut url = self.url_for(&["api", "events"]);
        url.query_pairs_mut().extend_pairs(patterns.iter().map(|pattern| ("point", pattern)));
        let response = self.send(self.client.get(url)).await?;
        if response.status().is_success() {
            Ok(response)
        } else {
            Err(Answer::take(response).await?.complaint())
        }
    }

    fn url_for(&self, path: &[&str]) -> Url {
        let mut url = self.url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        url
    }

    async fn send(&self, mut request: RequestBuilder) -> Result<Response> {
        if let Some(token) = &self.token {
            request = request.bearer_auth(token.trim());
        }
        request.send().await.map_err(|error| {
            let (is_absent, place) = (error.is_connect(), self.url.origin().ascii_serialization());
            let cause = root_cause(&error.without_url());
            if is_absent {
                anyhow!("no engine answers at {place}: {cause}\nstart one with `airlogic run`, or give --url")
            } else {
                anyhow!("the request to {place} failed: {cause}")
            }
        })
    }
}

impl Answer {
    async fn take(mut response: Response) -> Result<Self> {
        let body = read_body(&mut response, MAX_ANSWER_BYTES).await;
        let body = body.map_err(|why| anyhow!("the request failed: {why}"))?;
        Ok(Self { status: response.status(), body })
    }

    /// What was asked for, or else the engine's reason.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.body).map_err(|_| self.complaint())
    }

    fn complaint(&self) -> anyhow::Error {
        #[derive(Deserialize)]
        struct Refusal {
            error: String,
        }
        match serde_json::from_slice::<Refusal>(&self.body) {
            Ok(refusal) if self.status == StatusCode::UNAUTHORIZED => {
                anyhow!("{}; give --token, or set AIRLOGIC_TOKEN", plain(&refusal.error))
            }
            Ok(refusal) => anyhow!(plain(&refusal.error)),
            Err(_) => anyhow!("the answer ({}) is not one that this release of airlogic gives", self.status),
        }
    }
}
