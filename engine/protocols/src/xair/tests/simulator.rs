//! The simulator, as other clients find it.

use std::time::Duration;

use airlogic_core::Moment;
use airlogic_core::device::{ClientId, Interest, Replies, Simulator};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{BOTH, HOST, shown, wire};
use crate::rig::{Rig, configure, seeded};

struct Bench {
    mixer: Box<dyn Simulator>,
    now: Moment,
}

impl Bench {
    fn new(driver: &str) -> Self {
        Self { mixer: configure(driver, HOST).unwrap().simulator(&Interest::default()), now: Moment::START }
    }

    /// What goes to whom when a client says this.
    fn tell(&mut self, client: u64, message: &str) -> Vec<String> {
        let mut out = Replies::default();
        self.mixer.receive(self.now, ClientId(client), &wire(message), &mut out);
        out.messages.iter().map(|(ClientId(client), reply)| format!("{client}: {}", shown(reply))).collect()
    }

    fn frames_in(&mut self, seconds: u64) -> usize {
        let (end, mut out) = (self.now + Duration::from_secs(seconds), Replies::default());
        while let Some(due) = self.mixer.deadline().filter(|due| *due < end) {
            self.mixer.tick(due, &mut out);
        }
        self.now = end;
        out.messages.len()
    }
}

#[test]
fn it_says_who_it_is() {
    let mut bench = Bench::new("xair");
    assert_eq!(bench.tell(1, "/xinfo"), [r#"1: /xinfo "127.0.0.1" "Simulated" "XR18" "1.17""#]);
    assert_eq!(bench.tell(1, "/status"), [r#"1: /status "active" "127.0.0.1" "Simulated""#]);
}

#[test]
fn only_an_x_air_echoes_and_both_tell_other_listeners() {
    let (echo, news) = ("1: /ch/01/mix/fader 0.7497556", "2: /ch/01/mix/fader 0.7497556");
    for (driver, expected) in [("xair", &[echo, news][..]), ("x32", &[news])] {
        let mut bench = Bench::new(driver);
        bench.tell(1, "/ch/01/mix/fader 0.5");
        bench.tell(1, "/xremote");
        bench.tell(2, "/xremote");
        assert_eq!(bench.tell(1, "/ch/01/mix/fader 0.75"), expected);
    }
}

#[test]
fn eight_clients_can_listen_for_ten_seconds() {
    let mut bench = Bench::new("xair");
    for client in 1..=9 {
        bench.tell(client, "/xremote");
    }
    assert_eq!(bench.tell(20, "/lr/mix/on 0").len(), 1 + 8);
    bench.now += Duration::from_secs(10);
    bench.tell(9, "/xremote");
    assert_eq!(bench.tell(20, "/lr/mix/on 1"), ["20: /lr/mix/on 1", "9: /lr/mix/on 1"]);
}

#[test]
fn meters_come_every_fifty_milliseconds_until_the_lease_ends() {
    let mut bench = Bench::new("xair");
    bench.tell(1, "/meters /meters/1");
    assert_eq!(bench.frames_in(5), 100);
    bench.tell(1, "/renew");
    assert_eq!(bench.frames_in(60), 200);
    assert_eq!(bench.mixer.deadline(), None);
}

#[test]
fn the_bank_of_one_channel_follows_that_channel() {
    let mut rig = Rig::simulated("xair", "{ host: a, meter_channel: 9 }", &["meters0.value1"]);
    rig.operate("ch9.level", -7.0);
    rig.wait(50);
    assert_eq!(rig.value("meters0.value1"), Some((-7.0).into()));
}

#[test]
fn it_ignores_what_a_mixer_ignores() {
    let mut bench = Bench::new("xair");
    for message in ["/snap/load 2", "/snap/index", "/ch/17/mix/on", "/lr/mix/fader 1.5", "/-snap/load 65"] {
        assert_eq!(bench.tell(1, message), [""; 0], "{message}");
    }
    assert_eq!(bench.tell(1, "/-snap/index"), ["1: /-snap/index 1"]);
}

#[test]
fn it_takes_the_liberties_of_known_clients() {
    let mut bench = Bench::new("xair");
    assert_eq!(bench.tell(1, "/lr/mix/fader 1"), ["1: /lr/mix/fader 1.0"]);
    bench.tell(1, r#"/-snap/load "5""#);
    assert_eq!(bench.tell(1, "/-snap/name"), [r#"1: /-snap/name "Night""#]);
    let long_name = r#"/lr/config/name "Transmitterä""#;
    assert_eq!(bench.tell(1, long_name), [r#"1: /lr/config/name "Transmitter""#]);
}

/// A real message with a few of its bytes replaced.
fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let messages = [
        "/ch/01/mix/fader 0.5",
        "/-snap/index 2",
        "/-snap/save 3",
        "/save scene 3 a b",
        "/meters /meters/0 8",
        "/meters/0 ,b 010000000000803f",
        "/meters/1 ,b 0200000000800080",
        "/xinfo a b c d",
    ];
    (select(messages.map(wire).to_vec()), vec(any::<(Index, u8)>(), 0..3)).prop_map(
        |(mut datagram, damage)| {
            damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut datagram) = byte);
            datagram
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, ..seeded() })]

    #[test]
    fn both_ends_work_on_after_damaged_datagrams(datagrams in vec(damaged(), 40), which in 0..2_usize) {
        let watched = ["ch1.gain", "ch1.silent", "snapshot", "info.device_type", "events"];
        let mut rig = Rig::simulated(BOTH[which], HOST, &watched);
        for datagram in datagrams {
            rig.hear(&datagram);
            rig.simulator.as_mut().unwrap().receive(rig.now, ClientId(2), &datagram, &mut Replies::default());
            rig.wait(10);
        }
        rig.write("ch1.gain", -3);
        prop_assert_eq!(rig.value("ch1.gain"), Some((-3.0).into()));
    }
}
