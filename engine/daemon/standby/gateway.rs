//! Calls to etcd's JSON gateway, on whichever member answers first.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use airlogic_core::units::show_duration;
use reqwest::{Client, Identity, Url};
use serde_json::{Value, json};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::settings::Access;
use crate::web::{client_for, read_body, read_trusted, root_cause};

/// A member that is dead, or waits for a dead leader, says nothing. After this the next is asked too.
const ASK_ANOTHER: Duration = Duration::from_millis(250);
/// For one call, so that a cluster which is merely slow is not buried.
const MAX_ATTEMPTS: usize = 8;
/// Far more than a page of state.
const MAX_ANSWER_BYTES: usize = 128 << 20;

/// The gRPC codes of a request that will fare no better elsewhere: invalid, not found, denied,
/// out of space, unmet condition, unauthenticated.
const REFUSALS: [i64; 6] = [3, 5, 7, 8, 9, 16];

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    NoAnswer(String),
    #[error("{0}")]
    Refused(String),
}

pub struct Gateway {
    access: Access,
    folder: PathBuf,
    /// By endpoint. After a failure a new one is made, from the certificates and password of that moment.
    lines: Vec<Mutex<Option<Line>>>,
    last_to_answer: AtomicUsize,
}

#[derive(Clone)]
struct Line {
    client: Client,
    token: Option<String>,
}

impl Gateway {
    pub fn new(access: Access, folder: PathBuf) -> Arc<Self> {
        let lines = access.endpoints.iter().map(|_| Mutex::default()).collect();
        Arc::new(Self { access, folder, lines, last_to_answer: 0.into() })
    }

    /// The request may be carried out more than once, and late.
    pub async fn call(
        self: &Arc<Self>,
        route: &'static str,
        request: Value,
        patience: Duration,
    ) -> Result<Value, Failure> {
        let no_answer = |_| Failure::NoAnswer(format!("no answer for {}", show_duration(patience)));
        timeout(patience, self.ask_around(route, request.to_string().into())).await.map_err(no_answer)?
    }

    async fn ask_around(self: &Arc<Self>, route: &'static str, body: Arc<str>) -> Result<Value, Failure> {
        let (first, members) = (self.last_to_answer.load(Ordering::Relaxed), self.lines.len());
        let mut turns = (first..first + MAX_ATTEMPTS.max(members)).map(|turn| turn % members);
        let (mut attempts, mut failures) = (JoinSet::new(), vec![None; members]);
        loop {
            if let Some(member) = turns.find(|member| failures[*member].is_none()) {
                let (gateway, body) = (Arc::clone(self), Arc::clone(&body));
                attempts.spawn(async move { (member, gateway.ask(member, route, &body).await) });
            }
            let (member, outcome) = tokio::select! {
                Some(Ok(attempt)) = attempts.join_next() => attempt,
                () = sleep(ASK_ANOTHER) => continue,
            };
            match outcome {
                Err(Failure::NoAnswer(why)) => failures[member] = Some(why),
                answer => {
                    self.last_to_answer.store(member, Ordering::Relaxed);
                    return answer;
                }
            }
            if let Some(all) = failures.iter().cloned().collect::<Option<Vec<_>>>() {
                return Err(Failure::NoAnswer(all.join("; ")));
            }
        }
    }

    async fn ask(&self, member: usize, route: &str, body: &str) -> Result<Value, Failure> {
        let endpoint = &self.access.endpoints[member];
        let slot = || self.lines[member].lock().unwrap_or_else(PoisonError::into_inner);
        let known = slot().clone();
        if let Some(line) = known {
            match line.post(endpoint, route, body).await {
                // A token expires, and does not outlive a restart of its member.
                Err(Failure::Refused(_)) if line.token.is_some() => *slot() = None,
                failure @ Err(Failure::NoAnswer(_)) => {
                    *slot() = None;
                    return failure;
                }
                answer => return answer,
            }
        }
        let line = self.open(endpoint).await?;
        *slot() = Some(line.clone());
        line.post(endpoint, route, body).await
    }

    async fn open(&self, endpoint: &Url) -> Result<Line, Failure> {
        let mut line = Line { client: self.client(endpoint).map_err(Failure::Refused)?, token: None };
        if let Some((user, password)) = &self.access.login {
            let password = password.reveal(&self.folder).map_err(Failure::Refused)?;
            let login = json!({ "name": user, "password": password }).to_string();
            let answer = line.post(endpoint, "auth/authenticate", &login).await?;
            line.token = answer["token"].as_str().map(str::to_owned);
        }
        Ok(line)
    }

    fn client(&self, endpoint: &Url) -> Result<Client, String> {
        let read = |path: &Path| crate::pem::read(&self.folder, path);
        let trusted = read_trusted(&self.folder, self.access.tls.ca.as_deref())?;
        let mut builder = client_for(endpoint, trusted).no_proxy();
        if let Some((certificate, key)) = &self.access.tls.identity {
            let identity = Identity::from_pem(&[read(certificate)?, read(key)?].join(&b'\n'));
            builder = builder.identity(identity.map_err(|_| {
                format!("{} and {} are not a certificate and its key", certificate.display(), key.display())
            })?);
        }
        builder.build().map_err(|error| root_cause(&error))
    }
}

impl Line {
    async fn post(&self, endpoint: &Url, route: &str, body: &str) -> Result<Value, Failure> {
        let lost = |why: &str| Failure::NoAnswer(format!("{}: {why}", endpoint.authority()));
        let mut request = self.client.post(format!("{endpoint}v3/{route}")).body(body.to_owned());
        if let Some(token) = &self.token {
            request = request.header(reqwest::header::AUTHORIZATION, token);
        }
        let mut response = request.send().await.map_err(|error| lost(&root_cause(&error)))?;
        let bytes = read_body(&mut response, MAX_ANSWER_BYTES).await.map_err(|why| lost(&why))?;
        let mut answer: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        // A streaming call wraps its answer, or its error.
        if let Some(inner) = ["result", "error"].into_iter().find(|wrapper| answer[wrapper].is_object()) {
            answer = answer[inner].take();
        }
        if answer["header"].is_object() {
            return Ok(answer);
        }
        let code = answer["code"].as_i64().or(answer["grpc_code"].as_i64());
        Err(match answer["message"].as_str() {
            Some(why) if code.is_some_and(|code| REFUSALS.contains(&code)) => Failure::Refused(why.into()),
            Some(why) => lost(why),
            None => {
                let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
                lost(&format!(
                    "it answers {} and not as etcd's gateway does: {}",
                    response.status(),
                    start.trim()
                ))
            }
        })
    }
}
