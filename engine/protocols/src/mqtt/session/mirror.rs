//! The station's own points as retained topics, and the topic that says whether to believe them.

use std::time::Duration;

use airlogic_core::{Moment, Value, no_later_than};
use rumqttc::mqttbytes::QoS;
use rumqttc::mqttbytes::v4::{LastWill, Publish};

use crate::mqtt::payload::plain;
use crate::mqtt::settings::Publishing;
use crate::mqtt::wire::publication;

/// A point is published at most this often, the newest value last, so that a flood of edges cannot
/// build a backlog that would slow the device which it comes from.
const PACE: Duration = Duration::from_millis(50);

const ONLINE: &str = "online";
const OFFLINE: &str = "offline";

pub(super) struct Mirror {
    pub status_topic: String,
    unknown: String,
    topics: Vec<Topic>,
    deadline: Option<Moment>,
}

struct Topic {
    name: String,
    published: Option<Option<Value>>,
    waiting: Option<Option<Value>>,
    free_at: Moment,
}

impl Mirror {
    /// Nothing, if no point is to be published.
    pub fn new(publishing: &Publishing) -> Option<Self> {
        let Publishing { points, prefix, unknown } = publishing;
        let names = points.iter().map(|point| format!("{prefix}/points/{}", point.key()));
        let topics = names.map(|name| Topic { name, published: None, waiting: None, free_at: Moment::START });
        (!points.is_empty()).then(|| Self {
            status_topic: format!("{prefix}/status"),
            unknown: unknown.clone(),
            topics: topics.collect(),
            deadline: None,
        })
    }

    pub fn will(&self) -> LastWill {
        LastWill::new(&self.status_topic, OFFLINE, QoS::AtLeastOnce, true)
    }

    pub fn birth(&self) -> Publish {
        publication(&self.status_topic, ONLINE, true)
    }

    /// The will of an earlier connection may be published long after this one has begun.
    pub fn is_reported_dead(&self, heard: &Publish) -> bool {
        !heard.retain && heard.topic == self.status_topic && heard.payload == OFFLINE
    }

    pub fn update(&mut self, now: Moment, place: usize, value: Option<Value>) -> Option<Publish> {
        let topic = self.topics.get_mut(place)?;
        topic.waiting = Some(value);
        if now < topic.free_at {
            no_later_than(&mut self.deadline, topic.free_at);
        }
        topic.take_due(now, &self.unknown)
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.deadline
    }

    pub fn take_due(&mut self, now: Moment) -> Vec<Publish> {
        let due = self.topics.iter_mut().filter_map(|topic| topic.take_due(now, &self.unknown)).collect();
        self.deadline =
            self.topics.iter().filter(|topic| topic.waiting.is_some()).map(|topic| topic.free_at).min();
        due
    }
}

impl Topic {
    fn take_due(&mut self, now: Moment, unknown: &str) -> Option<Publish> {
        let value = self
            .waiting
            .take_if(|_| now >= self.free_at)
            .filter(|value| self.published.as_ref() != Some(value))?;
        let payload = value.as_ref().map_or_else(|| unknown.to_owned(), plain);
        (self.published, self.free_at) = (Some(value), now + PACE);
        Some(publication(&self.name, payload, true))
    }
}
