mod payloads;
mod publishing;
mod session;

use rumqttc::mqttbytes::QoS;
use rumqttc::mqttbytes::v4::{ConnAck, ConnectReturnCode, Packet, SubAck, SubscribeReasonCode};

use super::wire::{self, Frame, Reader};
use crate::rig::Rig;

fn tell(rig: &mut Rig, packet: &Packet) {
    rig.hear(wire::encode(packet).unwrap());
}

fn accept(rig: &mut Rig) {
    tell(rig, &Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)));
    tell(rig, &Packet::SubAck(SubAck::new(1, vec![SubscribeReasonCode::Success(QoS::AtMostOnce)])));
}

/// A session that is online, with these further settings.
fn online(settings: &str) -> Rig {
    let mut rig = Rig::new("mqtt", &format!("{{ host: 192.0.2.1, {settings} }}"), &["events"]);
    accept(&mut rig);
    rig
}

fn live(rig: &mut Rig, topic: &str, payload: &str) {
    tell(rig, &Packet::Publish(wire::publication(topic, payload.to_owned(), false)));
}

fn retained(rig: &mut Rig, topic: &str, payload: &str) {
    tell(rig, &Packet::Publish(wire::publication(topic, payload.to_owned(), true)));
}

fn packets(rig: &mut Rig) -> Vec<Packet> {
    let mut reader = Reader::default();
    reader.feed(&rig.sent().concat());
    let next = || match reader.next().unwrap()? {
        Frame::Packet(packet) => Some(packet),
        Frame::TooLong(_) => panic!("too long"),
    };
    std::iter::from_fn(next).collect()
}

/// What was published since the last call, as `TOPIC PAYLOAD`, with `!` before it if retained.
fn published(rig: &mut Rig) -> Vec<String> {
    let show = |packet| match packet {
        Packet::Publish(message) => {
            let [topic, payload] =
                [&message.topic, &message.payload].map(|bytes| String::from_utf8_lossy(bytes));
            Some(format!("{}{topic} {payload}", if message.retain { "!" } else { "" }))
        }
        _ => None,
    };
    packets(rig).into_iter().filter_map(show).collect()
}
