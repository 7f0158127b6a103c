use super::*;

const LOUD: &str = "-200:-200";
const QUIET: &str = "-1000:-1000";

fn input(more: &str) -> Rig {
    let mut rig = greeted(more, &["input1.silent", "input1.silent_left", "input1.clip"]);
    answer(&mut rig, "");
    rig
}

/// Answers the polls of the next `millis`, and counts them.
fn meter(rig: &mut Rig, millis: u64, peaks: &str) -> usize {
    let mut polls = 0;
    for _ in 0..millis / 100 {
        rig.wait(100);
        if answer(rig, "").contains(&"MTR".into()) {
            rig.hear(format!("BEGIN\nMTR ICH 1 PEEK:{peaks}\nEND\n"));
            polls += 1;
        }
    }
    polls
}

fn silent(rig: &Rig) -> Option<bool> {
    rig.value("input1.silent").and_then(|value| value.as_bool())
}

#[test]
fn the_documents_detector_example_is_sent_and_understood() {
    let more = "silence: {below: -60dB, for: 3s}\nclip: {above: -10dB, hold: 3s}";
    let mut rig = greeted(more, &["output1.silent"]);
    let arming = "LVL OCH 1 CLIP.LEVEL:-100 CLIP.TIME:3000 LOW.LEVEL:-600 LOW.TIME:3000";
    assert_eq!(answer(&mut rig, ""), [arming, "MTR"]);
    rig.watch(&["output1.silent", "input1.clip"]);
    rig.hear("LVL ICH 1.L CLIP\nLVL ICH 1.R CLIP\nLVL ICH 1.L NO-CLIP\n");
    assert_eq!(rig.value("input1.clip"), Some(true.into()));
    rig.hear("LVL ICH 1.R NO-CLIP\nLVL OCH 1.L LOW\n");
    assert_eq!((rig.value("input1.clip"), rig.value("output1.silent")), (Some(false.into()), None));
    rig.hear("LVL OCH 1.R LOW\nLVL OCH 1.L NO-LOW\nLVL OCH 1.R NO-LOW\n");
    assert_eq!(rig.changes("output1.silent"), values([true, false]));
}

#[test]
fn the_documents_meter_list_is_read_and_arms_nothing() {
    let mut rig = greeted("", &["input*.level", "output8.rms"]);
    let row = |side| (1..=8).map(move |port| format!("MTR {side} {port} PEEK:-1000:-1000 RMS:-1000:-1000\n"));
    let rows: String = row("ICH").chain(row("OCH")).collect();
    assert_eq!(answer(&mut rig, &format!("BEGIN\n{rows}END")), ["MTR"]);
    assert_eq!(
        [rig.value("input8.level"), rig.value("output8.rms")],
        [Some((-100.0).into()), Some((-100.0).into())]
    );
    rig.hear("MTR ICH 2 PEEK:-300:-125\nMTR OCH 8 PEEK:-90\n");
    assert_eq!((rig.value("input2.level"), rig.value("output8.rms")), (Some((-12.5).into()), None));
    assert_complaint(&rig, "no RMS");
}

#[test]
fn the_no_low_that_answers_arming_is_not_audio() {
    let mut rig = input("");
    rig.hear("LVL ICH 1.L NO-LOW\nLVL ICH 1.R NO-LOW\n");
    meter(&mut rig, 1500, QUIET);
    assert_eq!(silent(&rig), None);
    rig.hear("LVL ICH 1.L LOW\nLVL ICH 1.R LOW\n");
    assert_eq!(rig.changes("input1.silent"), values([true]));
}

#[test]
fn audio_takes_the_detectors_time_and_a_meter_that_agrees() {
    let mut rig = input("silence: {for: 2s}");
    meter(&mut rig, 1900, LOUD);
    assert_eq!(silent(&rig), None);
    meter(&mut rig, 300, LOUD);
    assert_eq!((silent(&rig), rig.value("input1.clip")), (Some(false), Some(false.into())));
    assert_eq!(meter(&mut rig, 10_000, LOUD), 10);
}

