use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::{Arc, Mutex};
use std::thread::spawn;

use super::{AIR, QUICK_SILENCE, STUDIO};
use crate::support::node::Node;
use crate::support::{Folder, Sim, device, eventually};

/// Stands between the engine and a simulator, and keeps all that the simulator is sent.
struct Tap {
    port: u16,
    heard: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Tap {
    fn on_stream(device: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let tap = Self { port: listener.local_addr().unwrap().port(), heard: Arc::default() };
        let heard = Arc::clone(&tap.heard);
        spawn(move || {
            for mut engine in listener.incoming().flatten() {
                let Ok(mut device) = TcpStream::connect(("127.0.0.1", device)) else { return };
                let mut answers = (device.try_clone().unwrap(), engine.try_clone().unwrap());
                spawn(move || std::io::copy(&mut answers.0, &mut answers.1));
                let mut buffer = [0; 4096];
                while let Ok(length @ 1..) = engine.read(&mut buffer) {
                    heard.lock().unwrap().push(buffer[..length].to_vec());
                    device.write_all(&buffer[..length]).ok();
                }
                device.shutdown(std::net::Shutdown::Both).ok();
            }
        });
        tap
    }

    fn on_datagrams(device: u16) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let tap = Self { port: socket.local_addr().unwrap().port(), heard: Arc::default() };
        let heard = Arc::clone(&tap.heard);
        spawn(move || {
            let (mut buffer, mut engine) = ([0; 4096], device);
            while let Ok((length, from)) = socket.recv_from(&mut buffer) {
                if from.port() != device {
                    engine = from.port();
                    heard.lock().unwrap().push(buffer[..length].to_vec());
                }
                socket
                    .send_to(
                        &buffer[..length],
                        ("127.0.0.1", if from.port() == device { engine } else { device }),
                    )
                    .ok();
            }
        });
        tap
    }

    fn pieces(&self) -> Vec<String> {
        self.heard.lock().unwrap().iter().map(|bytes| String::from_utf8_lossy(bytes).into_owned()).collect()
    }
}

#[track_caller]
fn assert_all(messages: impl IntoIterator<Item = impl AsRef<str>>, is_harmless: impl Fn(&str) -> bool) {
    let messages: Vec<String> = messages.into_iter().map(|message| message.as_ref().to_owned()).collect();
    assert!(!messages.is_empty());
    messages.iter().for_each(|message| assert!(is_harmless(message), "{message:?} was sent"));
}

