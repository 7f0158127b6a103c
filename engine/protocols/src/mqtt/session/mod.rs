//! One connection to a broker. It starts clean, so nothing that was said while we were away arrives late.

mod messages;
mod mirror;

use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{Access, Command, Interest, Order, Outbox, Report, Session, Surroundings};
use airlogic_core::{Moment, Value};
use bytes::Bytes;
use rumqttc::mqttbytes::QoS;
use rumqttc::mqttbytes::v4::{
    Connect, ConnectReturnCode, Packet, SubAck, Subscribe, SubscribeFilter, SubscribeReasonCode,
};

use self::mirror::Mirror;
use super::settings::Settings;
use super::wire::{self, Frame, Reader};
use crate::declared::Values;
use crate::echoes::Echoes;

/// The broker publishes our will when it has heard nothing for one and a half times this.
const KEEP_ALIVE_SECONDS: u16 = 15;
/// The link probes only a broker that is quiet, and a busy one must hear from us too.
const PING_INTERVAL: Duration = Duration::from_secs(5);
/// MQTT does not mark the end of the retained messages. After this long, `initial:` values apply.
const RETAINED_WITHIN: Duration = Duration::from_millis(500);
/// A message of ours that is not back when a ping sent this much later is answered was not accepted.
const ECHO_WINDOW: Duration = Duration::from_secs(2);

#[derive(PartialEq)]
enum Stage {
    Connecting,
    Subscribing,
    Online,
}

pub(super) struct MqttSession {
    settings: Arc<Settings>,
    connect: Connect,
    stage: Stage,
    reader: Reader,
    values: Values,
    /// Topics and payloads. This version of MQTT sends a subscriber its own messages.
    echoes: Echoes<(Bytes, Bytes)>,
    mirror: Option<Mirror>,
    wants_events: bool,
    assume_at: Option<Moment>,
    last_ping: Moment,
    unanswered_pings: u32,
}

impl MqttSession {
    pub fn new(settings: Arc<Settings>, surroundings: Surroundings<'_>) -> Result<Self, String> {
        let mirror = Mirror::new(&settings.publishing).filter(|_| !surroundings.listen_only);
        // With none, the broker makes one up. A second client with the same id would push the first off.
        let suffix = if surroundings.listen_only { "-dry-run" } else { "" };
        let mut connect =
            Connect::new(settings.client_id.as_ref().map(|id| format!("{id}{suffix}")).unwrap_or_default());
        (connect.keep_alive, connect.clean_session) = (KEEP_ALIVE_SECONDS, true);
        connect.last_will = mirror.as_ref().map(Mirror::will);
        match (&settings.user, settings.password.as_ref().filter(|_| !surroundings.simulated)) {
            (Some(user), Some(password)) => {
                connect.set_credentials(user, password.reveal(surroundings.folder)?)
            }
            (Some(user), None) => connect.set_username(user),
            (None, _) => connect.clear_auth(),
        };
        Ok(Self {
            connect,
            stage: Stage::Connecting,
            reader: Reader::default(),
            values: Values::new(&settings.catalogue),
            echoes: Echoes::default(),
            mirror,
            wants_events: false,
            assume_at: None,
            last_ping: Moment::START,
            unanswered_pings: 0,
            settings,
        })
    }

    fn take_frame(&mut self, now: Moment, frame: Frame, out: &mut Outbox) {
        match frame {
            Frame::Packet(Packet::ConnAck(answer)) if self.stage == Stage::Connecting => {
                match refusal(answer.code) {
                    Some(why) => out.hang_up = Some(format!("the broker refuses {why}")),
                    None => self.subscribe(now, out),
                }
            }
            _ if self.stage == Stage::Connecting => out.hang_up = Some("it is not an MQTT broker".into()),
            Frame::Packet(Packet::SubAck(answer)) => self.take_subscriptions(now, &answer, out),
            Frame::Packet(Packet::Publish(message)) => {
                // Retained messages may come before the subscription is confirmed.
                self.go_online(out);
                if let Some(mirror) = self.mirror.as_ref().filter(|mirror| mirror.is_reported_dead(&message))
                {
                    send(&Packet::Publish(mirror.birth()), out);
                }
                self.hear(&message, out);
            }
            Frame::TooLong(topic) => {
                self.go_online(out);
                self.hear_too_long(&topic, out);
            }
            Frame::Packet(Packet::PingResp) => {
                self.unanswered_pings = self.unanswered_pings.saturating_sub(1);
                if self.unanswered_pings == 0 {
                    self.echoes.expire(self.last_ping, ECHO_WINDOW);
                }
            }
            Frame::Packet(_) => {}
        }
    }

    /// To every declared topic, wanted or not: a value that is not retained cannot be asked for later.
    fn subscribe(&mut self, now: Moment, out: &mut Outbox) {
        (self.stage, self.last_ping) = (Stage::Subscribing, now);
        let status = self.mirror.as_ref().map(|mirror| &mirror.status_topic);
        let own = status.filter(|status| !self.settings.readers.contains_key(*status));
        let topics = self.settings.readers.keys().chain(own);
        let filters: Vec<_> =
            topics.map(|topic| SubscribeFilter::new(topic.clone(), QoS::AtMostOnce)).collect();
        if filters.is_empty() {
            return self.go_online(out);
        }
        send(&Packet::Subscribe(Subscribe { pkid: 1, filters }), out);
    }

