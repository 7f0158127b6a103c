//! The `silence:` and `clip:` settings, and working both out from meter readings.

use std::time::Duration;

use airlogic_core::files::{Fault, Faults, Fields, Node};
use airlogic_core::{Kind, Moment};

/// When one port or strip counts as silent, and as clipping.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thresholds {
    pub silence_below: f64,
    pub silence_for: Duration,
    pub clip_above: f64,
    pub clip_hold: Duration,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            silence_below: -50.0,
            silence_for: Duration::from_secs(1),
            clip_above: -1.0,
            clip_hold: Duration::from_secs(3),
        }
    }
}

/// A device's thresholds, and the ports that have their own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Detection {
    usual: Thresholds,
    exceptions: Vec<(String, Thresholds)>,
}

/// Whether the levels are ours to set, or fixed in the unit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Levels {
    Settable,
    Fixed,
}

type ReadSection = fn(&mut Fields<'_>, &mut Thresholds, Levels, &mut Faults);

impl Detection {
    /// Reads both settings. `is_port` says whether a name under `except:` is one with a detector.
    pub fn read(
        fields: &mut Fields<'_>,
        levels: Levels,
        is_port: impl Fn(&str) -> bool,
        faults: &mut Faults,
    ) -> Self {
        let mut detection = Self::default();
        let mut exceptions = Vec::new();
        for (key, read) in [("silence", read_silence as ReadSection), ("clip", read_clip)] {
            let Some(mut section) = fields.optional(key, faults, Node::fields) else { continue };
            read(&mut section, &mut detection.usual, levels, faults);
            let ports = section.optional("except", faults, Node::entries).unwrap_or_default();
            exceptions.extend(ports.iter().map(|(port, settings)| (port, settings, read)));
            section.finish(faults);
        }
        for (port, settings, read) in exceptions {
            if !is_port(port.key()) {
                faults.add(port.error(format!("this device has no detector called `{}`", port.key())));
            }
            let Some(mut section) = faults.take(settings.fields()) else { continue };
            let mut thresholds = detection.of(port.key());
            read(&mut section, &mut thresholds, levels, faults);
            section.finish(faults);
            detection.exceptions.retain(|(name, _)| name != port.key());
            detection.exceptions.push((port.key().to_owned(), thresholds));
        }
        detection
    }

    /// The thresholds of a port or strip, such as `input3`.
    pub fn of(&self, port: &str) -> Thresholds {
        self.exceptions
            .iter()
            .find(|(name, _)| name == port)
            .map_or(self.usual, |(_, thresholds)| *thresholds)
    }
}

fn read_silence(fields: &mut Fields<'_>, into: &mut Thresholds, levels: Levels, faults: &mut Faults) {
    if levels == Levels::Settable {
        into.silence_below = fields.optional("below", faults, read_level).unwrap_or(into.silence_below);
    }
    into.silence_for = fields.optional("for", faults, Node::duration).unwrap_or(into.silence_for);
}

fn read_clip(fields: &mut Fields<'_>, into: &mut Thresholds, levels: Levels, faults: &mut Faults) {
    if levels == Levels::Settable {
        into.clip_above = fields.optional("above", faults, read_level).unwrap_or(into.clip_above);
    }
    into.clip_hold = fields.optional("hold", faults, Node::duration).unwrap_or(into.clip_hold);
}

/// Meters stop at -100 dBFS, so nothing would ever be below a threshold of that or less.
fn read_level(node: &Node) -> Result<f64, Fault> {
    Ok(node.parse(|text| Kind::Decibels(-99.0, 0.0).parse(text))?.as_float().unwrap_or_default())
}

/// Silence and clipping of one signal, judged at each reading. Start a new one when readings stop.
#[derive(Clone, Debug)]
pub(crate) struct Detector {
    thresholds: Thresholds,
    quiet_since: Option<Moment>,
    last_clip: Option<Moment>,
    silent: Option<bool>,
    clip: Option<bool>,
}

impl Detector {
    pub fn new(thresholds: Thresholds) -> Self {
        Self { thresholds, quiet_since: None, last_clip: None, silent: None, clip: None }
    }

    /// Takes a peak level in dB.
    pub fn hear(&mut self, now: Moment, level: f64) {
        self.judge(now, level < self.thresholds.silence_below, level > self.thresholds.clip_above);
    }

    /// Takes the verdicts of a unit that compares levels itself.
    pub fn judge(&mut self, now: Moment, quiet: bool, clipping: bool) {
        if !quiet {
            self.quiet_since = None;
            self.silent = Some(false);
        } else if now.since(*self.quiet_since.get_or_insert(now)) >= self.thresholds.silence_for {
            self.silent = Some(true);
        }
        if clipping {
            self.last_clip = Some(now);
        }
        self.clip =
            Some(clipping || self.last_clip.is_some_and(|at| now.since(at) < self.thresholds.clip_hold));
    }

    /// Unknown while a signal that was quiet from the start has not been so for long enough:
    /// to call it audio would put a dead source on air.
    pub fn silent(&self) -> Option<bool> {
        self.silent
    }

    pub fn clip(&self) -> Option<bool> {
        self.clip
    }
}

#[cfg(test)]
mod tests {
    use airlogic_core::files::{Source, parse_yaml};

    use super::*;

    fn at(millis: u64) -> Moment {
        Moment::START + Duration::from_millis(millis)
    }

    #[test]
    fn silence_takes_its_time_and_ends_at_once() {
        let mut detector = Detector::new(Thresholds::default());
        for (millis, level, silent) in [
            (0, -80.0, None),
            (999, -80.0, None),
            (1000, -80.0, Some(true)),
            (1050, -20.0, Some(false)),
            (1100, -80.0, Some(false)),
            (2100, -80.0, Some(true)),
        ] {
            detector.hear(at(millis), level);
            assert_eq!(detector.silent(), silent, "at {millis} ms");
        }
    }

    #[test]
    fn clipping_starts_at_once_and_is_held() {
        let mut detector = Detector::new(Thresholds::default());
        for (millis, level, clip) in
            [(0, -20.0, false), (50, 0.0, true), (3049, -20.0, true), (3050, -20.0, false)]
        {
            detector.hear(at(millis), level);
            assert_eq!(detector.clip(), Some(clip), "at {millis} ms");
        }
    }

    #[test]
    fn an_exception_changes_only_what_it_names() {
        let yaml = "silence: {for: 2s, except: {in3: {below: -40 dBFS}}}\nclip: {hold: 1s, except: {in3: {above: -3}}}";
        let mut faults = Faults::default();
        let node = parse_yaml(&Source::new("f", yaml.into()), &mut faults).unwrap();
        let detection =
            Detection::read(&mut node.fields().unwrap(), Levels::Settable, |port| port == "in3", &mut faults);
        assert!(faults.is_empty(), "{faults}");
        let usual = Thresholds {
            silence_for: Duration::from_secs(2),
            clip_hold: Duration::from_secs(1),
            ..Thresholds::default()
        };
        assert_eq!(detection.of("in1"), usual);
        assert_eq!(detection.of("in3"), Thresholds { silence_below: -40.0, clip_above: -3.0, ..usual });
    }
}
