//! What a message on a topic means for the points that read it.

use airlogic_core::device::{EntryId, Event, Flow, Outbox, Report};
use rumqttc::mqttbytes::v4::Publish;

use super::MqttSession;
use crate::mqtt::payload::Reading;
use crate::mqtt::wire::MAX_PAYLOAD_BYTES;
use crate::text;

impl MqttSession {
    pub(super) fn hear(&mut self, message: &Publish, out: &mut Outbox) {
        let settings = self.settings.clone();
        let topic = text::decode(&message.topic);
        let Some(readers) = settings.readers.get(&*topic) else { return };
        // A broker marks as retained only what it had stored when we subscribed.
        let is_news = !message.retain && !self.echoes.take(&(message.topic.clone(), message.payload.clone()));
        let mut readings = Vec::new();
        for &point in readers.iter().filter(|point| is_news || self.is_state(**point)) {
            match settings.point(point).form.decode(&message.payload) {
                Ok(Reading::Absent) => {}
                Ok(reading) => readings.push((point, reading.into_value())),
                Err(why) => {
                    out.report(Report::Skipped(format!("{topic}: {why}")));
                    readings.push((point, None));
                }
            }
        }
        for (point, value) in &readings {
            if !message.retain {
                // So that the very first press is an edge.
                self.values.assume(*point, out);
            } else if self.values.get(*point).is_some_and(|held| Some(held) != value.as_ref()) {
                // It came after `initial:` was assumed, and must still be a first value.
                self.values.report(*point, None, out);
            }
        }
        out.end_message();
        readings.into_iter().for_each(|(point, value)| self.values.report(point, value, out));
        out.end_message();
        if is_news && self.wants_events {
            let fields =
                vec![("topic", (*topic).into()), ("payload", (*text::decode(&message.payload)).into())];
            out.report(Report::Event(Event { kind: "message", fields }));
        }
    }

    /// Whatever the message said, the old values are no longer true.
    pub(super) fn hear_too_long(&mut self, topic: &[u8], out: &mut Outbox) {
        out.report(Report::Skipped(format!(
            "{}: longer than {} KiB",
            text::excerpt(topic),
            MAX_PAYLOAD_BYTES >> 10
        )));
        for point in self.settings.readers.get(&*text::decode(topic)).into_iter().flatten() {
            self.values.report(*point, None, out);
        }
        out.end_message();
    }

    pub(super) fn is_state(&self, point: EntryId) -> bool {
        self.settings.catalogue.entry(point).flow == Flow::State
    }
}
