//! Trouble with the `state` folder.

use std::fs;

use rusqlite::Connection;

use super::state::wait_until_stored;
use crate::support::namespace::{in_namespace, run_tool};
use crate::support::node::Node;
use crate::support::{Folder, Process};

const COUNTER: &str = "
vars: { n: 0 }
rules:
  count: { when: node.gpi1.pin1, do: [{ set: { vars.n: vars.n + 1 } }, { log: 'n=${vars.n}' }] }";

#[track_caller]
fn count_to(number: u32, node: &Node, engine: &mut Process) {
    node.press(1, 1);
    engine.wait_for(&format!("count: n={number}"));
}

/// A stopped station that has counted to one.
fn used_station(node: &Node) -> Folder {
    let folder = Folder::station(&[node.device("node", "")], COUNTER);
    let mut engine = folder.run_with(node);
    count_to(1, node, &mut engine);
    engine.stop();
    folder
}

/// Moves the log into the file, and sets the format.
fn set_format(folder: &Folder, format: u32) {
    Connection::open(folder.join("state/state.db"))
        .unwrap()
        .pragma_update(None, "user_version", format)
        .unwrap();
}

#[test]
fn a_second_engine_is_refused() {
    let node = Node::start();
    let folder = Folder::station(&[node.device("node", "")], COUNTER);
    let mut engine = folder.run_with(&node);
    folder.assert_second_engine_is_refused();
    count_to(1, &node, &mut engine);
    assert_eq!(node.unit().connections, 1);
}

#[test]
fn a_newer_format_is_refused_and_left_as_it_is() {
    let node = Node::start();
    let folder = used_station(&node);
    set_format(&folder, 2);
    let before = fs::read(folder.join("state/state.db")).unwrap();
    let run = folder.airlogic(&["run"]);
    assert!(run.status == 1 && run.stderr.contains("it has format 2"), "{run:#?}");
    assert!(fs::read(folder.join("state/state.db")).unwrap() == before);
}

#[test]
fn a_damaged_database_is_set_aside_and_the_rules_run() {
    let node = Node::start();
    let folder = used_station(&node);
    let harms: [fn(&mut Vec<u8>); 3] =
        [|file| file.fill(b'x'), |file| file[4096..].fill(0xff), |file| file.truncate(4096)];
    let mut damaged = Vec::new();
    for harm in harms {
        set_format(&folder, 1);
        let mut file = fs::read(folder.join("state/state.db")).unwrap();
        harm(&mut file);
        folder.write("state/state.db", &file);
        damaged.push(file);
        let mut engine = folder.run_with(&node);
        engine.wait_for("alarm: started without the stored state");
        count_to(1, &node, &mut engine);
        engine.stop();
    }
    let files = fs::read_dir(folder.join("state")).unwrap();
    let kept: Vec<_> = files.map(|file| fs::read(file.unwrap().path()).unwrap_or_default()).collect();
    assert!(damaged.iter().all(|file| kept.contains(file)));
    count_to(2, &node, &mut folder.run_with(&node));
}

#[test]
fn a_state_folder_that_is_deleted_is_made_again() {
    let node = Node::start();
    let folder = used_station(&node);
    let mut engine = folder.run_with(&node);
    wait_until_stored(&folder, "engine", "true");
    fs::rename(folder.join("state"), folder.join("gone")).unwrap();
    fs::remove_dir_all(folder.join("gone")).ok();
    engine.stop();
    count_to(2, &node, &mut folder.run_with(&node));
}

#[test]
fn timed_rules_run_without_a_place_for_state_and_it_is_stored_once_there_is_one() {
    let node = Node::start();
    let rules = format!("{COUNTER}\n  tick: {{ cron: '* * * * * *', do: {{ log: on time }} }}");
    let folder = Folder::station(&[node.device("node", "")], &rules);
    folder.write("state", "a file is in the way");
    let mut engine = folder.run_with(&node);
    engine.wait_for("alarm: the state cannot be stored");
    engine.wait_for("tick: on time");
    count_to(1, &node, &mut engine);
    fs::remove_file(folder.join("state")).unwrap();
    wait_until_stored(&folder, "point/vars.n", "{\"int\":1}");
    folder.assert_second_engine_is_refused();
}

#[test]
#[ignore = "needs a mount namespace, for a small disk of its own"]
fn a_full_disk_raises_an_alarm_and_loses_nothing_once_there_is_room() {
    in_namespace(
        "unattended::storage::a_full_disk_raises_an_alarm_and_loses_nothing_once_there_is_room",
        || {
            let node = Node::start();
            let folder = Folder::station(&[node.device("node", "")], COUNTER);
            fs::create_dir(folder.join("state")).unwrap();
            run_tool(&format!("mount -t tmpfs -o size=4m tmpfs {}", folder.join("state").display()));
            let fill = || fs::write(folder.join("state/ballast"), vec![1; 4 << 20]).unwrap_err();
            let alarm = "alarm: the state cannot be stored";
            let recover = |number: u32, mut engine: Process| {
                engine.wait_for_all(&[alarm]);
                fs::remove_file(folder.join("state/ballast")).unwrap();
                while !engine.wait_for("alarm cleared").contains("the state cannot be stored") {}
                engine.kill();
                wait_until_stored(&folder, "point/vars.n", &format!("{{\"int\":{number}}}"));
            };

            let mut engine = folder.run_with(&node);
            wait_until_stored(&folder, "engine", "true");
            fill();
            count_to(1, &node, &mut engine);
            recover(1, engine);

            // Full from the start, and with no log or shared memory left over.
            set_format(&folder, 1);
            fill();
            let mut engine = folder.run_with(&node);
            count_to(2, &node, &mut engine);
            recover(2, engine);
            run_tool(&format!("umount {}", folder.join("state").display()));
        },
    );
}