#[test]
fn a_detector_that_never_speaks_is_overruled() {
    let mut rig = input("");
    meter(&mut rig, 2000, LOUD);
    meter(&mut rig, 3500, QUIET);
    assert_eq!(silent(&rig), Some(false));
    meter(&mut rig, 2500, QUIET);
    assert_eq!(silent(&rig), Some(true));
    meter(&mut rig, 200, LOUD);
    assert_eq!(rig.changes("input1.silent"), values([false, true, false]));
}

#[test]
fn silence_from_the_start_never_looks_like_audio() {
    let mut rig = input("");
    meter(&mut rig, 5000, QUIET);
    assert_eq!(rig.changes("input1.silent"), values([true]));
}

#[test]
fn one_stale_reading_does_not_end_a_silence_but_speech_with_pauses_does() {
    let mut rig = input("silence: {for: 10s}");
    rig.hear(format!("LVL ICH 1.L LOW\nLVL ICH 1.R LOW\nMTR ICH 1 PEEK:{LOUD}\n"));
    meter(&mut rig, 15_000, QUIET);
    assert_eq!(rig.changes("input1.silent"), values([true]));
    for _ in 0..3 {
        meter(&mut rig, 1000, LOUD);
        meter(&mut rig, 1000, QUIET);
    }
    assert_eq!(silent(&rig), Some(false));
}

#[test]
fn one_live_side_is_not_silence() {
    let mut rig = input("");
    rig.hear("LVL ICH 1.L LOW\n");
    meter(&mut rig, 10_000, "-1000:-200");
    assert_eq!(
        (rig.changes("input1.silent"), rig.changes("input1.silent_left")),
        (values([false]), values([true]))
    );
}

#[test]
fn a_mono_port_has_only_one_side_to_go_silent() {
    for channel in ["1", "L"] {
        let mut rig = input("");
        meter(&mut rig, 2000, "-200");
        rig.hear(format!("LVL ICH 1.{channel} LOW\n"));
        assert_eq!(rig.changes("input1.silent"), values([false, true]));
    }
}

#[test]
fn a_refused_detector_is_replaced_by_the_meters() {
    let mut rig = greeted("", &["input1.silent", "input1.clip"]);
    answer(&mut rig, "ERROR 1000 bad command");
    assert_complaint(&rig, "input1 goes by its meters");
    meter(&mut rig, 200, "0:-200");
    meter(&mut rig, 1300, QUIET);
    assert_eq!(
        (rig.changes("input1.silent"), rig.changes("input1.clip")),
        (values([false, true]), values([true]))
    );
}

#[test]
fn a_listener_arms_nothing() {
    let mut rig = Rig::listening("lwrp", &settings(""), &["input1.silent", "events"]);
    answer(&mut rig, "");
    assert!(!answer(&mut rig, "").iter().any(|line| line.starts_with("LVL")));
    meter(&mut rig, 200, LOUD);
    meter(&mut rig, 1300, QUIET);
    assert_eq!(rig.changes("input1.silent"), values([false, true]));
}

#[test]
fn a_listener_that_takes_over_arms_and_does_not_miss_the_end_of_a_silence() {
    let mut rig = Rig::listening("lwrp", &settings(""), &["input1.silent"]);
    answer(&mut rig, "");
    answer(&mut rig, "");
    meter(&mut rig, 1500, QUIET);
    rig.session.take_over();
    rig.watch(&["input1.silent"]);
    assert!(answer(&mut rig, "").iter().any(|line| line.starts_with("LVL ICH 1")));
    assert_eq!(silent(&rig), Some(true));
    meter(&mut rig, 300, LOUD);
    assert_eq!(silent(&rig), Some(false));
}

#[test]
fn lost_meters_are_unknown_unless_the_detector_has_proved_itself() {
    let mut rig = greeted("", &["input1.silent", "input1.level", "input2.silent"]);
    answer(&mut rig, "LVL ICH 2.L LOW\nLVL ICH 2.R LOW");
    meter(&mut rig, 2000, LOUD);
    rig.wait(3200);
    assert_eq!((silent(&rig), rig.value("input1.level")), (None, None));
    assert_eq!(rig.value("input2.silent"), Some(true.into()));
    assert_complaint(&rig, "no meter readings");
    meter(&mut rig, 1000, LOUD);
    assert_eq!(silent(&rig), Some(false));
    rig.watch(&[]);
    rig.sent();
    assert_eq!(meter(&mut rig, 2000, LOUD), 0);
}
