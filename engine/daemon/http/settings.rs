//! `http:` in `station.yaml`.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};

use airlogic_core::files::{Content, Fault, Faults, Fields, Node, Secret};

pub const DEFAULT_LISTEN: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 8093));

#[derive(Clone)]
pub struct Settings {
    /// None for `http: false`.
    pub listen: Option<SocketAddr>,
    pub token: Option<Secret>,
    pub read_token: Option<Secret>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { listen: Some(DEFAULT_LISTEN), token: None, read_token: None }
    }
}

impl Settings {
    pub fn read(station: &mut Fields<'_>, faults: &mut Faults) -> Self {
        station.get("http").and_then(|node| Self::read_node(node, faults)).unwrap_or_default()
    }

    fn read_node(node: &Node, faults: &mut Faults) -> Option<Self> {
        if matches!(node.content, Content::Scalar { .. }) {
            let is_on = node.boolean().map_err(|_| {
                node.error("expected `false` or settings")
                    .help("write `http: { listen: \"127.0.0.1:8093\" }`")
            });
            return Some(Self { listen: faults.take(is_on)?.then_some(DEFAULT_LISTEN), ..Self::default() });
        }
        let mut fields = faults.take(node.fields())?;
        let has_token = fields.has("token");
        let listen = fields.optional("listen", faults, |node| read_listen(node, has_token));
        let token = fields.optional("token", faults, read_token);
        let read_token = fields.optional("read_token", faults, |node| match read_token(node)? {
            _ if !has_token => Err(node.error("`read_token` needs a `token`, or anyone could write")),
            same if Some(&same) == token.as_ref() => Err(node.error("`read_token` must differ from `token`")),
            secret => Ok(secret),
        });
        fields.finish(faults);
        Some(Self { listen: listen.or(Some(DEFAULT_LISTEN)), token, read_token })
    }
}

fn read_listen(node: &Node, has_token: bool) -> Result<SocketAddr, Fault> {
    let address: SocketAddr = node.text()?.replace("localhost:", "127.0.0.1:").parse().map_err(|_| {
        node.error("expected an IP address and a port")
            .help("write \"127.0.0.1:8093\" for this machine only, or \"0.0.0.0:8093\" for the network")
    })?;
    if !has_token && !address.ip().to_canonical().is_loopback() {
        return Err(node
            .error("listening beyond loopback needs a token, or anyone could change what is on air")
            .help("add `token: { env: AIRLOGIC_TOKEN }`"));
    }
    Ok(address)
}

fn read_token(node: &Node) -> Result<Secret, Fault> {
    if let Ok(text) = node.text() {
        check_token(text).map_err(|why| node.error(why))?;
    }
    Secret::read(node)
}

/// A token has to fit in a header, and an empty one would let anyone in.
pub fn check_token(token: &str) -> Result<(), &'static str> {
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err("a token is one or more ASCII letters, digits and punctuation marks, with no spaces");
    }
    Ok(())
}
