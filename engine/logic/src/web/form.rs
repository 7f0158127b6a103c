//! The keys that describe a request: `method`, `headers`, `body` or `json`, `timeout` and `ca`.

use std::path::PathBuf;
use std::time::Duration;

use airlogic_core::Value;
use airlogic_core::files::{Content, Fault, Faults, Fields, Node, Secret};

use super::address::read_url;
use super::{Escape, Guarded, ReadBlank, Request, Stencil};

const METHODS: [&str; 6] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD"];
const CONTENT_TYPE: &str = "Content-Type";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const TIMEOUTS: std::ops::RangeInclusive<Duration> = Duration::from_millis(10)..=Duration::from_secs(300);
/// Far more than any command to a device. It bounds the memory of the requests that wait.
const MAX_BYTES: usize = 64 << 10;

/// A request with blanks.
pub struct RequestForm<B> {
    method: &'static str,
    url: Guarded<Stencil<B>>,
    headers: Vec<(String, Guarded<Stencil<B>>)>,
    body: Option<Stencil<B>>,
    timeout: Duration,
    ca: Option<PathBuf>,
}

impl<B> RequestForm<B> {
    /// Reads `url` and the keys beside it. `bare_method` is for a request that has no `method` and no body.
    pub fn read(
        url: &Node,
        fields: &mut Fields<'_>,
        bare_method: &'static str,
        read_blank: ReadBlank<'_, B>,
        faults: &mut Faults,
    ) -> Option<Self> {
        let url = faults.take(guarded(url, |node| read_url(node, read_blank)));
        let method = fields.optional("method", faults, |node| node.choice(&METHODS.map(|name| (name, name))));
        let entries = fields.optional("headers", faults, Node::entries).unwrap_or_default();
        let mut headers: Vec<_> =
            entries.iter().filter_map(|entry| faults.take(read_header(entry, read_blank))).collect();
        let content_type = entries.iter().find(|(name, _)| name.key().eq_ignore_ascii_case(CONTENT_TYPE));
        let content_type = content_type.map(|(_, value)| value.text().unwrap_or_default());

        let text = fields.optional("body", faults, |node| read_body(node, content_type, read_blank));
        let json = fields.optional("json", faults, |node| match node.content {
            _ if text.is_some() => Err(node.error("a request has `body:` or `json:`, not both")),
            Content::Map(_) | Content::List(_) => Stencil::read_json(node, read_blank),
            _ => Err(node.error("expected `key: value` pairs or a list").help("write `json: { on: true }`")),
        });
        if content_type.is_none() && (text.is_some() || json.is_some()) {
            let usual = if json.is_some() { "application/json" } else { "text/plain; charset=utf-8" };
            headers.push((CONTENT_TYPE.into(), Guarded::Written(usual.into())));
        }
        let body = text.or(json);
        let timeout = fields.optional("timeout", faults, |node| match node.duration()? {
            timeout if TIMEOUTS.contains(&timeout) => Ok(timeout),
            _ => Err(node.error("a time-out is from 10ms to 5m")),
        });
        let ca = fields.optional("ca", faults, |node| node.text().map(PathBuf::from));
        Some(Self {
            method: method.unwrap_or(if body.is_some() { "POST" } else { bare_method }),
            url: url?,
            headers,
            body,
            timeout: timeout.unwrap_or(DEFAULT_TIMEOUT),
            ca,
        })
    }

    /// The request, with the value of each blank.
    pub fn fill(&self, value_of: &dyn Fn(&B) -> Result<Value, String>) -> Result<Request, String> {
        let mut bytes = 0;
        let mut fill = |stencil: &Stencil<B>| {
            let text = stencil.fill(value_of)?;
            bytes += text.len();
            (bytes <= MAX_BYTES)
                .then_some(text)
                .ok_or_else(|| format!("a request may have at most {} KiB", MAX_BYTES >> 10))
        };
        let body = self.body.as_ref().map(&mut fill).transpose()?;
        let mut fill_guarded = |guarded: &Guarded<Stencil<B>>| match guarded {
            Guarded::Written(stencil) => fill(stencil).map(Guarded::Written),
            Guarded::Kept(secret) => Ok(Guarded::Kept(secret.clone())),
        };
        let url = fill_guarded(&self.url)?;
        if let Guarded::Written(url) = &url {
            super::parse_url(url)?;
        }
        let headers = self.headers.iter().map(|(name, value)| Ok((name.clone(), fill_guarded(value)?)));
        let headers = headers.collect::<Result<_, String>>()?;
        Ok(Request { method: self.method, url, headers, body, timeout: self.timeout, ca: self.ca.clone() })
    }
}

fn guarded<T>(node: &Node, read: impl FnOnce(&Node) -> Result<T, Fault>) -> Result<Guarded<T>, Fault> {
    match node.content {
        Content::Scalar { .. } => read(node).map(Guarded::Written),
        _ => Secret::read(node).map(Guarded::Kept),
    }
}

fn read_header<B>(
    (name, value): &(Node, Node),
    read_blank: ReadBlank<'_, B>,
) -> Result<(String, Guarded<Stencil<B>>), Fault> {
    let is_token = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(c);
    if name.key().is_empty() || !name.key().chars().all(is_token) {
        return Err(name.error("this cannot be a header's name").help("write `Name: value`"));
    }
    if ["content-length", "transfer-encoding"].contains(&&*name.key().to_ascii_lowercase()) {
        return Err(name.error("this header is worked out from the body, and cannot be given"));
    }
    if value.text().is_ok_and(|text| text.contains(char::is_control)) {
        return Err(value.error("a header is one line of text"));
    }
    Ok((name.key().to_owned(), guarded(value, |node| Stencil::read(node, Escape::Line, read_blank))?))
}

fn read_body<B>(
    node: &Node,
    content_type: Option<&str>,
    read_blank: ReadBlank<'_, B>,
) -> Result<Stencil<B>, Fault> {
    let text = node.text().map_err(|fault| fault.help("`body:` is text; for JSON, use `json:`"))?;
    let escape = match content_type.map(str::to_ascii_lowercase) {
        Some(kind) if kind.contains("json") => Escape::JsonText,
        Some(kind) if kind.contains("xml") => Escape::Xml,
        Some(kind) if kind.contains("urlencoded") => Escape::Url,
        None if text.trim_start().starts_with('{') && text.contains("${") => {
            return Err(node
                .error("this looks like JSON, which a quote in a filled-in value would break")
                .help("use `json:`, or give a `Content-Type` header"));
        }
        _ => Escape::None,
    };
    Stencil::read(node, escape, read_blank)
}
