//! One request and its answer. No error from here has a secret in it.

use std::error::Error;
use std::path::Path;
use std::time::Duration;

use airlogic_core::units::show_duration;
use airlogic_logic::web::{Request, parse_url};
use jiff::Timestamp;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue, RETRY_AFTER};
use reqwest::{Certificate, Method, Response, StatusCode, Url};
use tokio::time::{Instant, timeout, timeout_at};

use super::{client_for, is_loopback, read_body, read_trusted, root_cause};

/// A reply's body is of no use to us, but some gear gives up on a command if it is hung up on.
const MAX_REPLY_BYTES: usize = 64 << 10;
const MAX_REPLY_TIME: Duration = Duration::from_millis(250);

/// A request whose secrets have been looked up.
pub struct Exchange {
    method: Method,
    url: Url,
    headers: HeaderMap,
    body: Option<String>,
    trusted: Option<Vec<Certificate>>,
    may_use_proxy: bool,
    timeout: Duration,
    deadline: Instant,
}

/// Why a request came to nothing.
pub struct Setback {
    pub why: String,
    pub status: Option<StatusCode>,
    pub retry_after: Option<Duration>,
}

impl From<String> for Setback {
    fn from(why: String) -> Self {
        Self { why, status: None, retry_after: None }
    }
}

impl Exchange {
    /// Reads the files that the request names. Its time-out runs from `start`.
    pub fn prepare(request: &Request, folder: &Path, start: Instant) -> Result<Self, String> {
        let url = parse_url(&request.url.reveal(folder)?)?;
        let mut headers = HeaderMap::new();
        for (name, value) in &request.headers {
            let unfit = || format!("the header {name} is not one line of text");
            let value =
                HeaderValue::from_bytes(value.reveal(folder)?.trim().as_bytes()).map_err(|_| unfit())?;
            headers
                .try_append(HeaderName::try_from(name).map_err(|_| unfit())?, value)
                .map_err(|_| unfit())?;
        }
        Ok(Self {
            method: request.method.parse().map_err(|_| "the method is not valid")?,
            url,
            headers,
            body: request.body.clone(),
            trusted: read_trusted(folder, request.ca.as_deref())?,
            may_use_proxy: false,
            timeout: request.timeout,
            deadline: start + request.timeout,
        })
    }

    /// Goes through the proxy that the environment names, if any, unless it stays on this machine.
    pub fn through_proxy(self) -> Self {
        Self { may_use_proxy: !is_loopback(self.url.host_str().unwrap_or_default()), ..self }
    }

    /// The scheme, host and port.
    pub fn server(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    /// Makes the request, once. Only a status of 2xx is a success.
    pub async fn send(self) -> Result<(), Setback> {
        let (host, time) = (self.url.host_str().unwrap_or_default().to_owned(), show_duration(self.timeout));
        if Instant::now() >= self.deadline {
            return Err(format!("it had no turn within {time}, and was not sent").into());
        }
        let mut response = timeout_at(self.deadline, self.ask())
            .await
            .map_err(|_| format!("there was no answer within {time}"))?
            .map_err(|error| root_cause(&*error).replace(&host, "(its host)"))?;
        timeout(MAX_REPLY_TIME, read_body(&mut response, MAX_REPLY_BYTES)).await.ok();
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let asked = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok());
        let remark = if status.is_redirection() { ", which is not followed" } else { "" };
        Err(Setback {
            why: format!("the answer was {status}{remark}"),
            status: Some(status),
            retry_after: asked.and_then(|asked| parse_retry_after(asked, Timestamp::now())),
        })
    }

    async fn ask(self) -> Result<Response, Box<dyn Error + Send + Sync>> {
        let reads_disk = self.trusted.is_none() && self.url.scheme() == "https";
        // A client for each request: no connection goes stale, and none ties up gear that serves only one.
        // Some embedded servers know headers in no other spelling than title case.
        let mut builder = client_for(&self.url, self.trusted).http1_title_case_headers();
        if !self.may_use_proxy {
            builder = builder.no_proxy();
        }
        let client =
            if reads_disk { tokio::task::spawn_blocking(|| builder.build()).await? } else { builder.build() };
        let mut request = client?.request(self.method, self.url).headers(self.headers);
        if let Some(body) = self.body {
            request = request.body(body);
        }
        Ok(request.send().await.map_err(reqwest::Error::without_url)?)
    }
}

/// Seconds, or a date.
fn parse_retry_after(text: &str, now: Timestamp) -> Option<Duration> {
    match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => {
            let then = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
            then.duration_since(now).try_into().ok()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let now = "2027-03-01T06:00:00Z".parse().unwrap();
        for (text, millis) in [
            ("120", Some(120_000)),
            ("1.5", Some(1500)),
            ("Mon, 01 Mar 2027 06:01:00 GMT", Some(60_000)),
            ("Mon, 01 Mar 2027 05:00:00 GMT", None),
            ("-1", None),
            ("NaN", None),
            ("1e400", None),
            ("soon", None),
        ] {
            assert_eq!(parse_retry_after(text, now), millis.map(Duration::from_millis), "{text}");
        }
    }
}
