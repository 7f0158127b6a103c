//! The recorder, the writer and the reader together, on a real file and a clock of our own.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use airlogic_core::Moment;
use airlogic_logic::{Engine, Files, Happening, Now, Outputs, Request, Saved};
use jiff::{SignedDuration, Timestamp};
use rusqlite::Connection;
use tempfile::TempDir;

use super::{Entry, FILE_NAME, Kind, Limits, Query, Reader, Recorder};

const STATION: [(&str, &str); 2] = [
    ("station.yaml", "devices: { node: { driver: lwrp, host: 192.0.2.10 } }"),
    (
        "rules/a.yaml",
        "vars: { a: 0, ab: 0 }
rules:
  copy: { changed: vars.a, do: { set: { vars.ab: vars.a } } }
  air: { failover: { switch: node.dst1.source, sources: [{ name: a, value: 1, fails_when: node.input1.silent }, { name: b, value: 2 }] } }",
    ),
];
const DAY: Duration = Duration::from_secs(86_400);

struct Run<'a> {
    folder: &'a TempDir,
    engine: Engine,
    recorder: Recorder,
    now: Now,
}

fn noon() -> Timestamp {
    "2027-03-01T12:00:00Z".parse().unwrap()
}

fn file(folder: &TempDir) -> PathBuf {
    folder.path().join(FILE_NAME)
}

impl<'a> Run<'a> {
    fn try_start(folder: &'a TempDir, limits: Limits, wall: Timestamp) -> anyhow::Result<Self> {
        let mut engine = Engine::new(crate::loading::load_or_explain(&Files::from_iter(STATION))?.station);
        let now = Now { mono: Moment::START, wall };
        let recorder = Recorder::open(folder.path(), limits, &mut engine, &Saved::new(), now)?;
        engine.start(now, Saved::new());
        Ok(Self { folder, engine, recorder, now })
    }

    fn start(folder: &'a TempDir) -> Self {
        Self::try_start(folder, Limits::default(), noon()).unwrap()
    }

    fn note(&mut self, what: Happening) {
        self.engine.note(self.now, what);
        self.turn();
    }

    fn log(&mut self, text: &str) {
        self.note(Happening::Log { origin: "test".into(), text: text.into() });
    }

    fn turn(&mut self) {
        let mut outputs = Outputs::default();
        self.engine.swap_outputs(&mut outputs);
        self.recorder.record(self.now.mono, self.engine.station(), &mut outputs.records);
    }

    fn pass(&mut self, duration: Duration) {
        self.now = Now { mono: self.now.mono + duration, wall: self.now.wall + duration };
        self.recorder.attend(&mut self.engine, self.now);
        self.turn();
    }

    fn flush(&mut self) {
        self.turn();
        self.recorder.flush().blocking_recv().unwrap();
    }

    #[track_caller]
    fn until(&mut self, is_so: impl Fn(&mut Self) -> bool) {
        let start = Instant::now();
        while !is_so(self) {
            assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting");
            std::thread::sleep(Duration::from_millis(10));
            self.pass(Duration::from_millis(10));
        }
    }

    fn has_alarm(&self, words: &str) -> bool {
        self.engine.alarms().any(|alarm| alarm.text.contains(words))
    }

    fn find(&mut self, query: Query) -> Vec<Entry> {
        self.flush();
        Reader::new(self.folder.path()).search(&query).unwrap().entries
    }

    fn texts(&mut self, query: Query) -> Vec<String> {
        self.find(query).into_iter().rev().map(|entry| entry.text).collect()
    }

    fn logged(&mut self) -> Vec<String> {
        self.texts(of_kind(Kind::Log))
    }

    fn bytes_on_disk(&self) -> u64 {
        self.folder.path().read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum()
    }
}

fn of_kind(kind: Kind) -> Query {
    Query { kinds: vec![kind], ..Query::default() }
}

#[test]
fn searches_filter_and_page_and_causes_lead_back_to_the_operator() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = Run::start(&folder);
    for number in 1..=3 {
        run.pass(Duration::from_secs(60));
        run.engine.write(run.now, "vars.a", number.into()).unwrap();
    }
    let changes = |point: &str| Query { point: Some(point.into()), ..of_kind(Kind::Change) };
    assert_eq!(run.texts(changes("vars.a")), ["vars.a is 1", "vars.a is 2", "vars.a is 3"]);
    assert_eq!(["vars", "*.a*", "vars.a?", "var"].map(|point| run.find(changes(point)).len()), [6, 6, 0, 0]);
    let minute = Some(noon() + Duration::from_secs(120));
    let query = Query {
        since: minute,
        until: minute,
        rule: Some("co*".into()),
        text: Some("SETS".into()),
        ..Query::default()
    };
    assert_eq!(run.texts(query), ["copy sets vars.ab to 2"]);

    let reader = Reader::new(folder.path());
    let first = reader.search(&Query { limit: Some(2), ..changes("vars.ab") }).unwrap();
    let second = reader.search(&Query { limit: Some(2), before: first.next, ..changes("vars.ab") }).unwrap();
    let values: Vec<_> =
        first.entries.iter().chain(&second.entries).map(|entry| entry.value.clone()).collect();
    assert_eq!((values, second.next), (vec![3.into(), 2.into(), 1.into()], None));
    let chain: Vec<_> = reader.causes(first.entries[0].id).unwrap().iter().map(|entry| entry.kind).collect();
    assert_eq!(chain, [Kind::Change, Kind::Write, Kind::Fired, Kind::Change, Kind::Write, Kind::Operator]);
}

