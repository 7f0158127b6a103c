//! The group's alarms, worked out from its state and the time.

use std::collections::BTreeMap;
use std::time::Duration;

use airlogic_core::Moment;

use super::election::Role;
use super::report::Report;

/// Long enough to restart a machine's engine, or to copy new rules to the next one.
const GRACE: Duration = Duration::from_secs(60);
/// A takeover is an event, so its alarm clears by itself.
const TAKEOVER_STANDS: Duration = Duration::from_secs(60);

pub const KINDS: [&str; 4] = ["no_quorum", "takeover", "no_standby", "engines_differ"];

#[derive(Default)]
pub struct Alarms {
    /// Only the first cause is told, since an alarm whose text changes is sent again.
    first_failure: Option<String>,
    takeover: Option<(Moment, String)>,
    /// Since when each of those that have a grace has been so.
    since: BTreeMap<&'static str, Moment>,
}

impl Alarms {
    pub fn note_round(&mut self, failure: Option<String>) {
        self.first_failure = failure.map(|latest| self.first_failure.take().unwrap_or(latest));
    }

    pub fn note_takeover(&mut self, now: Moment, text: String) {
        self.takeover = Some((now, text));
    }

    /// The text of each of [`KINDS`].
    pub fn texts(&mut self, now: Moment, report: &Report) -> [Option<String>; 4] {
        let Report { group, own, .. } = report;
        let name = &own.card.name;
        let no_quorum = self.first_failure.as_ref().filter(|_| !report.has_quorum).map(|why| {
            let outcome =
                if own.role == Role::Alone { "acts without a lease" } else { "may not act without one" };
            format!("{name} has no quorum of etcd for {group}, and {outcome}: {why}")
        });
        self.takeover.take_if(|(at, _)| now.since(*at) >= TAKEOVER_STANDS);
        let no_standby = (report.has_quorum && report.others.is_empty())
            .then(|| format!("{name} has no standby in {group}"));
        let differ = (!report.warnings.is_empty()).then(|| report.warnings.join("; "));
        [
            no_quorum,
            self.takeover.as_ref().map(|(_, text)| text.clone()),
            self.after_grace(now, "no_standby", no_standby),
            self.after_grace(now, "engines_differ", differ),
        ]
    }

    fn after_grace(&mut self, now: Moment, kind: &'static str, text: Option<String>) -> Option<String> {
        if text.is_none() {
            self.since.remove(kind);
        }
        text.filter(|_| now.since(*self.since.entry(kind).or_insert(now)) >= GRACE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::standby::report::{Card, Peer};

    #[test]
    fn lasting_troubles_are_raised_after_a_minute_and_a_takeover_clears_after_one() {
        let at = |seconds| Moment::START + Duration::from_secs(seconds);
        let own = Peer { card: Card { name: "a".into(), ..Card::default() }, role: Role::Holder };
        let mut report = Report {
            group: "g".into(),
            own: own.clone(),
            has_quorum: true,
            others: vec![],
            warnings: vec![],
        };
        let mut alarms = Alarms::default();
        alarms.note_takeover(at(0), "a took over".into());
        let mut standing = |seconds, report: &Report| -> Vec<_> {
            alarms.texts(at(seconds), report).into_iter().flatten().collect()
        };
        assert_eq!(standing(0, &report), ["a took over"]);
        assert_eq!(standing(60, &report), ["a has no standby in g"]);
        (report.others, report.warnings) = (vec![own], vec!["they differ".into()]);
        assert!(standing(61, &report).is_empty() && standing(120, &report).is_empty());
        assert_eq!(standing(121, &report), ["they differ"]);
    }
}
