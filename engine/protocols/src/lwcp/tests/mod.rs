mod codec;
mod console;
mod failures;
mod multicast;
mod noise;
mod points;
mod simulator;
mod sources;

use airlogic_core::Value;
use airlogic_core::device::Report;

use crate::rig::Rig;

const HOST: &str = "host: 192.0.2.20\n";

/// A session that is online, with a console that the test plays.
fn online(settings: &str, watched: &[&str]) -> Rig {
    let mut rig = Rig::new("lwcp", &format!("{HOST}{settings}"), watched);
    say(&mut rig, "INDI supv state=WORKING");
    rig
}

fn simulated(settings: &str, watched: &[&str]) -> Rig {
    Rig::simulated("lwcp", &format!("{HOST}{settings}"), watched)
}

fn say(rig: &mut Rig, line: &str) {
    rig.hear(format!("{line}\r\n"));
}

/// The lines sent since the last look, without their transaction ids.
fn requests(rig: &mut Rig) -> Vec<String> {
    rig.sent_lines().iter().map(|line| line.split(" $TRXI").next().unwrap().to_owned()).collect()
}

/// The `$TRXI=…` of the line, sent since the last look, that starts so.
fn tag_of(rig: &mut Rig, start: &str) -> String {
    let line = rig.sent_lines().into_iter().find(|line| line.starts_with(start)).unwrap();
    line.rsplit(' ').next().unwrap().to_owned()
}

/// Lets a console that answers only probes ignore all else for long enough.
fn ignore_requests(rig: &mut Rig) {
    rig.wait(2000);
    say(rig, "INDI supv state=WORKING");
    rig.wait(1000);
}

fn refusals(rig: &Rig) -> Vec<&str> {
    let reasons = rig.reports.iter().filter_map(|report| match report {
        Report::Refused(_, why) => Some(why.as_str()),
        _ => None,
    });
    reasons.collect()
}

#[track_caller]
fn expect(rig: &Rig, point: &str, value: impl Into<Value>) {
    assert_eq!(rig.value(point), Some(value.into()), "{point}");
}

#[track_caller]
fn expect_changes<T: Into<Value>>(rig: &Rig, point: &str, values: impl IntoIterator<Item = T>) {
    assert_eq!(rig.changes(point), values.into_iter().map(Into::into).collect::<Vec<_>>(), "{point}");
}

#[track_caller]
fn expect_complaint(rig: &Rig, part: &str) {
    let complaints = rig.complaints();
    assert!(matches!(complaints.as_slice(), [only] if only.contains(part)), "{complaints:?}");
}

#[track_caller]
fn expect_no_complaint(rig: &Rig) {
    assert_eq!(rig.complaints(), [""; 0]);
}
