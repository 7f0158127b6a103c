//! Stream addresses, and the Livewire channel numbers that stand for most of them.

use std::net::Ipv4Addr;

use airlogic_core::Value;

pub(in crate::lwrp) const MAX_CHANNEL: i64 = 32767;
pub(in crate::lwrp) const NO_ROUTE: Value = Value::Int(0);

/// Channel N is this address plus N.
const CHANNEL_BASE: Ipv4Addr = Ipv4Addr::new(239, 192, 0, 0);
const RTP_PORT: u16 = 5004;

/// The stream in an `ADDR` or `RTPA`: a channel number, 0 for none, or else the address as text.
pub(in crate::lwrp) fn stream(text: &str) -> Value {
    let text = without_name(text);
    if text.is_empty() {
        return NO_ROUTE;
    }
    if let Ok(channel @ 0..=MAX_CHANNEL) = text.parse() {
        return Value::Int(channel);
    }
    let Some((address, port)) = socket(text) else { return text.into() };
    let channel = i64::from(address.to_bits()) - i64::from(CHANNEL_BASE.to_bits());
    match (channel, port) {
        _ if address.is_unspecified() || address.is_broadcast() || channel == 0 => NO_ROUTE,
        (1..=MAX_CHANNEL, RTP_PORT) => Value::Int(channel),
        (_, RTP_PORT) => address.to_string().into(),
        _ => format!("{address}:{port}").into(),
    }
}

/// The `Name@Host` that may follow an address in angle brackets.
pub(in crate::lwrp) fn source_name(text: &str) -> &str {
    text.split_once('<').map_or("", |(_, name)| name.trim_end().trim_end_matches('>'))
}

/// What to write for a stream that a user gave, in the form of [`stream`] as far as that loses nothing.
pub(in crate::lwrp) fn normalise(text: &str) -> Result<Value, String> {
    let address = without_name(text);
    match stream(address) {
        channel @ Value::Int(_) => Ok(channel),
        _ if address.starts_with("sip:") => Ok(address.into()),
        _ if socket(address).is_none() => Err(format!(
            "expected a channel from 1 to {MAX_CHANNEL}, 0 for none, or a stream's address, found {text:?}"
        )),
        _ if address.contains(';') => Ok(address.into()),
        plain => Ok(plain),
    }
}

pub(in crate::lwrp) fn of_channel(channel: u16) -> Ipv4Addr {
    Ipv4Addr::from_bits(CHANNEL_BASE.to_bits() + u32::from(channel))
}

/// `address[:port][;parameters]`
pub(in crate::lwrp) fn socket(text: &str) -> Option<(Ipv4Addr, u16)> {
    let text = text.split(';').next()?;
    match text.split_once(':') {
        Some((address, port)) => Some((address.parse().ok()?, port.parse().ok()?)),
        None => Some((text.parse().ok()?, RTP_PORT)),
    }
}

pub(in crate::lwrp) fn without_name(text: &str) -> &str {
    text.split_once('<').map_or(text, |(address, _)| address).trim()
}
