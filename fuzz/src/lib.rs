//! Plays a fuzzer's input against a driver's session and its simulator, wired to each other.
//!
//! The input's first byte picks the device. Steps follow, each after `~~`; a step's first byte says
//! what to do with the rest of it:
//!
//! | byte | step |
//! | --- | --- |
//! | `<` | The unit says this. |
//! | `c` | A client that called us joins, speaks or leaves. |
//! | `m` | The points that the device mirrors have this value. |
//! | `>`, `)` | The simulator hears this, from the session's connection or from another. |
//! | `w`, `o` | `POINT VALUE` is written by a rule, or changed at the unit. |
//! | `s` | A rule sends this raw message. |
//! | `i` | These points are watched; `events` asks for events. |
//! | `t` | 50 ms pass for each unit of the next byte. |
//! | `p`, `l` | The session probes; what it has sent is lost. |
//! | other | Session and simulator hear what the other has said. |

mod bench;

use airlogic_core::device::Device;
use airlogic_core::files::{Faults, Source, parse_yaml};
use airlogic_protocols::DRIVERS;

use bench::Bench;

const SEPARATOR: &[u8] = b"~~";

/// A device, and the points that are watched until a step says otherwise.
pub struct Subject {
    device: Box<dyn Device>,
    watched: &'static str,
}

impl Subject {
    /// `settings` are as in `station.yaml`.
    pub fn new(driver: &str, settings: &str, watched: &'static str) -> Self {
        let driver = DRIVERS.iter().find(|known| known.name == driver).expect("a driver's name");
        let mut faults = Faults::default();
        let node = parse_yaml(&Source::new("settings", settings.into()), &mut faults).expect("YAML");
        let mut fields = node.fields().expect("a map");
        let device = (driver.configure)(&mut fields, &mut faults);
        fields.finish(&mut faults);
        assert!(faults.is_empty(), "{faults}");
        for name in watched.split_whitespace().filter(|name| *name != "events") {
            assert!(device.catalogue().select(name).is_ok(), "there is no point {name}");
        }
        Self { device, watched }
    }
}

/// Panics if a driver does, or if it breaks the contract of its seam.
pub fn play(subjects: &[Subject], input: &[u8]) {
    let Some((&choice, mut rest)) = input.split_first() else { return };
    let subject = &subjects[usize::from(choice & 0x0f) % subjects.len()];
    let mut bench = Bench::start(&*subject.device, subject.watched, choice & 0x80 != 0);
    while !rest.is_empty() && !bench.has_hung_up() {
        let end = rest.windows(SEPARATOR.len()).position(|pair| pair == SEPARATOR).unwrap_or(rest.len());
        if let Some((&what, bytes)) = rest[..end].split_first() {
            step(&mut bench, what, bytes);
        }
        rest = rest.get(end + SEPARATOR.len()..).unwrap_or_default();
    }
}

fn step(bench: &mut Bench<'_>, what: u8, bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    match what {
        b'<' => bench.tell_session(bytes),
        b'c' => bench.call_session(bytes),
        b'm' => bench.mirror(&text),
        b'>' => bench.tell_simulator(bench::SESSION, bytes),
        b')' => bench.tell_simulator(bench::STRANGER, bytes),
        b'w' => bench.write(&text),
        b'o' => bench.operate(&text),
        b's' => bench.send(&text),
        b'i' => bench.watch(&text),
        b't' => bench.wait(bytes.first().map_or(50, |&units| u64::from(units) * 50)),
        b'p' => bench.probe(),
        b'l' => drop(bench.take_sent()),
        _ => bench.exchange(),
    }
}
