mod bad_link;
mod meters;
mod points;
mod simulator;
mod snapshots;
mod values;

use rosc::{OscMessage, OscType};

use crate::osc::{codec, syntax};
use crate::rig::{Rig, values};

const HOST: &str = "host: 192.0.2.30";
const BOTH: [&str; 2] = ["xair", "x32"];

/// The datagram for a message in the syntax of `send`.
fn wire(text: &str) -> Vec<u8> {
    let message = syntax::parse(text).unwrap();
    codec::encode(&message.addr, message.args)
}

/// A datagram in the syntax of `send`. Floats have a point, and text has quotes.
fn shown(datagram: &[u8]) -> String {
    let [OscMessage { addr, args }] = &codec::decode(datagram).unwrap()[..] else { panic!("a bundle") };
    let words = args.iter().map(|argument| match argument {
        OscType::Int(number) => format!(" {number}"),
        OscType::Float(number) => format!(" {number:?}"),
        OscType::String(text) => format!(" {text:?}"),
        OscType::Blob(blob) => format!(" <{} bytes>", blob.len()),
        other => panic!("a mixer takes no {other:?}"),
    });
    addr.clone() + &words.collect::<String>()
}

/// What the session has sent since the last call.
fn sent(rig: &mut Rig) -> Vec<String> {
    rig.sent().iter().map(|datagram| shown(datagram)).collect()
}

/// The writes among that.
fn written(rig: &mut Rig) -> Vec<String> {
    sent(rig).into_iter().filter(|message| message.contains(' ')).collect()
}

fn say(rig: &mut Rig, messages: &[&str]) {
    messages.iter().for_each(|message| rig.hear(wire(message)));
}

/// A session that is online, with a mixer that the test plays.
fn online(driver: &str, settings: &str, watched: &[&str]) -> Rig {
    let mut rig = Rig::new(driver, settings, watched);
    assert_eq!(sent(&mut rig), ["/xinfo"]);
    say(&mut rig, &[r#"/xinfo "192.0.2.30" "Studio A" "XR18" "1.17""#]);
    rig
}
