//! URLs. No complaint here quotes one, since it may be a secret.

use airlogic_core::files::{Fault, Node};
use url::{Host, Url};

use super::{Escape, ReadBlank, Stencil};

/// Reads an `http` or `https` URL, refusing one that would lead somewhere other than it seems to.
pub fn parse_url(text: &str) -> Result<Url, String> {
    let text = text.trim();
    let rest = text
        .split_once("://")
        .filter(|(scheme, _)| matches!(&*scheme.to_ascii_lowercase(), "http" | "https"))
        .map(|(_, rest)| rest)
        .ok_or("a URL starts with http:// or https://")?;
    let url = Url::parse(text).map_err(|error| format!("the URL is not valid: {error}"))?;
    // `192.0.2.010` is read as octal, and would reach another unit.
    if let Some(Host::Ipv4(address)) = url.host()
        && !rest.contains(&address.to_string())
    {
        return Err("write the URL's address as four numbers, with no leading zeros".into());
    }
    // Escaping does not help here: a filled-in `..` leads to the folder above in any spelling.
    let path = rest.split(['?', '#']).next().unwrap_or_default();
    if path.split('/').any(|step| matches!(step, "." | "..")) {
        return Err("the URL's path may not have `.` or `..` as a step".into());
    }
    Ok(url)
}

pub(super) fn read_url<B>(node: &Node, read_blank: ReadBlank<'_, B>) -> Result<Stencil<B>, Fault> {
    if let Some((fixed, _)) = node.text()?.split_once("${")
        && !fixed.split_once("://").is_some_and(|(_, rest)| rest.contains(['/', '?']))
    {
        return Err(node
            .error("`${…}` may stand in a URL's path and query, but not in its host")
            .help("so that no value can send a request, and its secrets, elsewhere"));
    }
    let stencil = Stencil::read(node, Escape::Url, read_blank)?;
    let sample = stencil.fill(&|_| Ok("x".into()));
    sample.and_then(|sample| parse_url(&sample)).map_err(|why| node.error(why))?;
    Ok(stencil)
}
