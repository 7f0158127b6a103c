//! A simulated DD-8+. Like the real one it serves one connection, and drops it when idle.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::device::{ClientId, Key, Replies, Simulator};
use airlogic_core::{Kind, Moment, Value};
use serde_json::json;

use super::Settings;
use super::http::{Message, REQUEST_LIMIT_BYTES, Reader, encode_response};
use super::json::{self, Json};
use super::points::{BANDS, CHANNELS, INFO, INPUTS, PAIRS, Role, SETTINGS, STATUS};

/// The document says "a few seconds".
const IDLE_LIMIT: Duration = Duration::from_secs(5);

const READ_ONLY_FIELDS: [&str; 6] =
    ["input_id", "output_id", "ch_id", "band_id", "pair_id", "preset_settings_modified"];

const NOT_FOUND: &str = "404 Not Found";
const SERVER_ERROR: &str = "500 Server Error";

struct Connection {
    id: ClientId,
    reader: Reader,
    idle_at: Moment,
}

pub(super) struct Unit {
    settings: Arc<Settings>,
    connection: Option<Connection>,
    resources: BTreeMap<String, Json>,
    changes: u32,
}

/// The resources that a preset holds.
fn default_audio() -> BTreeMap<String, Json> {
    let mut resources = BTreeMap::new();
    let only = |index: u32| (0..CHANNELS).map(|channel| f64::from(channel == index)).collect::<Vec<_>>();
    for id in 0..INPUTS {
        let input = json!({"input_id": id, "name": format!("INPUT {}", id + 1), "input_mix": only(id)});
        resources.insert(format!("/input/{id}"), input);
    }
    for id in 0..CHANNELS {
        let output = json!({
            "output_id": id, "name": format!("OUTPUT {}", id + 1), "mute": 0, "dim": 0, "volume": 0.0,
            "turn_on_volume": 0.0, "max_volume": 0.0, "limiter": 0.0, "output_mix": only(id),
        });
        let channel = json!({
            "ch_id": id, "trim_volume": 0.0, "volume": 0.0, "mute": 0, "bass_boost": 0.0, "treble_boost": 0.0,
            "hpf": {"mode": 0, "freq": 120}, "lpf": {"mode": 0, "freq": 1000}, "delay": 0,
        });
        resources.extend([(format!("/output/{id}"), output), (format!("/channel/{id}"), channel)]);
        for band in 0..BANDS {
            let filter =
                json!({"ch_id": id, "band_id": band, "enab": 0, "gain": 0.0, "freq": 1400, "q": 1.0});
            resources.insert(format!("/channel/{id}/peq/{band}"), filter);
        }
    }
    resources.extend((0..PAIRS).map(|id| (format!("/pair/{id}"), json!({"pair_id": id, "mode": 0}))));
    resources
}

impl Unit {
    pub fn new(settings: Arc<Settings>) -> Self {
        let info = json!({
            "device_type": "Lexicon DD8+", "device_name": "DD8P-000001", "mac": "00:00:5e:00:53:01",
            "ip": "192.0.2.40", "app_version": "1.0", "boot_version": "1.0", "build": "simulator",
        });
        let device = json!({
            "device_name": "DD8P-000001", "use_static_ip": "0", "static_ip": "192.0.2.40",
            "netmask": "255.255.255.0", "gateway": "192.0.2.1", "preset_settings_modified": 0,
            "loaded_preset": 0, "config_name": "Default", "auto_powerdown": 1, "green_mode": 1,
            "preset_names": ["Preset 1", "Preset 2", "Preset 3"],
        });
        let each_output = |flag: u8| [flag; CHANNELS as usize];
        let status = json!({"cfg_change_ctr": 0, "sig_present": each_output(1), "sig_clip": each_output(0), "trigger_in": 0});
        let resources = [(INFO.into(), info), (SETTINGS.into(), device), (STATUS.into(), status)].into();
        let mut unit = Self { settings, connection: None, resources, changes: 0 };
        unit.load_preset();
        unit
    }

    /// Saving a preset is undocumented, so each holds the defaults.
    fn load_preset(&mut self) {
        self.resources.extend(default_audio());
        self.set(SETTINGS, "preset_settings_modified", 0.into());
        // A custom point may name what the document lacks.
        for key in self.settings.points.all() {
            let place = self.settings.points.place(key);
            let mut field = self.resources.entry(place.path.clone()).or_default();
            if place.find(field).is_some() {
                continue;
            }
            for name in std::iter::once(&*place.field).chain(place.within.split('/').skip(1)) {
                if field.is_null() || field.is_object() {
                    field = &mut field[name];
                }
            }
            if field.is_null() {
                *field = if self.settings.points.kind(key) == Kind::Text { "".into() } else { 0.into() };
            }
        }
    }

    fn set(&mut self, path: &str, field: &str, value: Json) {
        if let Some(old) = self.resources.get_mut(path).and_then(|resource| resource.get_mut(field)) {
            *old = value;
        }
    }

