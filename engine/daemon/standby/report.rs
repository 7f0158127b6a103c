//! What the engines tell of themselves, and what `status` makes of it.

use std::hash::Hasher;

use airlogic_logic::{Files, Part, Station};
use fnv::FnvHasher;
use serde::{Deserialize, Serialize};

use super::election::{Election, Role};
use super::etcd::Sight;

/// What an engine shows the others. Add fields with defaults; never rename or reuse one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Card {
    pub name: String,
    /// Of its API and dashboard.
    pub address: Option<String>,
    pub version: String,
    /// The same for the same rules and scripts.
    pub rules: String,
    pub may_act_alone: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Peer {
    #[serde(flatten)]
    pub card: Card,
    pub role: Role,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub group: String,
    /// This engine.
    #[serde(flatten)]
    pub own: Peer,
    pub has_quorum: bool,
    /// None is known without a quorum.
    pub others: Vec<Peer>,
    pub warnings: Vec<String>,
}

impl Report {
    pub(super) fn new(group: &str, card: &Card, election: &Election, sight: &Sight) -> Self {
        let has_quorum = !election.is_cut_off();
        let others = sight.engines.iter().filter(|(lease, _)| has_quorum && !election.owns(*lease));
        let peer = |(lease, card): &(_, Card)| Peer {
            card: card.clone(),
            role: if sight.holder == Some(*lease) { Role::Holder } else { Role::Standby },
        };
        let role = if election.should_act() { election.role() } else { Role::Standby };
        let mut others: Vec<_> = others.map(peer).collect();
        others.sort_by(|a, b| a.card.name.cmp(&b.card.name));
        let warnings = warnings(card, &others);
        Self { group: group.into(), own: Peer { card: card.clone(), role }, has_quorum, others, warnings }
    }

    /// This one first.
    pub fn engines(&self) -> impl Iterator<Item = &Peer> {
        std::iter::once(&self.own).chain(&self.others)
    }

    /// The holder, if it is another engine.
    pub fn holder(&self) -> Option<&Card> {
        self.others.iter().find(|peer| peer.role == Role::Holder).map(|peer| &peer.card)
    }

    /// Why this engine takes no orders, if it takes none.
    pub fn refusal(&self) -> Option<String> {
        let holder = match self.holder() {
            Some(Card { name, address: Some(address), .. }) => format!("the holder is {name}, at {address}"),
            Some(Card { name, .. }) => format!("the holder is {name}, which gives no address"),
            None if self.has_quorum => "no engine holds the lease just now".into(),
            None => "without etcd it cannot tell which engine is the holder".into(),
        };
        (self.own.role == Role::Standby).then(|| format!("{} is a standby: {holder}", self.own.card.name))
    }
}

fn warnings(own: &Card, others: &[Peer]) -> Vec<String> {
    let of_pair = |Peer { card: other, .. }: &Peer| {
        let both = format!("{} and {}", own.name, other.name);
        let differ = (other.rules != own.rules).then(|| format!("{both} have different rules"));
        let rivals = (other.may_act_alone && own.may_act_alone)
            .then(|| format!("{both} both have `without_quorum: act`, so both would act"));
        differ.into_iter().chain(rivals)
    };
    others.iter().flat_map(of_pair).collect()
}

/// Covers the rules, the scripts, the zone and the devices' names. The rest of `station.yaml` may
/// well differ between machines, as may line ends.
pub fn digest_of_rules(files: &Files, station: &Station) -> String {
    let mut digest = FnvHasher::default();
    let mut add = |bytes: &[u8]| {
        bytes.split(|byte| *byte == b'\r').for_each(|piece| digest.write(piece));
        digest.write(&[0]);
    };
    for (path, contents) in files.iter() {
        if matches!(Part::of(path), Some(Part::Rules | Part::Script)) {
            add(path.as_bytes());
            add(contents);
        }
    }
    add(station.zone().iana_name().unwrap_or_default().as_bytes());
    station.units().for_each(|(_, unit)| add(unit.name.as_bytes()));
    format!("{:016x}", digest.finish())
}
