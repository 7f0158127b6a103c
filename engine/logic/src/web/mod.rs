//! HTTP requests as the files describe them, for the `http` action and for webhooks. Sending them
//! is the daemon's job.

mod address;
mod form;
mod stencil;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use airlogic_core::files::Secret;
use url::Position;

pub use address::parse_url;
pub use form::RequestForm;
pub use stencil::{Escape, ReadBlank, Stencil};

/// A request with its blanks filled in.
pub struct Request {
    /// In capitals.
    pub method: &'static str,
    /// See [`parse_url`].
    pub url: Guarded,
    /// With `Content-Type`, if there is a body.
    pub headers: Vec<(String, Guarded)>,
    /// What is sent.
    pub body: Option<String>,
    /// For the whole exchange.
    pub timeout: Duration,
    /// A PEM file of the certificates to trust, in place of the system's.
    pub ca: Option<PathBuf>,
}

/// Text that is not for showing, and may still have to be looked up.
pub enum Guarded<T = String> {
    /// It stands in the file.
    Written(T),
    /// It is kept elsewhere.
    Kept(Secret),
}

impl Guarded {
    /// The text itself. A relative path starts from the station's `folder`.
    pub fn reveal(&self, folder: &Path) -> Result<String, String> {
        match self {
            Self::Written(text) => Ok(text.clone()),
            Self::Kept(secret) => secret.reveal(folder),
        }
    }
}

impl Request {
    /// The method, the URL and the body, as a rule test sees them.
    pub(crate) fn in_full(&self) -> String {
        let body = self.body.as_ref().map(|body| format!(" {body}")).unwrap_or_default();
        format!("{} {}{body}", self.method, self.url_up_to(Position::AfterQuery))
    }

    /// Never with a user or password.
    fn url_up_to(&self, end: Position) -> String {
        match &self.url {
            Guarded::Written(text) if let Ok(url) = parse_url(text) => {
                format!("{}://{}", url.scheme(), &url[Position::BeforeHost..end])
            }
            _ => "(a secret URL)".to_owned(),
        }
    }
}

/// The method, host and path. Any other part may hold a secret.
impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.method, self.url_up_to(Position::AfterPath))
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Request({})", self.method)
    }
}