fn files_in_state(folder: &Folder) -> BTreeMap<std::path::PathBuf, Vec<u8>> {
    let paths = folder.join("state").read_dir().unwrap().map(|file| file.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

#[test]
fn a_node_hears_only_queries_while_the_rules_go_on_as_if_obeyed() {
    let node = Node::start();
    node.unit().route = STUDIO.into();
    let rules = format!(
        "rules:
  lamp: {{ keep: {{ node.gpo1.pin1: node.gpi1.pin1 }} }}
  raw: {{ when: node.gpo1.pin1, do: [{{ send: node, text: GPO 3 lllll }}, {{ pulse: node.gpo2.pin1 }}] }}
  state: {{ changed: rules.air.state, do: {{ log: 'now ${{event.value}}' }} }}{AIR}"
    );
    let folder = Folder::station(&[node.device("node", QUICK_SILENCE)], &rules);
    let mut engine = folder.run(&["--dry-run"]);
    engine.catch_up(&node);
    node.input(1, 1, true);
    engine.wait_for("dry run: raw sets node.gpo2.pin1 to false");
    node.act(|unit| unit.set_silent(1, true));
    engine.wait_for("dry run: air sets node.dst1.source to 102");

    // Neither a restatement nor a new connection undoes what is pretended.
    node.say(&format!("DST 1 ADDR:\"{STUDIO}\"\r\nGPO 1 hhhhh"));
    engine.catch_up(&node);
    let mut lines = node.unit().lines.clone();
    node.reset(|_| {});
    engine.wait_for("node is offline");
    engine.catch_up(&node);
    node.act(|unit| unit.set_silent(1, false));
    engine.wait_for("dry run: air sets node.dst1.source to 101");
    assert_eq!((engine.times("air sets"), engine.times("lamp sets")), (2, 1));
    // A real change is an operator's.
    node.say("DST 1 ADDR:\"239.192.0.200\"");
    engine.wait_for("now manual");
    engine.stop();

    let unit = node.unit();
    assert_eq!((&unit.writes[..], &*unit.route), (&[][..], STUDIO));
    lines.extend(unit.lines.clone());
    assert_all(lines.iter().map(|(line, _)| line), |line| {
        let words: Vec<_> = line.split(' ').collect();
        matches!(
            words[..],
            ["LOGIN" | "VER" | "MTR" | "ADD", ..]
                | ["DST" | "GPI" | "GPO"]
                | ["DST" | "GPI" | "GPO", _]
                | ["CFG", "GPO", _]
        )
    });
    assert!(!folder.join("state").exists());
}

#[test]
fn a_console_a_mixer_and_a_processor_hear_only_queries_and_subscriptions() {
    let [mut console, mixer, amp] = ["lwcp", "xair", "dd8p"].map(|driver| Sim::start(driver, ""));
    let taps = [Tap::on_stream(console.port), Tap::on_datagrams(mixer.port), Tap::on_stream(amp.port)];
    let folder = Folder::station(
        &[
            device("console", "lwcp", taps[0].port, ""),
            device("mixer", "xair", taps[1].port, ""),
            device("amp", "dd8p", taps[2].port, ""),
        ],
        "rules:
  all:
    while: console.fader1.on
    keep: { console.fader2.on: true, mixer.ch1.gain: -33dB, amp.output1.muted: true }
  seen:
    when: console.fader2.on && mixer.ch1.gain < -32 && amp.output1.muted
    for: 1s
    do: [{ set: { mixer.snapshot: 2 } }, { log: all took }]",
    );
    let mut engine = folder.run(&["--dry-run"]);
    engine.wait_for_all(&["console is online", "mixer is online", "amp is online"]);
    console.operate("fader1.on on");
    engine.wait_for("all took");
    let polls = taps[2].pieces().len();
    eventually("the processor is polled again", || taps[2].pieces().len() > polls + 1);
    assert_eq!(engine.times("dry run: all sets"), 3);
    engine.stop();

    let [console, mixer, amp] = taps.map(|tap| tap.pieces());
    assert_all(console.concat().lines(), |line| {
        ["get ", "sub ", "login"].iter().any(|verb| line.to_lowercase().starts_with(verb))
    });
    // With no arguments, an OSC message is a query.
    assert_all(mixer, |message| {
        message.starts_with("/meters")
            || message.split(',').nth(1).is_none_or(|types| types.starts_with('\0'))
    });
    assert_all(amp.concat().lines().filter(|line| line.contains(" HTTP/")), |line| {
        line.starts_with("GET ") && !line.contains('=')
    });
}

#[test]
fn it_starts_from_the_real_state_leaves_it_alone_and_runs_beside_the_real_engine() {
    let rules = "vars: { presses: 0 }
rules: { count: { when: node.gpi1.pin1, do: [{ set: { vars.presses: vars.presses + 1 } }, { log: 'press ${vars.presses}' }] } }";
    let node = Node::start();
    let folder = Folder::station(&[node.device("node", "")], rules);
    let press_in = |arguments: &[&str], expected: &str| {
        node.unit().lines.clear();
        let mut engine = folder.run(arguments);
        engine.catch_up(&node);
        node.press(1, 1);
        engine.wait_for(expected);
        engine.stop();
    };
    press_in(&[], "press 1");
    let before = files_in_state(&folder);
    press_in(&["--dry-run"], "press 2");
    assert!(files_in_state(&folder) == before);
    press_in(&[], "press 2");

    let mut real = folder.run(&[]);
    folder.run(&["--dry-run"]).stop();
    real.stop();
}
