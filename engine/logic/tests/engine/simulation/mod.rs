//! Random inputs, outages, reloads, restarts and clock steps against a full station, with the
//! guarantees checked from the devices' side. `SEEDS=10000` runs more, and `SEED=7` just one.

mod replay;
mod unnoticed;
mod world;

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use airlogic_core::{Moment, Value};
use airlogic_logic::{Happening, Now, Record, Station};
use jiff::SignedDuration;

use self::world::{Link, World};
use crate::support::{SETTINGS, files, station};

/// Seeds beyond the usual ones, at which the engine has been wrong.
const TRICKY_SEEDS: [u64; 4] = [800, 1009, 4744, 9425];
/// They go wrong only with this many editions to choose from.
const TRICKY_EDITIONS: usize = 7;
const EVENTS: usize = 200;
const NODE: usize = 0;
const RACK: usize = 1;
const PULSED: [&str; 4] = ["node.gpo2.pin1", "node.gpo2.pin2", "node.gpo2.pin3", "node.gpo2.pin4"];
const SCRIPT: &str = r#"on("rack.gpi2.pin*", |e| if e.value { pulse(`node.gpo2.pin${2 + 2}`, "5s") });"#;

/// `after` for the source that failed, and again for a player that is tried in vain.
const DEAD_AIR: Duration = Duration::from_secs(20);

struct Simulation<'a> {
    world: World,
    random: fastrand::Rng,
    /// Editions of the station, each with another rule edited.
    editions: &'a [Arc<Station>],
    timed_firings: HashSet<String>,
    dead_since: Option<Moment>,
    /// Nobody has touched the route since this slot was applied.
    last_slot: Option<Value>,
    trace: VecDeque<String>,
    seed: u64,
}

/// The station, each time with another part edited, and with `more` files.
fn editions(more: &[(&str, &str)]) -> Vec<Arc<Station>> {
    let edition = |(from, to)| {
        let [settings, rules, script] =
            [SETTINGS, include_str!("station.yaml"), SCRIPT].map(|text| text.replace(from, to));
        let own = [("station.yaml", &*settings), ("rules/a.yaml", &rules), ("scripts/a.rhai", &script)];
        station(&files(&[&own, more].concat()))
    };
    let edits = [
        ("", ""),
        ("3s", "2500ms"),
        ("20s", "21s"),
        ("priority: 1", "priority: 2"),
        ("5s", "6s"),
        ("4s", "1s"),
        ("rules:\n", "rules:\n  new: { keep: { node.gpo9.pin1: rack.gpi9.pin1 } }\n"),
        ("pin1 || rack.gpi1.pin2", "pin2 || rack.gpi1.pin1"),
        ("New_York", "Toronto"),
    ];
    edits.map(edition).into()
}

fn seeds(tricky: &[u64], usual: u64) -> Vec<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let usual = tricky.iter().copied().chain(0..number("SEEDS").unwrap_or(usual));
    number("SEED").map_or_else(|| usual.collect(), |seed| vec![seed])
}

#[test]
fn the_guarantees_hold_whatever_happens() {
    let editions = editions(&[]);
    for seed in seeds(&TRICKY_SEEDS, 50) {
        let editions = if TRICKY_SEEDS.contains(&seed) { &editions[..TRICKY_EDITIONS] } else { &editions };
        Simulation::new(editions, seed).run_or_panic();
    }
}

type Verdict = Result<(), String>;

fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise()) }
}

impl<'a> Simulation<'a> {
    fn new(editions: &'a [Arc<Station>], seed: u64) -> Self {
        let now = Now { wall: "2027-03-01T16:58:00Z".parse().unwrap(), ..Now::default() };
        let mut world = World::new(Arc::clone(&editions[0]), now, seed);
        for (port, pin) in (1..=3).flat_map(|port| (1..=5).map(move |pin| (port, pin))) {
            world.put(&format!("rack.gpi{port}.pin{pin}"), false);
            world.put(&format!("node.gpo{port}.pin{pin}"), false);
            world.put(&format!("rack.input{port}.silent"), false);
            world.put(&format!("node.dst{port}.source"), 100 + port);
        }
        world.start();
        let random = fastrand::Rng::with_seed(!seed);
        Self {
            world,
            random,
            editions,
            timed_firings: HashSet::new(),
            dead_since: None,
            last_slot: None,
            trace: VecDeque::new(),
            seed,
        }
    }

    fn run_or_panic(&mut self) {
        if let Err(broken) = self.run() {
            let (trace, seed, lag) = (self.trace.make_contiguous().join("\n"), self.seed, self.world.lag);
            panic!("{trace}\n\nSEED={seed} (lag {lag:?}): {broken}");
        }
    }