    fn take_subscriptions(&mut self, now: Moment, answer: &SubAck, out: &mut Outbox) {
        self.go_online(out);
        self.assume_at = Some(now + RETAINED_WITHIN);
        let answers = self.settings.readers.iter().zip(&answer.return_codes);
        for ((topic, points), _) in answers.filter(|(_, code)| **code == SubscribeReasonCode::Failure) {
            for point in points {
                self.values.report(*point, None, out);
                out.report(Report::Unavailable(
                    point.key([]),
                    format!("the broker refuses a subscription to `{topic}`"),
                ));
            }
        }
    }

    fn go_online(&mut self, out: &mut Outbox) {
        if std::mem::replace(&mut self.stage, Stage::Online) != Stage::Online {
            out.report(Report::Online);
            self.mirror.iter().for_each(|mirror| send(&Packet::Publish(mirror.birth()), out));
        }
    }

    fn obey(&mut self, now: Moment, order: &Order, out: &mut Outbox) -> Result<(), String> {
        let message = match order {
            Order::Send(text) => {
                let (topic, payload) = super::parse_message(text)?;
                wire::publication(topic, payload.to_owned(), false)
            }
            Order::Write(key, value) => {
                let point = self.settings.point(key.entry);
                wire::publication(point.write_topic(), point.form.encode(value), point.retain)
            }
        };
        // For a state, the echo is the read-back, which the engine knows for its own.
        let readers = self.settings.readers.get(&*crate::text::decode(&message.topic));
        if readers
            .is_some_and(|points| self.wants_events || !points.iter().all(|point| self.is_state(*point)))
        {
            if self.echoes.is_full() {
                return Err("the broker is too far behind".into());
            }
            self.echoes.expect(now, (message.topic.clone(), message.payload.clone()));
        }
        send(&Packet::Publish(message), out);
        if let Order::Write(key, value) = order
            && self.is_state(key.entry)
            && self.settings.catalogue.entry(key.entry).access == Access::Write
        {
            self.values.report(key.entry, Some(value.clone()), out);
            out.end_message();
        }
        Ok(())
    }

    fn next_ping(&self) -> Option<Moment> {
        (self.stage != Stage::Connecting).then(|| self.last_ping + PING_INTERVAL)
    }
}

impl Session for MqttSession {
    fn start(&mut self, _: Moment, out: &mut Outbox) {
        send(&Packet::Connect(self.connect.clone()), out);
    }

    fn watch(&mut self, _: Moment, interest: &Interest, out: &mut Outbox) {
        self.wants_events = interest.events;
        self.values.repeat_all(out);
    }

    fn receive(&mut self, now: Moment, bytes: &[u8], out: &mut Outbox) {
        self.reader.feed(bytes);
        while out.hang_up.is_none() {
            match self.reader.next() {
                Ok(Some(frame)) => self.take_frame(now, frame, out),
                Ok(None) => break,
                Err(why) => out.hang_up = Some(format!("it sent something that is not MQTT 3.1.1: {why}")),
            }
        }
    }

    fn mirror(&mut self, now: Moment, place: usize, value: Option<Value>, out: &mut Outbox) {
        if let Some(message) = self.mirror.as_mut().and_then(|mirror| mirror.update(now, place, value)) {
            send(&Packet::Publish(message), out);
        }
    }

    fn command(&mut self, now: Moment, commands: &[Command], out: &mut Outbox) {
        for command in commands {
            if let Err(why) = self.obey(now, &command.order, out) {
                out.report(Report::Refused(command.clone(), why));
            }
        }
    }

    fn probe(&mut self, now: Moment, out: &mut Outbox) {
        if self.stage != Stage::Connecting {
            (self.last_ping, self.unanswered_pings) = (now, self.unanswered_pings.saturating_add(1));
            send(&Packet::PingReq, out);
        }
    }

    fn deadline(&self) -> Option<Moment> {
        [self.next_ping(), self.assume_at, self.mirror.as_ref().and_then(Mirror::deadline)]
            .into_iter()
            .flatten()
            .min()
    }

    fn tick(&mut self, now: Moment, out: &mut Outbox) {
        if self.next_ping().is_some_and(|due| due <= now) {
            self.probe(now, out);
        }
        if self.assume_at.take_if(|due| *due <= now).is_some() {
            self.values.assume_all(out);
        }
        for message in self.mirror.iter_mut().flat_map(|mirror| mirror.take_due(now)) {
            send(&Packet::Publish(message), out);
        }
    }
}

fn send(packet: &Packet, out: &mut Outbox) {
    match wire::encode(packet) {
        Ok(bytes) => out.stream.extend_from_slice(&bytes),
        Err(why) => out.hang_up = Some(format!("its settings do not fit in an MQTT packet: {why}")),
    }
}

fn refusal(code: ConnectReturnCode) -> Option<&'static str> {
    match code {
        ConnectReturnCode::Success => None,
        ConnectReturnCode::RefusedProtocolVersion => Some("MQTT 3.1.1"),
        ConnectReturnCode::BadClientId => Some("the client id: set `client_id:`"),
        ConnectReturnCode::ServiceUnavailable => Some("connections just now"),
        ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized => {
            Some("the login: check `user:` and `password:`")
        }
    }
}
