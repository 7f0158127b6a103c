//! What a new user does first.

use crate::support::{Folder, Process, Sim, airlogic, assert_has};

#[test]
fn the_demo_plays_its_whole_story_far_from_the_checkout() {
    let demo = Folder::with(&[]).airlogic(&["demo", "--once"]);
    assert_eq!(demo.status, 0, "{demo:#?}");
    for effect in [
        "mic_on_button sets console.fader1.on to true",
        "on_air_lamp sets node.gpo1.pin1 to true",
        "studio_to_rack sets rack.gpo1.pin3 to true",
        "air_chain sets node.dst1.source to 102",
        "air_chain sets node.dst1.source to 101",
        "duck_for_paging sets mixer.ch2.gain to -20",
        "scripts/cues.rhai: a break of 1 s begins",
        "dayparts sets mixer.snapshot to 2",
    ] {
        assert!(demo.stdout.contains(effect), "{effect} is not in:\n{}", demo.stdout);
    }
}

#[test]
fn the_demo_goes_on_from_a_copy_that_reloads() {
    let mut demo = Process::start(&mut airlogic(&["demo"]));
    demo.wait_for("At 06:00");
    let copy = demo.wait_for("from a copy in").rsplit(" in ").next().unwrap().to_owned();
    std::fs::write(
        format!("{copy}/rules/new.yaml"),
        "rules: { new: { when: node.gpi1.pin1, do: { log: hello } } }\n",
    )
    .unwrap();
    demo.wait_for("reloaded");
    demo.type_line("node.gpi1.pin1 on");
    demo.wait_for("new: hello");
    demo.signal("INT");
    assert_eq!(demo.exit_status(), Some(0));
    assert!(!std::path::Path::new(&copy).exists());
}

#[test]
fn a_starter_station_passes_and_needs_only_an_address() {
    let folder = Folder::with(&[]);
    for command in ["init", "check", "test"] {
        let finished = folder.airlogic(&[command]);
        assert_eq!((finished.status, finished.stderr.as_str()), (0, ""), "{command}");
    }
    let mut node = Sim::start("lwrp", "");
    let settings = std::fs::read_to_string(folder.join("station.yaml")).unwrap();
    folder.write(
        "station.yaml",
        settings.replace("192.0.2.10", &format!("127.0.0.1\n    port: {}", node.port)),
    );
    let _engine = folder.run(&[]);
    node.operate("input1.silent on");
    node.wait_until("dst1.source", "102");
    node.wait_until("gpo1.pin1", "true");
}

#[test]
fn init_suggests_commands_that_can_be_pasted() {
    for (name, typed) in [("mine", "mine"), ("Jo's station", r"'Jo'\''s station'")] {
        assert_has(
            &Folder::with(&[]).airlogic(&["init", name]).stdout,
            &[&format!("airlogic check {typed}\n")],
        );
    }
}

#[test]
fn init_overwrites_nothing() {
    let folder = Folder::with(&[("rules/air.yaml", "mine")]);
    let init = folder.airlogic(&["init"]);
    assert!(init.status == 1 && init.stderr.contains("air.yaml exists already"), "{init:#?}");
    assert_eq!(std::fs::read_to_string(folder.join("rules/air.yaml")).unwrap(), "mine");
    assert!(!folder.join("station.yaml").exists());
}