    fn answer(&mut self, request: &Message<[String; 2]>) -> Result<Json, &'static str> {
        let [method, path] = &request.start;
        let resource = self.resources.get(path).ok_or(NOT_FOUND)?;
        match method.as_str() {
            "GET" => Ok(resource.clone()),
            "POST" | "PUT" if path != INFO && path != STATUS => {
                let body = request
                    .body
                    .as_ref()
                    .filter(|body| request.head_bytes + body.len() < REQUEST_LIMIT_BYTES);
                let changes = body.and_then(|body| json::parse(body).ok()).ok_or(SERVER_ERROR)?;
                self.change(path, &changes).ok_or(SERVER_ERROR)?;
                Ok(json!({"cfg_change_ctr": self.changes}))
            }
            _ => Err(NOT_FOUND),
        }
    }

    /// Takes all of the changes or none. Fields that are unknown or read-only are ignored.
    fn change(&mut self, path: &str, changes: &Json) -> Option<()> {
        let mut resource = self.resources.get(path)?.clone();
        merge(&mut resource, changes)?;
        let preset = changes.get("loaded_preset").filter(|_| path == SETTINGS);
        if preset.is_some_and(|preset| !matches!(json::read(preset, Kind::INTEGER), Some(Value::Int(0..=3))))
        {
            return None;
        }
        self.resources.insert(path.to_owned(), resource);
        self.changes = self.changes.wrapping_add(1);
        self.set(STATUS, "cfg_change_ctr", self.changes.into());
        if preset.is_some() {
            self.load_preset();
        } else if path != SETTINGS {
            self.set(SETTINGS, "preset_settings_modified", 1.into());
        } else if let Some(name) = changes.get("device_name") {
            self.set(INFO, "device_name", name.clone());
        }
        Some(())
    }
}

/// `None` if `new` has another shape, such as a part of an array.
fn merge(old: &mut Json, new: &Json) -> Option<()> {
    let is_single = |json: &Json| json.is_boolean() || json.is_number() || json.is_string();
    match (old, new) {
        (Json::Object(old), Json::Object(new)) => {
            let writable = old.iter_mut().filter(|(name, _)| !READ_ONLY_FIELDS.contains(&name.as_str()));
            writable
                .filter_map(|(name, old)| Some((old, new.get(name)?)))
                .try_for_each(|(old, new)| merge(old, new))
        }
        (Json::Array(old), Json::Array(new)) if old.len() == new.len() => {
            old.iter_mut().zip(new).try_for_each(|(old, new)| merge(old, new))
        }
        (old, new) => (is_single(old) && is_single(new)).then(|| old.clone_from(new)),
    }
}

impl Simulator for Unit {
    fn connect(&mut self, now: Moment, id: ClientId, out: &mut Replies) {
        match self.connection {
            Some(_) => out.hang_ups.push(id),
            None => {
                self.connection =
                    Some(Connection { id, reader: Reader::default(), idle_at: now + IDLE_LIMIT })
            }
        }
    }

    fn disconnect(&mut self, id: ClientId) {
        self.connection.take_if(|connection| connection.id == id);
    }

    fn receive(&mut self, now: Moment, id: ClientId, bytes: &[u8], out: &mut Replies) {
        let Some(mut connection) = self.connection.take_if(|connection| connection.id == id) else { return };
        connection.reader.push(bytes);
        while let Some(request) = connection.reader.request().transpose() {
            let response = match request.as_ref().map_or(Err(SERVER_ERROR), |request| self.answer(request)) {
                Ok(body) => encode_response("200 OK", &json::write(&body)),
                Err(status) => encode_response(status, ""),
            };
            out.send(id, response);
            if request.map_or(true, |request| request.is_last) {
                return out.hang_ups.push(id);
            }
        }
        self.connection = Some(Connection { idle_at: now + IDLE_LIMIT, ..connection });
    }

    fn operate(&mut self, _: Moment, key: Key, value: &Value, _: &mut Replies) -> Result<(), String> {
        let points = &self.settings.points;
        let (place, role) = (points.place(key), points.role(key));
        let value = match (role, value) {
            (Role::Silence, Value::Bool(silent)) => (!silent).into(),
            _ => points.prepare(key, value.clone())?,
        };
        let mut changes = place.update(self.resources.get(&place.path).unwrap_or(&Json::Null), &value)?;
        if matches!(role, Role::ReadOnly | Role::Silence | Role::Clip) {
            self.set(&place.path, &place.field, changes[&place.field].take());
            return Ok(());
        }
        self.change(&place.path, &changes).ok_or_else(|| "the amplifier does not take that".into())
    }

    fn read(&self, key: Key) -> Option<Value> {
        let (points, place) = (&self.settings.points, self.settings.points.place(key));
        match json::read(place.find(self.resources.get(&place.path)?)?, points.kind(key))? {
            Value::Bool(present) if points.role(key) == Role::Silence => Some((!present).into()),
            value => Some(value),
        }
    }

    fn deadline(&self) -> Option<Moment> {
        self.connection.as_ref().map(|connection| connection.idle_at)
    }

    fn tick(&mut self, now: Moment, out: &mut Replies) {
        out.hang_ups
            .extend(self.connection.take_if(|connection| connection.idle_at <= now).map(|idle| idle.id));
    }
}
