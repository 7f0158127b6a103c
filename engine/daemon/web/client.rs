//! What all of our HTTP clients share: those of actions and webhooks, of etcd, and of the commands.

use std::error::Error;
use std::net::IpAddr;
use std::path::Path;

use reqwest::{Certificate, Client, ClientBuilder, Response, Url};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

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
    ca.map(|ca| read_ca(folder, ca, |der| Certificate::from_der(der).ok())).transpose()
}

/// Reads the file that a `ca:` names, as certificates of any library's type.
pub fn read_ca<T>(folder: &Path, ca: &Path, from_der: fn(&[u8]) -> Option<T>) -> Result<Vec<T>, String> {
    let shown = ca.display();
    let pem = std::fs::read(folder.join(ca)).map_err(|error| format!("cannot read {shown}: {error}"))?;
    let all: Option<Vec<T>> = CertificateDer::pem_slice_iter(&pem).map(|der| from_der(&der.ok()?)).collect();
    all.filter(|all| !all.is_empty()).ok_or_else(|| format!("{shown} has no certificate in PEM form"))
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
