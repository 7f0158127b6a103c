//! What an operator does through the API, as history and replay see it.

use super::Station;
use crate::support::{Folder, assert_has};

#[test]
fn history_by_url_is_what_the_file_has_and_an_operator_replays() {
    let settings = super::DEVICES.replace("UTC", "Asia/Kathmandu");
    let folder = Folder::with(&[("station.yaml", &settings), ("rules/main.yaml", super::RULES)]);
    let mut station = Station::start_in(folder, &["--state", "state"]);
    station.wait_until("node.gpo1.pin1", false);
    station.put("/api/points/vars.armed", true);
    station.wait_until("node.gpo1.pin1", true);

    let search =
        ["history", "--since", "1h", "--kind", "write,operator", "--point", "*", "--text", "to true"];
    let found = station.command(&search).stdout;
    assert_has(&found, &["an operator asks: set vars.armed to true", "lamp sets node.gpo1.pin1 to true"]);
    assert_eq!(found, station.folder.airlogic(&search).stdout);
    let id = found.lines().last().unwrap().split_whitespace().nth(2).unwrap();
    assert_has(&station.command(&["history", "--causes", id]).stdout, &["an operator asks", "lamp sets"]);

    station.engine.stop();
    let replay = || station.folder.airlogic(&["replay", "--tolerance", "20s"]).stdout;
    assert_has(&replay(), &["no difference"]);
    station.folder.write("rules/main.yaml", super::RULES.replace("pin1: vars.armed", "pin1: false"));
    assert_has(&replay(), &["dropped  lamp sets node.gpo1.pin1 to true", "0 added, 1 dropped, 0 moved"]);
}
