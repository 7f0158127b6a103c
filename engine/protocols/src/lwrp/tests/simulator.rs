use std::collections::BTreeMap;

use airlogic_core::device::{ClientId, Replies};

use super::*;

const MODELS: [&str; 2] = ["simulator: {model: document}", "simulator: {model: xnode2}"];

/// Another client speaks to the rig's simulator. Gives what each client is told.
fn say(rig: &mut Rig, client: u64, lines: &str) -> BTreeMap<u64, String> {
    let (mut replies, mut told) = (Replies::default(), BTreeMap::<_, String>::new());
    rig.simulator.as_mut().unwrap().receive(
        rig.now,
        ClientId(client),
        format!("{lines}\n").as_bytes(),
        &mut replies,
    );
    for (ClientId(to), bytes) in replies.messages {
        *told.entry(to).or_default() += &String::from_utf8(bytes).unwrap().replace("\r\n", "|");
    }
    told
}

fn with_clients(more: &str) -> Rig {
    let mut rig = simulated(more, &[]);
    for client in [2, 3] {
        rig.simulator.as_mut().unwrap().connect(rig.now, ClientId(client), &mut Replies::default());
    }
    rig
}

#[test]
fn every_point_of_a_default_unit_gets_the_value_that_its_panel_shows() {
    for more in [MODELS[0], MODELS[1], "simulator: {drop_rows: true}"] {
        let mut rig = simulated(more, &[]);
        let catalogue = rig.device.catalogue();
        let names = catalogue.entries().map(|(_, entry)| entry.label().replace('N', "8").replace('P', "5"));
        let is_lacking = |name: &String| {
            name.ends_with("message")
                || (more != MODELS[0] && (name.ends_with("rms") || name.starts_with("output")))
        };
        let names: Vec<_> = names.filter(|name| !is_lacking(name)).collect();
        rig.watch(&names.iter().map(String::as_str).collect::<Vec<_>>());
        rig.wait(5000);
        for name in &names {
            let shown = rig.shown(name);
            assert!(shown.is_some() && rig.value(name) == shown, "{more}: {name} is {:?}", rig.value(name));
        }
        assert_eq!((rig.value("dst8.source"), rig.complaints()), (Some(108.into()), vec![]));
    }
}

#[test]
fn an_output_carries_what_is_routed_to_it() {
    for more in [MODELS[0], MODELS[1], "simulator: {refuse_lvl: true}"] {
        let mut rig = simulated(more, &["output1.silent", "output1.clip", "dst1.source"]);
        rig.wait(2000);
        rig.operate("input1.silent", true);
        for route in [102, 0, 900] {
            rig.wait(1500);
            rig.write("dst1.source", route);
        }
        rig.operate("output1.clip", true);
        rig.wait(500);
        rig.operate("output1.clip", false);
        rig.wait(3500);
        assert_eq!(rig.changes("output1.silent"), values([false, true, false, true, false]), "{more}");
        assert_eq!(rig.changes("output1.clip"), values([false, true, false]), "{more}");
        assert_eq!(rig.changes("dst1.source"), values([101, 102, 0, 900]));
    }
}

#[test]
fn pins_go_both_ways_on_a_unit_that_grows_to_fit() {
    for model in MODELS {
        for more in ["", "all_pins: true\nactive: high"] {
            let mut rig =
                simulated(&format!("{model}\n{more}"), &["gpi200.pin1", "gpo200.pin1", "gpi1.message"]);
            for point in ["gpi200.pin1", "gpo200.pin1"] {
                rig.write(point, true);
                rig.wait(1000);
                rig.operate(point, false);
                rig.wait(200);
                assert_eq!(rig.changes(point), values([false, true, false]), "{model} {more} {point}");
            }
            rig.operate("gpi1.message", "cue 1");
            assert_eq!((rig.value("gpi1.message"), rig.complaints()), (Some("cue 1".into()), vec![]));
        }
    }
}

