//! Indications as scripts see them.

use airlogic_core::Value;
use airlogic_core::device::Event;

use crate::lwrp::codec::{
    ALL_PINS, Attributes, Indication, PinsLine, Row, Table, address, each_pin, split_verb,
};
use crate::lwrp::passwords::{Passwords, is_secret};
use crate::lwrp::settings::Settings;
use crate::text::decode;

pub(super) fn event(
    indication: &Indication,
    line: &[u8],
    settings: &Settings,
    passwords: &Passwords,
) -> Option<Event> {
    let levels = |levels: &[f64]| levels.iter().copied().map(Value::Float).collect();
    let (kind, fields) = match indication {
        Indication::Begin | Indication::End => return None,
        Indication::Pins(line) => return Some(pins_event(*line, settings)),
        Indication::Row(row, attributes) => return Some(row_event(*row, attributes)),
        Indication::Message { side, port, text } => (
            "message",
            vec![("side", side.gpio_name().into()), ("port", (*port).into()), ("text", text.as_str().into())],
        ),
        Indication::Meter(meter) => (
            "meter",
            vec![
                ("side", meter.side.audio_name().into()),
                ("port", meter.port.into()),
                ("peak", levels(&meter.peak)),
                ("rms", levels(&meter.rms)),
            ],
        ),
        Indication::Alarm(alarm) => (
            "lvl",
            vec![
                ("side", alarm.side.audio_name().into()),
                ("port", alarm.port.into()),
                ("channel", alarm.channel.to_string().into()),
                ("state", alarm.state().into()),
            ],
        ),
        Indication::Error(error) => {
            ("error", vec![("code", error.code.into()), ("text", error.text.as_str().into())])
        }
        Indication::Other => {
            let text = passwords.hide(&decode(line));
            let verb = decode(split_verb(text.as_bytes()).0).to_ascii_uppercase();
            ("other", vec![("verb", verb.into()), ("text", text.into())])
        }
    };
    Some(Event { kind, fields })
}

fn pins_event(PinsLine { side, port, pins }: PinsLine, settings: &Settings) -> Event {
    let numbers = |mask: u8| each_pin(mask & pins.stated).map(|pin| Value::from(pin as u32 + 1)).collect();
    let active = if settings.active_low { pins.low } else { ALL_PINS & !pins.low };
    Event {
        kind: side.gpio_name(),
        fields: vec![
            ("port", port.into()),
            ("state", pins.to_string().into()),
            ("active", numbers(active)),
            ("changed", numbers(pins.moved)),
        ],
    }
}

fn row_event(row: Row, attributes: &Attributes) -> Event {
    let kind = match row.table {
        Table::Version => "version",
        Table::Network => "ip",
        Table::Globals => "set",
        Table::Sources => "source",
        Table::Destinations => "route",
        Table::GpoConfig => "gpo_config",
    };
    let mut fields = Vec::new();
    if row.table.has_ports() {
        fields.push(("port", row.port.into()));
    }
    match (row.table, attributes.get("ADDR"), attributes.get("RTPA")) {
        (Table::Destinations, Some(text), _) => {
            fields.extend([
                ("source", address::stream(text)),
                ("source_name", address::source_name(text).into()),
            ]);
        }
        (Table::Sources, _, Some(text)) => fields.push(("channel", address::stream(text))),
        _ => {}
    }
    let shown = attributes.0.iter().filter(|(name, _)| !is_secret(name));
    fields
        .push(("attributes", Value::map(shown.map(|(name, value)| (name.as_str(), value.as_str().into())))));
    Event { kind, fields }
}
