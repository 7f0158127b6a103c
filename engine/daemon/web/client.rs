//! What all of our HTTP clients share: those of actions and webhooks, of etcd, and of the commands.

use std::error::Error;
use std::net::IpAddr;
use std::path::Path;

use reqwest::{Certificate, Client, ClientBuilder, Response, Url};

use crate::pem::read_certificates;

/// A client for this URL, which asks once and trusts only `trusted`, or with none, the system's
/// authorities. Those are read from disk when it is built.
pub fn client_for(url: &Url, trusted: Option<Vec<Certificate>>) -> ClientBuilder {
    let builder = Client::builder()
        .user_agent(concat!("airlogic/", env!("CARGO_PKG_VERSION")))
        // A redirect could take the headers elsewhere, or turn a POST into a GET that seems to succeed.
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never());
    // Plain HTTP must work on a system that has no certificates.
    match trusted.or_else(|| (url.scheme() == "http").then(Vec::new)) {
        Some(trusted) => builder.tls_certs_only(trusted),
        None => builder,
    }
}

/// Reads the file that a `ca:` names, for [`client_for`].
pub fn read_trusted(folder: &Path, ca: Option<&Path>) -> Result<Option<Vec<Certificate>>, String> {
    ca.map(|ca| read_certificates(folder, ca, |der| Certificate::from_der(der).ok())).transpose()
}

/// Reads a body, and gives up on one that is longer than `most` bytes.
pub async fn read_body(response: &mut Response, most: usize) -> Result<Vec<u8>, String> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(|error| root_cause(&error))? {
        if body.len() + chunk.len() > most {
            return Err("its answer is too long".into());
        }
        body.extend(chunk);
    }
    Ok(body)
}

/// The innermost cause, since reqwest's own message says only that the request failed.
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error).to_string()
}

/// Whether a host's name or address plainly means this machine.
pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.to_canonical().is_loopback())
}
