//! The drivers on real sockets: against their simulators, bad input, and clients that are not ours.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream, UdpSocket};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::support::namespace::in_namespace;
use crate::support::node::Node;
use crate::support::{Folder, PATIENCE, Process, Sim, airlogic, device, eventually, finish};

#[test]
fn simulate_stands_in_for_every_driver() {
    let units = [
        ("lwrp", "gpi1.pin1", "gpo1.pin1"),
        ("lwcp", "fader1.on", "fader2.on"),
        ("lwcp-multicast", "channel7.talk_button", "channel7.talk_lamp"),
        ("xair", "mute_group1", "mute_group2"),
        ("x32", "mute_group1", "mute_group2"),
        ("dd8p", "trigger", "output1.muted"),
    ];
    for (driver, input, output) in units {
        let host = if driver == "lwcp-multicast" { "" } else { "host: 192.0.2.10" };
        let rules = format!("rules: {{ follow: {{ keep: {{ unit.{output}: unit.{input} }} }} }}");
        let folder = Folder::station(&[format!("  unit: {{ driver: {driver}, {host} }}\n")], &rules);
        let mut engine = folder.run(&["--simulate"]);
        engine.wait_for("unit is online");
        for value in [true, false] {
            engine.type_line(&format!("unit.{input} {value}"));
            eventually(driver, || {
                engine.type_line(&format!("unit.{output}"));
                engine.wait_for(&format!("{output} = ")).ends_with(&value.to_string())
            });
        }
        engine.stop();
        assert!(!folder.join("state").exists(), "a simulation left state for the real station");
    }
}

/// Relays connections to a port, and counts them.
fn counting_relay(to: u16) -> (u16, Arc<AtomicUsize>) {
    let (listener, count) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicUsize::new(0)));
    let (port, counted) = (listener.local_addr().unwrap().port(), Arc::clone(&count));
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            counted.fetch_add(1, Ordering::Relaxed);
            let unit = TcpStream::connect((Ipv4Addr::LOCALHOST, to)).unwrap();
            for (from, to) in [(&client, &unit), (&unit, &client)] {
                let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                to.set_nodelay(true).unwrap();
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            }
        }
    });
    (port, count)
}

#[test]
fn an_amplifier_gets_exactly_one_connection() {
    let (node, mut amp) = (Node::start(), Sim::start("dd8p", ""));
    let (port, connections) = counting_relay(amp.port);
    let rules = |point: &str| {
        format!(
            "rules: {{ mute_$n: {{ for_each: {{ n: 1-8 }}, keep: {{ amp.output$n.{point}: node.gpi1.pin1 }} }} }}"
        )
    };
    let folder =
        Folder::station(&[node.device("node", ""), device("amp", "dd8p", port, "")], &rules("muted"));
    let mut engine = folder.run_with(&node);
    (0..20).for_each(|_| node.press(1, 1));
    node.input(1, 1, true);
    amp.wait_until("output8.muted", "true");
    folder.set_rules(&rules("dim"));
    engine.wait_for("reloaded");
    amp.wait_until("output8.dim", "true");
    assert_eq!(connections.load(Ordering::Relaxed), 1);

    let mut second = TcpStream::connect((Ipv4Addr::LOCALHOST, amp.port)).unwrap();
    second.set_read_timeout(Some(PATIENCE)).unwrap();
    second.write_all(b"GET /status HTTP/1.1\r\n\r\n").ok();
    assert_eq!(second.read(&mut [0]).unwrap_or(0), 0, "the simulator served a second connection");
}

#[test]
fn a_refusal_names_the_device_the_rule_and_the_cause() {
    let (node, locked) = (Node::start(), Sim::start("lwrp", "simulator: { password: right }"));
    let (console, mixer, amp) = (Sim::start("lwcp", ""), Sim::start("xair", ""), Sim::start("dd8p", ""));
    let devices = [
        node.device("node", ""),
        device("locked", "lwrp", locked.port, "password: mistaken"),
        device("console", "lwcp", console.port, ""),
        device("mixer", "xair", mixer.port, ""),
        device("amp", "dd8p", amp.port, ""),
    ];
    let rules = "
rules:
  route: { when: node.gpi1.pin1, do: { set: { locked.dst1.source: 7 } } }
  far_pin: { when: node.gpi1.pin1, do: { set: { node.gpo9.pin1: true } } }
  far_button: { when: node.gpi9.pin1, do: { log: pressed } }
  show: { when: node.gpi1.pin1, do: { set: { console.profile: Brunch } } }
  scene: { when: node.gpi1.pin1, do: { set: { mixer.snapshot: Brunch } } }
  raw: { when: node.gpi1.pin1, do: { send: amp, text: GET /nothing } }";
    let folder = Folder::station(&devices, rules);
    let engine = folder.run_with(&node);
    engine.wait_for_all(&["locked is online", "console is online", "mixer is online", "amp is online"]);
    node.press(1, 1);
    for (what, cause) in [
        ("locked: the login failed", "password"),
        ("route: locked refused locked.dst1.source = 7", "password"),
        ("far_pin: node refused node.gpo9.pin1 = true", "no port 9"),
        ("node: node.gpi9.pin1, which far_button uses, is not available", "no port 9"),
        ("show: console refused console.profile = \"Brunch\"", "does not know the name"),
        ("scene: mixer refused mixer.snapshot = \"Brunch\"", "no snapshot called"),
        ("raw: amp refused a message", "status 404"),
    ] {
        engine.wait_for_all(&[what]);
        let output = engine.output();
        let rest = output.lines().find_map(|line| line.split_once(what)).unwrap().1;
        assert!(rest.contains(cause), "{what}{rest}");
    }
    assert_eq!(engine.times("mistaken"), 0);
}

