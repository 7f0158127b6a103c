//! The outbox on a virtual clock, with receivers that take or fail as told.

use jiff::tz::TimeZone;

use super::queue::MAX_WAITING;
use super::*;
use crate::alerts::Letter;
use crate::alerts::message::MAX_TEXT_BYTES;

const GRACE: Duration = Duration::from_secs(60);

struct Rig {
    outbox: Outbox,
    now: Now,
    /// Why a receiver fails a letter, if it does.
    failure: fn(&str, &str) -> Option<Failure>,
    /// The second of each try.
    tries: Vec<u64>,
    delivered: Vec<(Arc<str>, Message)>,
}

fn down(_: &str, _: &str) -> Option<Failure> {
    Some("it is down".to_owned().into())
}

impl Rig {
    fn new(alarmed: &[&str]) -> Self {
        let (outbox, now) = (Outbox::default(), Now::default());
        let mut rig = Self { outbox, now, failure: |_, _| None, tries: Vec::new(), delivered: Vec::new() };
        rig.configure(alarmed);
        rig
    }

    fn configure(&mut self, alarmed: &[&str]) {
        let alarmed = alarmed.iter().map(|alert| Arc::from(*alert)).collect();
        self.outbox.configure(&["ops".into(), "chief".into()], alarmed);
    }

    fn restart(&mut self, down: u64) {
        self.now.wall += Duration::from_secs(down);
        let (outbox, is_damaged) = Outbox::restore(&self.outbox.save(), self.now.mono + GRACE);
        assert!(!is_damaged);
        let alarmed = std::mem::replace(&mut self.outbox, outbox).alarmed;
        self.configure(&alarmed.iter().map(|alert| &**alert).collect::<Vec<_>>());
    }

    fn notify(&mut self, text: &str) {
        self.outbox.notify("ops", Message::new(Severity::Notice, self.now.wall, "cue", text));
    }

    fn alarm(&mut self, kind: &str, subject: &str, text: Option<&str>) {
        let change = text
            .map_or(AlarmChange::Cleared(Duration::from_secs(7)), |text| AlarmChange::Raised(text.into()));
        self.outbox.alarm(AlarmNews {
            kind: kind.into(),
            subject: subject.into(),
            time: self.now.wall,
            change,
        });
    }

    fn wait(&mut self, seconds: u64) {
        let end = self.now.mono + Duration::from_secs(seconds);
        while let Some(due) = self.outbox.deadline().filter(|due| *due <= end) {
            self.advance(due);
            for (alert, batch) in self.outbox.take_due(self.now) {
                let message = Letter::new(&batch, self.now.wall, &TimeZone::UTC).message;
                let outcome = (self.failure)(&alert, &message.text).map_or(Ok(()), Err);
                self.tries.push(self.now.mono.since(Moment::START).as_secs());
                self.delivered.extend(outcome.is_ok().then(|| (alert.clone(), message)));
                self.outbox.settle(self.now.mono, &alert, outcome);
            }
        }
        self.advance(end);
    }

    fn advance(&mut self, to: Moment) {
        self.now = Now { mono: to.max(self.now.mono), wall: self.now.wall + to.since(self.now.mono) };
    }

    /// What has been delivered since the last call, after waiting so long.
    fn heard(&mut self, seconds: u64) -> Vec<String> {
        self.wait(seconds);
        self.delivered.drain(..).map(|(alert, message)| format!("{alert}: {}", message.text)).collect()
    }
}

#[test]
fn an_alarm_is_told_when_raised_changed_and_cleared() {
    let mut rig = Rig::new(&["ops"]);
    rig.alarm("failover", "air", Some("on backup"));
    rig.alarm("failover", "air", Some("latched"));
    rig.alarm("failover", "air", None);
    assert_eq!(
        rig.heard(0),
        ["ops: Alarm: on backup", "ops: Alarm: latched", "ops: Cleared after 7s: latched"]
    );
    assert!(rig.outbox.save().is_empty() && rig.outbox.deadline().is_none());
}

