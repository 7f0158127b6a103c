//! Prints what the engine records, as it happens.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use airlogic_logic::{Happening, Record};
use jiff::tz::TimeZone;

use crate::output::say;

/// How many lines are remembered for a scene to look through.
const REMEMBERED: usize = 500;

#[derive(Clone)]
pub struct Narrator(Rc<RefCell<Memory>>);

struct Memory {
    zone: TimeZone,
    /// Changes are told only when something follows from them.
    untold: VecDeque<Record>,
    told: VecDeque<String>,
    tells_skips: bool,
}

impl Narrator {
    pub fn new(zone: TimeZone) -> Self {
        Self(Rc::new(RefCell::new(Memory {
            zone,
            untold: VecDeque::new(),
            told: VecDeque::new(),
            tells_skips: false,
        })))
    }

    pub fn observer(&self) -> impl FnMut(&[Record]) + use<> {
        let memory = Rc::clone(&self.0);
        move |records| records.iter().for_each(|record| memory.borrow_mut().hear(record))
    }

    /// From now on, also tells why a rule did not fire.
    pub fn tell_everything(&self) {
        self.0.borrow_mut().tells_skips = true;
    }

    pub fn has_told(&self, words: &str) -> bool {
        self.0.borrow().told.iter().any(|line| line.contains(words))
    }
}

impl Memory {
    fn hear(&mut self, record: &Record) {
        match record.what {
            Happening::Changed { .. } | Happening::Heard { .. } => remember(&mut self.untold, record.clone()),
            Happening::Skipped { .. } if !self.tells_skips => {}
            _ => self.tell(record),
        }
    }

    fn tell(&mut self, record: &Record) {
        if let Some(cause) = self
            .untold
            .iter()
            .position(|change| change.id == record.cause)
            .and_then(|place| self.untold.remove(place))
        {
            self.tell(&cause);
        }
        let line = record.what.to_string();
        say(format_args!(
            "     {}  {line}",
            record.time.to_zoned_datetime(self.zone.clone()).strftime("%H:%M:%S%.3f")
        ))
        .ok();
        remember(&mut self.told, line);
    }
}

fn remember<T>(list: &mut VecDeque<T>, item: T) {
    if list.len() == REMEMBERED {
        list.pop_front();
    }
    list.push_back(item);
}