#[test]
fn unreadable_messages_are_skipped_and_logged_at_a_bounded_rate() {
    let node = Node::start();
    let rules = "rules: { snake: { snake: { from: node.gpi1, to: node.gpo1 } } }";
    let folder = Folder::station(&[node.device("node", "")], rules);
    let mut engine = folder.run_with(&node);
    node.say(&"x".repeat(1 << 20));
    (0..5000).for_each(|_| node.say("GPI 1 nonsense"));
    node.input(1, 2, true);
    node.wait_for_output(1, 2, true);
    engine.wait_for("node: skipped a message: a line is longer than 8192 bytes");
    engine.wait_for("more warnings were not logged");
    assert!(engine.times("skipped a message") <= 60);
    assert_eq!(node.unit().connections, 1);
}

#[test]
#[ignore = "needs a network namespace, and `ip`"]
fn accessory_modules_are_heard_and_lit_over_real_multicast() {
    in_namespace("drivers::accessory_modules_are_heard_and_lit_over_real_multicast", || {
        const GROUP: Ipv4Addr = Ipv4Addr::new(239, 192, 255, 4);
        let rules = "
rules:
  lamp: { keep: { modules.channel7.talk_lamp: modules.channel7.talk_button } }
  knob: { changed: modules.channel7.selector, do: { log: 'turned ${event.value}' } }";
        let modules = "  modules: { driver: lwcp-multicast, interface: 127.0.0.1, timeout: 1s }\n";
        let folder = Folder::station(&[modules.into()], rules);
        let module = UdpSocket::bind((GROUP, 4012)).unwrap();
        module.join_multicast_v4(&GROUP, &Ipv4Addr::LOCALHOST).unwrap();
        module.set_read_timeout(Some(PATIENCE)).unwrap();
        socket2::SockRef::from(&module).set_multicast_if_v4(&Ipv4Addr::LOCALHOST).unwrap();
        let mut engine = folder.run(&[]);
        engine.wait_for("modules is online");
        // A quiet group is no outage.
        std::thread::sleep(Duration::from_millis(1500));

        for event in ["HP_Sel_Rot=2 $MSGI=1", "TALK_But=DOWN $MSGI=2"] {
            for _copy in 0..2 {
                module.send_to(format!("EVENT LwCH#7 {event}\n").as_bytes(), (GROUP, 4011)).unwrap();
            }
        }
        let mut buffer = [0; 1500];
        let heard = std::iter::repeat_with(|| {
            let length = module.recv(&mut buffer).unwrap();
            String::from_utf8_lossy(&buffer[..length]).into_owned()
        });
        let lit: Vec<_> = heard.filter(|line| line.starts_with("SET LwCH#7 TALK_Lamp=ON")).take(2).collect();
        assert_eq!(lit[0], lit[1]);
        engine.wait_for("talk_lamp to true");
        assert_eq!((engine.times("turned 2"), engine.times("offline")), (1, 0));

        drop(module);
        let mut sim =
            Process::start(&mut airlogic(&["sim", "lwcp-multicast", "--settings", "interface: 127.0.0.1"]));
        sim.wait_for("listening on 239.192.255.4");
        sim.type_line("channel7.selector -3");
        engine.wait_for("turned -3");
    });
}

#[test]
#[ignore = "needs the Python packages in tests/peers/requirements.txt"]
fn independent_clients_read_and_write_the_mixer_simulators() {
    for driver in ["xair", "x32"] {
        let mixer = Sim::start(driver, "");
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/xair_clients.py");
        let clients = finish(Command::new("python3").args([script, driver, &mixer.port.to_string()]));
        assert_eq!(clients.status, 0, "{driver}: {clients:#?}");
    }
}
