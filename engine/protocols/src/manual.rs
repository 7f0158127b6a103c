//! Keeps the tables of points in `docs/drivers/` equal to the catalogues.

use std::fmt::Write;
use std::path::Path;

use airlogic_core::device::{Access, Catalogue, Flow};

use crate::{DRIVERS, rig};

fn table(catalogue: &Catalogue) -> String {
    let mut table =
        String::from("| point | numbers | type | access | meaning |\n| --- | --- | --- | --- | --- |\n");
    for (_, entry) in catalogue.entries() {
        let ranges: Vec<_> =
            entry.ranges().iter().map(|range| format!("{}-{}", range.start(), range.end())).collect();
        let access = match entry.access {
            Access::Read => "read",
            Access::ReadWrite => "read, write",
            Access::Write => "write",
        };
        let flow = if entry.flow == Flow::Messages { " (messages)" } else { "" };
        let (label, ranges) = (entry.label(), ranges.join(", "));
        writeln!(table, "| `{label}` | {ranges} | {}{flow} | {access} | {} |", entry.kind, entry.about)
            .unwrap();
    }
    table
}

#[test]
fn each_drivers_page_lists_its_points() {
    for driver in DRIVERS {
        let device = rig::configure(driver.name, "host: 192.0.2.1")
            .or_else(|_| rig::configure(driver.name, "{}"))
            .or_else(|_| rig::configure(driver.name, "listen: 9000"))
            .unwrap();
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../docs/drivers/{}.md", driver.name));
        let page = std::fs::read_to_string(&path).unwrap();
        if device.catalogue().entries().next().is_none() {
            // All its points are the user's own.
            continue;
        }
        let (before, rest) = page.split_once("<!-- points -->\n").unwrap();
        let (_, after) = rest.split_once("<!-- /points -->").unwrap();
        let fresh = format!("{before}<!-- points -->\n{}<!-- /points -->{after}", table(device.catalogue()));
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(&path, &fresh).unwrap();
        } else {
            assert!(page == fresh, "{} is out of date: run `UPDATE_DOCS=1 cargo test`", path.display());
        }
    }
}