#[test]
fn a_stuck_disk_sheds_the_routine_first_and_leaves_a_gap_with_its_count() {
    const FLOOD: u64 = 100_000;
    let folder = tempfile::tempdir().unwrap();
    let mut run = Run::start(&folder);
    run.flush();
    let other = Connection::open(file(&folder)).unwrap();
    other.busy_timeout(Duration::from_secs(30)).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    let fired = |rule: &str| Happening::Fired { rule: rule.into(), why: "so".into() };
    (0..FLOOD).for_each(|_| run.note(fired("copy")));
    let warning = || Happening::Warning { origin: "copy".into(), text: "x".repeat(1000) };
    (0..FLOOD / 10).for_each(|_| run.note(warning()));
    run.note(fired("air"));
    run.note(Happening::Operator { request: Request::Reset("air".into()) });
    run.until(|run| run.has_alarm("history cannot be stored"));

    other.execute_batch("COMMIT").unwrap();
    run.until(|run| {
        run.log("back");
        !run.has_alarm("history") && !run.logged().is_empty()
    });
    assert_eq!(
        run.texts(Query { rule: Some("air".into()), ..Query::default() }),
        ["air fires: so", "an operator asks: reset air"]
    );
    assert_eq!(run.find(of_kind(Kind::Alarm)).len(), 2);
    let count = |what: &str| {
        other.query_row(&format!("SELECT {what} FROM records"), [], |row| row.get::<_, u32>(0)).unwrap()
    };
    let gaps = run.find(of_kind(Kind::Gap));
    let (shed, kept) = (gaps[0].value.as_u64().unwrap(), u64::from(count("count(*)")) - 1);
    assert!(gaps.len() == 1 && shed > FLOOD / 2 && count("sum(kind = 'warning')") > 100, "{gaps:?}");
    assert_eq!(shed + kept, u64::from(count("max(id)")));
}

#[test]
fn the_files_stay_within_max_size_and_shrink_when_it_is_lowered() {
    let folder = tempfile::tempdir().unwrap();
    let limit = |max_size| Limits { max_size, ..Limits::default() };
    let mut run = Run::try_start(&folder, limit(3_000_000), noon()).unwrap();
    for round in 0..60 {
        (0..1000).for_each(|number| run.log(&format!("line {number} of round {round}")));
        run.pass(Duration::from_secs(1));
        run.flush();
        assert!(run.bytes_on_disk() <= 3_000_000, "{} bytes in round {round}", run.bytes_on_disk());
    }
    assert!(run.bytes_on_disk() > 1_500_000);
    run.recorder.set_limits(limit(1_000_000));
    run.until(|run| run.bytes_on_disk() <= 1_000_000);
    assert_eq!(run.logged().pop().unwrap(), "test: line 999 of round 59");
}

#[test]
fn records_age_by_time_that_has_passed_and_not_by_what_the_clock_says() {
    let folder = tempfile::tempdir().unwrap();
    let limits = Limits { keep: DAY * 3, ..Limits::default() };
    let mut wall = noon();
    let mut run_after = |pause: SignedDuration, text: &str| {
        wall += pause;
        let mut run = Run::try_start(&folder, limits, wall).unwrap();
        run.log(text);
        // Old records are first looked for before the second of these is answered.
        run.flush();
        run.logged().iter().map(|line| line.replace("test: ", "")).collect::<String>()
    };
    let days = |count: i64| SignedDuration::from_hours(24 * count);
    assert_eq!(run_after(days(0), "a"), "a");
    assert_eq!(run_after(days(4000), "b"), "ab");
    assert_eq!(run_after(days(-9000), "c"), "abc");
    assert_eq!(run_after(days(1), "d"), "abcd");
    assert_eq!(run_after(days(1) / 2, "e"), "abcde");
    assert_eq!(run_after(days(1), "f"), "bcdef");
}

#[test]
fn a_damaged_or_removed_file_is_begun_afresh_with_an_alarm() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(file(&folder), "not a database, but long enough for SQLite to look at it".repeat(9))
        .unwrap();
    let mut run = Run::start(&folder);
    run.log("one");
    run.until(|run| run.has_alarm("history.db is set aside"));
    assert_eq!(run.logged(), ["test: one"]);
    let names = folder.path().read_dir().unwrap().map(|file| file.unwrap().path());
    let kept = names
        .filter_map(|path| std::fs::read(path).ok())
        .filter(|bytes| bytes.starts_with(b"not a database"));
    assert_eq!(kept.count(), 1);

    std::fs::remove_file(file(&folder)).unwrap();
    run.until(|run| run.has_alarm("history.db was removed"));
    run.log("two");
    assert_eq!(run.logged(), ["test: two"]);
}

#[test]
fn a_newer_format_is_refused_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    Connection::open(file(&folder)).unwrap().pragma_update(None, "user_version", 2).unwrap();
    let before = std::fs::read(file(&folder)).unwrap();
    let refusals = [
        Run::try_start(&folder, Limits::default(), noon()).err().unwrap(),
        Reader::new(folder.path()).search(&Query::default()).unwrap_err(),
    ];
    assert!(
        refusals.iter().all(|refusal| format!("{refusal:#}").contains("it has format 2")),
        "{refusals:?}"
    );
    assert_eq!(std::fs::read(file(&folder)).unwrap(), before);
}
