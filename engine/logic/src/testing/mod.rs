//! Rule tests: `tests/*.yaml`, played on a [`Bench`].

mod bench;
mod play;
mod read;

use std::collections::BTreeSet;
use std::sync::Arc;

use airlogic_core::files::{Fault, Faults, Span};

pub use bench::Bench;

use crate::load::Files;
use crate::station::Station;

/// How a station's tests went.
#[derive(Debug)]
pub struct TestReport {
    /// In the order of the files.
    pub results: Vec<TestResult>,
    /// The rules that no test made fire.
    pub untested: Vec<Arc<str>>,
}

/// How one test went.
#[derive(Debug)]
pub struct TestResult {
    /// Its name.
    pub name: String,
    /// Where it stands.
    pub span: Span,
    /// The first step that failed, if any.
    pub failure: Option<Failure>,
}

/// A step that failed.
#[derive(Debug)]
pub struct Failure {
    /// The step, what was expected, and what happened.
    pub fault: Fault,
    /// The last things that happened before it, each with its station time.
    pub trace: Vec<String>,
}

/// Runs the tests whose names contain `filter`, unless a test file has faults.
pub fn run_tests(station: &Arc<Station>, files: &Files, filter: &str) -> Result<TestReport, Box<Faults>> {
    let tests = read::read_tests(station, files)?;
    let mut acted = BTreeSet::new();
    let run = |test: read::Test| TestResult {
        failure: play::play(station, &test, &mut acted).err(),
        name: test.name,
        span: test.span,
    };
    let results = tests.into_iter().filter(|test| test.name.contains(filter)).map(run).collect();
    let untested =
        station.rules.iter().map(|rule| rule.name.clone()).filter(|name| !acted.contains(name)).collect();
    Ok(TestReport { results, untested })
}

/// The faults in a station's test files.
pub fn check_tests(station: &Station, files: &Files) -> Faults {
    read::read_tests(station, files).err().map(|faults| *faults).unwrap_or_default()
}