    fn run(&mut self) -> Verdict {
        for _ in 0..EVENTS {
            let longest = [1, 200, 3000, 30_000][self.random.usize(..4)];
            let pause = Duration::from_millis(self.random.u64(..longest));
            self.pass(pause)?;
            self.disturb()?;
            self.review()?;
        }
        self.calm_down()
    }

    fn disturb(&mut self) -> Verdict {
        let (device, number) = (self.random.usize(..2), self.random.u32(1..=3));
        match self.random.u32(..100) {
            0..18 => return self.move_snake(number),
            18..28 => return self.press(),
            28..45 => _ = self.flip(&format!("rack.input{number}.silent")),
            45..50 => _ = self.flip("rack.gpi3.pin1"),
            50..53 if self.world.is_quiet() => self.act(&format!("operator routes {number}"), |world| {
                world.put("node.dst1.source", 100 + number)
            }),
            53..55 if self.world.is_quiet() => {
                self.act("operator clears the route", |world| world.put("node.dst1.source", 0))
            }
            55..58 if self.world.is_quiet() => _ = self.flip("node.gpo3.pin1"),
            58..62 => self.act(&format!("device {device} drops"), |world| world.disconnect(device)),
            62..66 => self.act(&format!("device {device} goes mute"), |world| world.mute(device)),
            66..84 => self.act(&format!("device {device} connects"), |world| world.connect(device)),
            84..90 => {
                let edition = self.random.usize(..self.editions.len());
                let station = Arc::clone(&self.editions[edition]);
                self.act(&format!("reload {edition}"), |world| world.reload(station));
            }
            90..95 => {
                let (is_clean, down) =
                    (number == 1, Duration::from_millis(self.random.u64(..40_000) >> self.random.u32(..12)));
                self.act(if is_clean { "stop" } else { "crash" }, |world| world.halt(is_clean));
                self.pass(down)?;
                self.act("start", World::start);
            }
            95..97 => {
                let step = SignedDuration::from_secs([-2, 3 * 3600, -90][number as usize - 1]);
                self.note(format!("the clock steps by {step}"));
                self.world.now.wall += step;
            }
            97.. => return self.calm_down(),
            _ => {}
        }
        Ok(())
    }

    /// Does something after which dead air is counted afresh.
    fn act(&mut self, what: &str, act: impl FnOnce(&mut World)) {
        self.note(what.to_owned());
        act(&mut self.world);
        self.dead_since = None;
    }

    fn flip(&mut self, point: &str) -> bool {
        let value = *self.world.get(point) == false.into();
        self.note(format!("{point} goes {value}"));
        self.world.put(point, value);
        self.dead_since = self.dead_since.filter(|_| !point.ends_with("silent"));
        value
    }

    fn is_up(&self, device: usize) -> bool {
        self.world.devices[device].link == Link::Up
    }

    /// While both ends are connected, each edge is written once, at once.
    fn move_snake(&mut self, pin: u32) -> Verdict {
        let value = self.flip(&format!("rack.gpi1.pin{pin}"));
        let target = format!("node.gpo1.pin{pin}");
        let is_it = |record: &&Record| matches!(&record.what, Happening::Wrote { point, value: written, .. } if **point == target && *written == value.into());
        let writes = self.world.records.iter().filter(is_it).count();
        self.review()?;
        ensure(writes == 1 || !self.is_up(NODE) || !self.is_up(RACK), || {
            format!("an edge was written {writes} times")
        })
    }

    /// A press is heard once if the rack is connected. `review` refuses any other.
    fn press(&mut self) -> Verdict {
        let expected = usize::from(self.flip("rack.gpi2.pin1") && self.is_up(RACK));
        let heard = self.world.records.extract_if(.., |record| is_press(record)).count();
        self.review()?;
        ensure(heard == expected, || format!("a press was heard {heard} times, and not {expected}"))
    }

    fn pass(&mut self, duration: Duration) -> Verdict {
        let end = self.world.now.mono + duration;
        loop {
            self.world.advance(end);
            self.review()?;
            if self.world.now.mono == end {
                return Ok(());
            }
        }
    }

