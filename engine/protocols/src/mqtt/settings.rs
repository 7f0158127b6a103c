//! What `station.yaml` says about a broker.

use std::collections::BTreeMap;

use airlogic_core::Kind;
use airlogic_core::device::{Access, Catalogue, Endpoint, EntryId, Tls, Transport};
use airlogic_core::files::{Fault, Faults, Fields, Node, Secret};

use super::payload::Form;
use super::wire;
use crate::custom::{self, Custom, Usage};

const PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;
/// A path is followed by recursion when it is written.
const MAX_FIELD_DEPTH: usize = 16;

pub(super) struct Settings {
    pub transport: Transport,
    pub user: Option<String>,
    pub password: Option<Secret>,
    pub client_id: Option<String>,
    pub catalogue: Catalogue,
    /// By entry.
    points: Vec<Point>,
    /// The topics to subscribe to, and the points that read each.
    pub readers: BTreeMap<String, Vec<EntryId>>,
    pub publishing: Publishing,
}

pub(super) struct Point {
    pub topic: String,
    /// Where writes go, if not to `topic`.
    pub command_topic: Option<String>,
    pub retain: bool,
    pub form: Form,
}

/// `publish:`, `prefix:` and `payload_unknown:`.
pub(super) struct Publishing {
    pub points: Vec<Node>,
    pub prefix: String,
    pub unknown: String,
}

#[derive(Default)]
struct Options<'a> {
    usage: Usage<'a>,
    command_topic: Option<String>,
    field: Vec<String>,
    retain: bool,
    on: Option<&'a Node>,
    off: Option<&'a Node>,
}

impl Settings {
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let tls = Tls::read(fields, faults);
        let endpoint = Endpoint::read(fields, if tls.is_some() { TLS_PORT } else { PORT }, faults);
        if fields.has("password") && !fields.has("user") {
            faults.add(fields.node().error("`password:` needs `user:`"));
        }
        let mut settings = Self {
            transport: match tls {
                Some(tls) => Transport::Tls(endpoint, tls),
                None => Transport::Tcp(endpoint),
            },
            user: fields.optional("user", faults, read_text),
            password: fields.optional("password", faults, Secret::read),
            client_id: fields.optional("client_id", faults, read_text),
            catalogue: Catalogue::default(),
            points: Vec::new(),
            readers: BTreeMap::new(),
            publishing: Publishing::read(fields, faults),
        };
        for point in custom::read_keyed("topic", fields, &settings.catalogue, faults, Options::read) {
            settings.add(point, faults);
        }
        settings
    }

    fn add(&mut self, point: Custom<'_, Options<'_>>, faults: &mut Faults) {
        let Custom { name, address, kind, options } = point;
        let topic = faults.take(read_topic(address)).unwrap_or_default();
        let [on, off] = [options.on, options.off]
            .map(|word| custom::read_for(&[Kind::Bool], kind, word, faults, read_text));
        if on.as_deref().unwrap_or("true").eq_ignore_ascii_case(off.as_deref().unwrap_or("false"))
            && let Some(word) = options.off.or(options.on)
        {
            faults.add(word.error("true and false would be the same payload"));
        }
        let about = match &options.field[..] {
            [] => format!("`{topic}`"),
            field => format!("`{}` in `{topic}`", field.join(".")),
        };
        let entry = options.usage.entry(name, kind, about, faults);
        let is_read = entry.access != Access::Write;
        let entry = self.catalogue.add(entry);
        if is_read {
            self.readers.entry(topic.clone()).or_default().push(entry);
        }
        let Options { command_topic, field, retain, .. } = options;
        self.points.push(Point { topic, command_topic, retain, form: Form { kind, field, on, off } });
    }

    pub fn point(&self, entry: EntryId) -> &Point {
        &self.points[entry.0 as usize]
    }
}

impl Point {
    pub fn write_topic(&self) -> &str {
        self.command_topic.as_ref().unwrap_or(&self.topic)
    }
}

impl Publishing {
    fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Self {
        let prefix = fields.optional("prefix", faults, read_topic).unwrap_or_else(|| "airlogic".into());
        Self {
            points: fields.get("publish").map(Node::items).unwrap_or_default().to_vec(),
            prefix: prefix.trim_end_matches('/').to_owned(),
            // The word that Home Assistant takes for unknown.
            unknown: fields.optional("payload_unknown", faults, read_text).unwrap_or_else(|| "None".into()),
        }
    }
}

impl<'a> Options<'a> {
    fn read(fields: &mut Fields<'a>, faults: &mut Faults) -> Self {
        Self {
            usage: Usage::read_with_initial(fields, faults),
            command_topic: fields.optional("command_topic", faults, read_topic),
            field: fields.optional("field", faults, read_field).unwrap_or_default(),
            retain: fields.optional("retain", faults, Node::boolean).unwrap_or(false),
            on: fields.get("payload_on"),
            off: fields.get("payload_off"),
        }
    }
}

fn read_text(node: &Node) -> Result<String, Fault> {
    node.text().map(str::to_owned)
}

fn read_topic(node: &Node) -> Result<String, Fault> {
    node.parse(|topic| wire::check_topic(topic).map(|()| topic.to_owned()))
}

fn read_field(node: &Node) -> Result<Vec<String>, Fault> {
    let steps: Vec<String> = node.text()?.split('.').map(str::to_owned).collect();
    if steps.len() > MAX_FIELD_DEPTH || steps.iter().any(String::is_empty) {
        return Err(node.error("expected a field such as `state`, `sensor.temperature` or `relays.0`"));
    }
    Ok(steps)
}
