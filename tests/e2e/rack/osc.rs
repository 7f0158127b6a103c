//! The `osc` driver against liblo's tools.

use std::net::UdpSocket;
use std::process::Command;

use super::{logger, station};
use crate::support::namespace::{in_namespace, run_tool};
use crate::support::{Process, eventually};

const POINTS: &str = "points: {
      button: { address: /button, type: bool, initial: false },
      fader: { address: /fader, type: number },
      go: { address: /go, messages: true },
      lamp: { address: /lamp, type: bool, access: write },
      label: { address: /label, type: text, access: write } }";

const RULES: &str = "start: { when: peer.button, do: { set: { peer.label: On air, peer.fader: 0.25 } } },
  lamp: { keep: { peer.lamp: peer.button } },
  raw: { changed: peer.go, do: { send: peer, text: '/colour 255 0 0' } }";

/// `oscdump` listens on every interface, so it gets a network of its own, where every port is free.
#[test]
#[ignore = "needs liblo-tools and a network namespace"]
fn liblo_sends_and_receives() {
    in_namespace("rack::osc::liblo_sends_and_receives", || {
        let mut dump = Process::start(Command::new("oscdump").args(["-L", "9001"]));
        let knock = UdpSocket::bind("127.0.0.1:0").unwrap();
        eventually("oscdump listens", || {
            knock.send_to(b"/up\0,\0\0\0", "127.0.0.1:9001").unwrap();
            dump.times("/up") > 0
        });
        let settings = format!("driver: osc, host: 127.0.0.1, port: 9001, listen: 9000, {POINTS}");
        let folder =
            station(&settings, &format!("rules: {{ {RULES}, {}, {} }}", logger("fader"), logger("go")));
        let mut engine = folder.run(&[]);
        dump.wait_for("/lamp i 0");

        run_tool("oscsend 127.0.0.1 9000 /button f 1");
        dump.wait_for_all(&["/label s \"On air\"", "/fader f 0.250000", "/lamp i 1"]);
        run_tool("oscsend 127.0.0.1 9000 /button F");
        dump.wait_for("/lamp i 0");
        for (message, logged) in
            [("/fader d 0.7", "fader <0.7>"), ("/go", "go <true>"), ("/go si cart 7", "go <[\"cart\", 7]>")]
        {
            run_tool(&format!("oscsend 127.0.0.1 9000 {message}"));
            engine.wait_for(logged);
        }
        dump.wait_for("/colour iii 255 0 0");
    });
}