#[test]
fn a_failure_backs_off_raises_an_alarm_and_loses_nothing() {
    let mut rig = Rig { failure: down, ..Rig::new(&[]) };
    rig.notify("first");
    rig.notify("second");
    rig.wait(6);
    assert_eq!(rig.outbox.troubles().count(), 0);
    rig.wait(1200);
    assert_eq!(rig.tries, [0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 811, 1111]);
    assert_eq!(rig.outbox.troubles().collect::<Vec<_>>(), [(&"ops".into(), "it is down")]);
    rig.failure = |_, _| None;
    let at = "(at Thu 1970-01-01 00:00:00 UTC)";
    assert_eq!(rig.heard(300), [format!("ops: first {at}"), format!("ops: second {at}")]);
    assert_eq!(rig.outbox.troubles().count(), 0);
}

#[test]
fn retry_after_is_honoured_up_to_an_hour_and_outlasts_a_reload() {
    let mut rig = Rig::new(&[]);
    rig.failure = |_, _| Some(Failure { retry_after: Some(Duration::from_secs(90)), ..down("", "")? });
    rig.notify("a");
    rig.wait(10);
    rig.configure(&[]);
    rig.failure = |_, _| Some(Failure { retry_after: Some(Duration::MAX), ..down("", "")? });
    rig.wait(4000);
    assert_eq!(rig.tries, [0, 90, 3690]);
}

#[test]
fn a_reload_ends_the_back_off() {
    let mut rig = Rig { failure: down, ..Rig::new(&[]) };
    rig.notify("a");
    rig.wait(40);
    rig.failure = |_, _| None;
    rig.configure(&[]);
    assert_eq!(rig.heard(0), ["ops: a"]);
}

#[test]
fn a_storm_is_folded_with_the_standing_alarms_first() {
    let mut rig = Rig::new(&["ops"]);
    for _ in 0..25 {
        rig.notify("door");
        rig.wait(1);
    }
    rig.alarm("offline", "node", Some("node is offline"));
    rig.alarm("offline", "node", None);
    rig.alarm("failover", "air", Some("on backup"));
    assert_eq!(rig.heard(0), ["ops: door"; 5]);
    assert_eq!(
        rig.heard(5),
        ["ops: Summary of 23 messages: 1 alarm raised, 1 cleared\n\
          Thu 00:00:25 Alarm: on backup\n\
          Thu 00:00:25 Cleared after 7s: node is offline (the last of 2)\n\
          Thu 00:00:24 door (the last of 20)"]
    );
    rig.wait(150);
    (0..5).for_each(|_| rig.notify("calm"));
    assert_eq!(rig.heard(0), ["ops: calm"; 5]);
}

#[test]
fn what_a_receiver_will_not_take_does_not_block_the_rest() {
    let mut rig = Rig::new(&[]);
    rig.failure =
        |_, text| Some(Failure { is_about_content: true, ..down("", "")? }).filter(|_| text.contains("bad"));
    rig.notify("bad");
    rig.wait(100);
    assert!(rig.outbox.save()["waiting/ops"].contains("bad"));
    rig.notify("good");
    let heard = rig.heard(100);
    assert!(
        heard.len() == 1 && heard[0].ends_with("good\n1 message could not be kept; see the log"),
        "{heard:?}"
    );
}

#[test]
fn an_alert_that_fails_is_reported_to_the_others_and_starts_no_loop() {
    let mut rig = Rig { failure: down, ..Rig::new(&["ops", "chief"]) };
    rig.alarm(UNDELIVERED, "ops", Some("ops is down"));
    rig.wait(30);
    assert_eq!(rig.outbox.troubles().count(), 0);
    rig.failure = |_, _| None;
    rig.alarm(UNDELIVERED, "ops", None);
    assert_eq!(rig.heard(5), ["chief: Alarm: ops is down", "chief: Cleared after 7s: ops is down"]);
}

#[test]
fn what_was_on_its_way_at_a_crash_is_sent_again() {
    let mut rig = Rig::new(&[]);
    rig.notify("a");
    rig.notify("b");
    assert_eq!(rig.outbox.take_due(rig.now).len(), 1);
    rig.restart(1);
    assert_eq!(rig.heard(0), ["ops: a", "ops: b"]);
}

