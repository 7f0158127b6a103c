//! The dashboard, in a real browser. The steps are in `tests/browser/dashboard.js`.

use std::process::Command;

use super::{DEVICES, RULES, Station};
use crate::support::{Folder, finish};

#[test]
#[ignore = "needs Chromium, Node.js, and `npm ci` in tests/browser"]
fn the_dashboard_shows_a_failover_a_take_a_bad_reload_and_a_lost_engine() {
    let settings = format!("{DEVICES}http: {{ token: sesame-write, read_token: sesame-read }}\n");
    // Long enough for a busy browser to see the countdown.
    let rules = RULES.replace("200ms", "8s");
    let station =
        Station::start_in(Folder::with(&[("station.yaml", &settings), ("rules/main.yaml", &rules)]), &[]);
    let browser = finish(
        Command::new("node")
            .args(["tests/browser/dashboard.js", &format!("http://{}", station.address)])
            .arg(station.folder.path())
            .arg(station.engine.id().to_string())
            .current_dir(env!("CARGO_MANIFEST_DIR")),
    );
    assert_eq!((browser.status, browser.stdout.trim()), (0, "all steps passed"), "{}", browser.stderr);
}