#[test]
fn the_documents_timed_pulse_is_played() {
    let mut rig = simulated("", &["gpo2.pin5"]);
    rig.operate("gpo2.pin5", true);
    rig.send("GPO 2 xxxxH");
    rig.send("GPO 2 xxxxL DURATION:250");
    rig.wait(249);
    assert_eq!(rig.value("gpo2.pin5"), Some(false.into()));
    rig.wait(1);
    assert_eq!(rig.changes("gpo2.pin5"), values([false, true, false, true]));
}

#[test]
fn a_port_that_is_set_to_pulse_lets_go_by_itself() {
    let mut rig = simulated("", &["gpo1.pin1"]);
    rig.write("gpo1.function", "PULSE/L/L/100");
    rig.send("GPO 1 lxxxx");
    rig.wait(100);
    assert_eq!(rig.changes("gpo1.pin1"), values([false, true, false]));
}

#[test]
fn what_raw_lines_change_is_seen_without_an_echo() {
    let mut rig = simulated(MODELS[1], &["gpo1.pin1", "gpi1.pin1", "dst1.source"]);
    ["GPO 1 lxxxx DURATION:300", "DST 1 ADDR:7", "DEL GPI"].into_iter().for_each(|line| rig.send(line));
    rig.operate("gpi1.pin1", true);
    rig.wait(1000);
    let seen = ["gpo1.pin1", "gpi1.pin1", "dst1.source"].map(|point| rig.value(point).unwrap());
    assert_eq!(seen, [true.into(), true.into(), 7.into()]);
}

#[test]
fn only_the_documents_model_echoes_to_the_writer() {
    for (model, echo) in MODELS.into_iter().zip([Some("GPO 1 Lhhhh|"), None]) {
        let mut rig = with_clients(model);
        assert_eq!(say(&mut rig, 2, "LOGIN\nADD GPO 1")[&2], "BEGIN|GPO 1 hhhhh|END|");
        say(&mut rig, 3, "ADD GPO 1-2 4");
        let told = say(&mut rig, 2, "GPO 1 lxxxx");
        assert_eq!((told.get(&2).map(String::as_str), told[&3].as_str()), (echo, "GPO 1 Lhhhh|"));
    }
}

#[test]
fn a_batch_takes_effect_at_its_end_and_reaches_the_other_clients_as_a_group() {
    for end in ["END", "EXE"] {
        let mut rig = with_clients("");
        say(&mut rig, 3, "DST");
        assert!(say(&mut rig, 2, "BEGIN\nDST 1 ADDR:5\nDST 2 NAME:\"a b\"").is_empty());
        let group =
            "BEGIN|DST 1 NAME:\"DST 1\" ADDR:5 NCHN:2|DST 2 NAME:\"a b\" ADDR:\"239.192.0.102\" NCHN:2|END|";
        assert_eq!(say(&mut rig, 2, end), BTreeMap::from([(3, group.to_owned())]));
    }
}

#[test]
fn writes_need_the_password_and_bad_commands_get_their_codes() {
    let mut rig = with_clients("simulator: {password: old, gpi_ports: 0, sources: 1}");
    for (line, reply) in [
        ("SAVE", "ERROR 1000"),
        ("LOGIN wrong", "ERROR 1004"),
        ("LOGIN old\nPASSWD old new\nLOGIN\nDST 1 ADDR:5", "ERROR 1000"),
        ("LOGIN new\nSAVE\nSET A:1\nSET", "SET A:1|"),
        (
            "IP hostname rack\nIP",
            "IP address 192.0.2.10 netmask 255.255.255.0 gateway 192.0.2.1 hostname rack|",
        ),
        ("MTR ICH", "BEGIN|MTR ICH 1 PEEK:-200:-200 RMS:-300:-300|END|"),
        ("ADD GPI", "ERROR 1000"),
        ("LVL ICH 1 LOW.LEVEL:-500", "ERROR 1001"),
        ("DST 9", "ERROR 1002"),
        ("EXE", "ERROR 1003"),
    ] {
        let told = say(&mut rig, 2, line);
        assert!(told[&2].starts_with(reply), "{line}: {told:?}");
    }
    rig.write("dst1.source", 6);
    assert_eq!(rig.value("dst1.source"), Some(6.into()), "the station's own login is accepted");
}
