//! `standby:` in `station.yaml`.

use std::time::Duration;

use airlogic_core::device::Tls;
use airlogic_core::files::{Fault, Faults, Fields, Node, Secret};
use airlogic_logic::web::parse_url;
use reqwest::Url;

const DEFAULT_LEASE: Duration = Duration::from_secs(3);
/// etcd grants no shorter lease, and a longer one would be a long silence.
const LEASE_SECONDS: std::ops::RangeInclusive<u64> = 2..=300;
const MAX_NAME_BYTES: usize = 64;

#[derive(Clone, PartialEq)]
pub struct Settings {
    pub access: Access,
    pub group: String,
    pub lease: Duration,
    /// `without_quorum: act`.
    pub may_act_alone: bool,
    pub name: Option<String>,
    pub advertise: Option<String>,
    /// The digest of the rules that were loaded with these settings.
    pub rules: String,
}

/// How to reach etcd.
#[derive(Clone, PartialEq)]
pub struct Access {
    pub endpoints: Vec<Url>,
    pub tls: Tls,
    pub login: Option<(String, Secret)>,
}

impl Settings {
    pub fn read(station: &mut Fields<'_>, faults: &mut Faults) -> Option<Self> {
        let mut fields = faults.take(station.get("standby")?.fields())?;
        let access = Access::read(&mut fields, faults);
        let group = fields.required("group", faults, read_name);
        let lease = fields.optional("lease", faults, read_lease).unwrap_or(DEFAULT_LEASE);
        let may_act_alone = fields
            .optional("without_quorum", faults, |node| node.choice(&[("wait", false), ("act", true)]))
            .unwrap_or(false);
        let name = fields.optional("name", faults, read_name);
        let advertise = fields.optional("advertise", faults, |node| {
            node.parse(parse_url).map(|url| url.as_str().trim_end_matches('/').to_owned())
        });
        fields.finish(faults);
        Some(Self { access, group: group?, lease, may_act_alone, name, advertise, rules: String::new() })
    }
}

impl Access {
    fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let listed = fields.required("etcd", faults, |node| match node.items() {
            [] => Err(node.error("list etcd's members, as in `etcd: [\"http://192.0.2.5:2379\"]`")),
            items => Ok(items),
        });
        let tls = Tls::read(fields, faults);
        let user = fields.optional("user", faults, Node::text).map(str::to_owned);
        let login = user.zip(fields.optional("password", faults, Secret::read));
        if fields.has("user") != fields.has("password") {
            faults.add(fields.node().error("`user:` and `password:` go together"));
        }
        let endpoints = (listed.unwrap_or_default().iter())
            .filter_map(|node| faults.take(read_endpoint(node, tls.is_some())))
            .collect();
        Self { endpoints, tls: tls.unwrap_or_default(), login }
    }
}

fn read_endpoint(node: &Node, has_tls: bool) -> Result<Url, Fault> {
    let url = node.parse(parse_url)?;
    if url.as_str().trim_end_matches('/') != url.origin().ascii_serialization() {
        return Err(node
            .error("a member of etcd has only a scheme, a host and a port")
            .help("write it like `http://192.0.2.5:2379`; a login goes in `user:` and `password:`"));
    }
    if has_tls && url.scheme() != "https" {
        return Err(node.error("with `tls:`, this must start with https://"));
    }
    Ok(url)
}

fn read_name(node: &Node) -> Result<String, Fault> {
    let name = node.text()?;
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    if !is_plain || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
        return Err(node.error(format!("this is 1 to {MAX_NAME_BYTES} letters, digits, `-`, `_` and `.`")));
    }
    Ok(name.to_owned())
}

fn read_lease(node: &Node) -> Result<Duration, Fault> {
    let lease = node.duration()?;
    if lease.subsec_nanos() != 0 || !LEASE_SECONDS.contains(&lease.as_secs()) {
        let (least, most) = LEASE_SECONDS.into_inner();
        return Err(node.error(format!("a lease is a whole number of seconds, from {least}s to {most}s")));
    }
    Ok(lease)
}