    /// Checks what must hold at every instant.
    fn review(&mut self) -> Verdict {
        let records = std::mem::take(&mut self.world.records);
        records.iter().for_each(|record| self.note(format!("    {}", record.what)));
        records.iter().try_for_each(|record| self.review_record(record))?;

        let is_silent = |source: i64| *self.world.get(&format!("rack.input{source}.silent")) == true.into();
        let on_air = self.world.get("node.dst1.source").as_int().unwrap();
        let is_dead = on_air == 0 || ((101..=103).contains(&on_air) && is_silent(on_air - 100));
        let can_mend = self.is_up(NODE)
            && self.is_up(RACK)
            && !(1..=3).all(is_silent)
            && *self.world.get("rack.gpi3.pin1") == false.into();
        let now = self.world.now.mono;
        let lasted = now.since(self.dead_since.unwrap_or(now));
        self.dead_since = (is_dead && can_mend).then(|| self.dead_since.unwrap_or(now));
        ensure(lasted <= DEAD_AIR + self.world.lag * 2 + Duration::from_secs(2), || {
            format!("dead air for {lasted:?}")
        })
    }

    fn review_record(&mut self, record: &Record) -> Verdict {
        match &record.what {
            _ if is_press(record) => Err("a press was made up".into()),
            Happening::Fired { rule, why } if &**rule == "minute" => {
                ensure(self.timed_firings.insert(why.to_string()), || format!("twice: {why}"))
            }
            Happening::Fired { rule, why } if &**rule == "dayparts" => {
                self.last_slot = Some(if why.contains("slot 1") { 1 } else { 2 }.into());
                Ok(())
            }
            Happening::Fired { why, .. } if why.contains("has failed") && self.is_up(RACK) => {
                let source =
                    1 + ["a has", "b has", "c has"].iter().position(|name| why.contains(name)).unwrap();
                ensure(*self.world.get(&format!("rack.input{source}.silent")) == true.into(), || {
                    "a live source was cut off".into()
                })
            }
            Happening::Wrote { origin, point, value, .. } if &**origin == "snake" && self.is_up(RACK) => {
                ensure(self.world.get(&point.replace("node.gpo", "rack.gpi")) == value, || {
                    format!("an edge on {point} was made up")
                })
            }
            Happening::AlarmRaised(alarm)
                if alarm.key.kind == "suspended" || alarm.text.contains("manual") =>
            {
                Err(alarm.text.clone())
            }
            _ => Ok(()),
        }
    }

    /// Lets the links come back and all settle, and checks where things have come to rest.
    fn calm_down(&mut self) -> Verdict {
        self.pass(Duration::from_secs(10))?;
        self.act("calm", |world| [NODE, RACK].into_iter().for_each(|device| world.connect(device)));
        self.review()?;
        self.pass(Duration::from_secs(15))?;
        // Pulses and slots go on coming, so it is enough that each point is right at some time.
        let mut wrong: Vec<String> = self.wanted().into_iter().map(|(point, _)| point).collect();
        for _ in 0..20 {
            let wanted = self.wanted();
            wrong.retain(|point| {
                wanted.iter().any(|(name, value)| name == point && self.world.get(point) != value)
            });
            if wrong.is_empty() {
                break;
            }
            self.pass(Duration::from_secs(1))?;
        }
        ensure(wrong.is_empty(), || format!("{wrong:?} did not come right"))
    }

    fn wanted(&self) -> Vec<(String, Value)> {
        let is_on = |point: &str| *self.world.get(point) == true.into();
        let mut wanted: Vec<(String, Value)> = PULSED.map(|pin| (pin.into(), false.into())).into();
        wanted.extend(
            (1..=3).map(|pin| (format!("node.gpo1.pin{pin}"), is_on(&format!("rack.gpi1.pin{pin}")).into())),
        );
        wanted.push(("node.gpo3.pin1".into(), (is_on("rack.gpi1.pin1") || is_on("rack.gpi1.pin2")).into()));
        wanted.push(("node.dst2.source".into(), if is_on("rack.gpi3.pin1") { 900 } else { 102 }.into()));
        let source = self
            .world
            .engine
            .value("rules.air.source")
            .and_then(Value::as_text)
            .map(|name| 101 + i64::from(name.as_bytes()[0] - b'a'));
        let has_route = self.world.engine.value("rules.air.state") != Some(&"no_source".into());
        let on_air = if is_on("rack.gpi3.pin1") { Some(900) } else { source.filter(|_| has_route) };
        wanted.extend(on_air.map(|channel| ("node.dst1.source".into(), channel.into())));
        wanted.extend(self.last_slot.clone().map(|slot| ("node.dst3.source".into(), slot)));
        wanted
    }

    fn note(&mut self, line: String) {
        if self.trace.len() == 400 {
            self.trace.pop_front();
        }
        self.trace
            .push_back(format!("{:9.3} {line}", self.world.now.mono.since(Moment::START).as_secs_f64()));
    }
}

fn is_press(record: &Record) -> bool {
    matches!(&record.what, Happening::Log { text, .. } if text == "press")
}
