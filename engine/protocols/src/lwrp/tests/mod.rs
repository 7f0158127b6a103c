mod audio;
mod codec;
mod gpio;
mod rows;
mod session;
mod simulator;

use airlogic_core::Value;
use airlogic_core::device::Report;

use crate::rig::{Rig, values};

const VERSION: &str = "VER LWRP:1.4.2 DEVN:\"LiveIO\" SYSV:1.1.1 NSRC:8 NDST:8 NGPI:8 NGPO:8\n";

fn settings(more: &str) -> String {
    format!("host: 192.0.2.10\n{more}")
}

/// A session whose login has been answered, and whose first questions have not.
fn greeted(more: &str, watched: &[&str]) -> Rig {
    let mut rig = Rig::new("lwrp", &settings(more), watched);
    answer(&mut rig, "");
    rig
}

fn simulated(more: &str, watched: &[&str]) -> Rig {
    Rig::simulated("lwrp", &settings(more), watched)
}

/// The unit says `lines`, and then answers each `VER` sent so far. Gives the other lines that were sent.
fn answer(rig: &mut Rig, lines: &str) -> Vec<String> {
    let (marks, others): (Vec<_>, _) = rig.sent_lines().into_iter().partition(|line| line == "VER");
    rig.hear(format!("{lines}\n{}", VERSION.repeat(marks.len())));
    others
}

fn refusals(rig: &Rig) -> Vec<&Report> {
    rig.reports.iter().filter(|report| matches!(report, Report::Refused(..))).collect()
}

#[track_caller]
fn assert_complaint(rig: &Rig, part: &str) {
    let complaints = rig.complaints();
    assert!(complaints.iter().any(|text| text.contains(part)), "no {part:?} in {complaints:?}");
}