#[test]
fn an_alarm_that_outlives_a_restart_is_told_once_and_lasts_from_its_start() {
    let mut rig = Rig::new(&["ops"]);
    rig.alarm("failover", "air", Some("on backup"));
    rig.wait(60);
    rig.restart(120);
    rig.alarm("failover", "air", Some("on backup"));
    assert_eq!(rig.heard(600), ["ops: Alarm: on backup"]);
    rig.alarm("failover", "air", None);
    assert_eq!(rig.heard(0), ["ops: Cleared after 13m: on backup"]);
}

#[test]
fn an_alarm_that_does_not_come_back_is_cleared_even_after_two_restarts() {
    let mut rig = Rig::new(&["ops"]);
    rig.alarm("offline", "node", Some("node is offline"));
    assert_eq!(rig.heard(0).len(), 1);
    rig.restart(30);
    rig.restart(30);
    assert_eq!(rig.heard(59), [""; 0]);
    assert_eq!(rig.heard(1), ["ops: Cleared after at most 2m, not seen since a restart: node is offline"]);
}

#[test]
fn whoever_joins_hears_of_what_stands_and_whoever_leaves_of_its_end() {
    let mut rig = Rig::new(&["ops"]);
    rig.alarm("clock", "engine", Some("unset"));
    rig.configure(&["chief"]);
    assert_eq!(rig.heard(0), ["chief: Alarm: unset", "ops: Alarm: unset"]);
    rig.alarm("clock", "engine", None);
    assert_eq!(rig.heard(0), ["chief: Cleared after 7s: unset", "ops: Cleared after 7s: unset"]);
}

#[test]
fn the_stored_form_stays_readable_and_damage_costs_only_its_own_entry() {
    let message = r#"{"text":"a","time":"1970-01-01T00:00:00Z","rule":"cue","severity":"notice","alarm":null,"lasted":null,"count":1}"#;
    let mut saved = Saved::from([
        ("waiting/ops".into(), format!(r#"{{"messages":[{message}],"dropped":0}}"#)),
        (
            "alarm/suspended/scripts/a.rhai".into(),
            r#"{"text":"b","since":"1970-01-01T00:00:00Z","told":["ops"]}"#.into(),
        ),
    ]);
    let whole = saved.clone();
    saved.insert("waiting/chief".into(), "{".into());
    let (outbox, is_damaged) = Outbox::restore(&saved, Moment::START);
    assert_eq!((outbox.save(), is_damaged), (whole, true));
}

#[test]
fn whatever_happens_all_is_counted_within_bounds_and_the_last_word_on_an_alarm_is_kept() {
    for seed in 0..10 {
        let (mut random, mut rig) =
            (fastrand::Rng::with_seed(seed), Rig { failure: down, ..Rig::new(&["ops"]) });
        let (mut sent, mut last_words) = (0, BTreeMap::new());
        for step in 0..1500 {
            if random.bool() {
                rig.notify(&format!("{step} {}", "é".repeat(random.usize(..1500))));
            } else {
                let subject = random.usize(..150).to_string();
                let stands = last_words.get(&subject) == Some(&Severity::Alarm);
                rig.alarm("offline", &subject, (!stands).then_some("gone"));
                last_words.insert(subject, if stands { Severity::Cleared } else { Severity::Alarm });
            }
            sent += 1;
            match random.u32(..500) {
                0 => rig.restart(0),
                1..10 => rig.wait(random.u64(..3)),
                _ => {}
            }
        }
        let batch = rig.outbox.queues["ops"].undelivered().unwrap();
        let alarms = batch.messages.iter().filter(|message| message.alarm.is_some());
        assert_eq!(alarms.map(|it| (it.rule.clone(), it.severity)).collect::<BTreeMap<_, _>>(), last_words);
        let summary = Letter::new(&batch, rig.now.wall, &TimeZone::UTC).message;
        assert!(batch.messages.len() <= MAX_WAITING && summary.text.len() <= MAX_TEXT_BYTES);
        assert!(summary.count == sent && summary.text.ends_with("see the log"), "{summary:?}");
    }
}
