#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const SETTINGS: &str = "{ host: a, user: u, publish: [a, b], points: {
    on: { topic: a, type: bool, initial: false }, any: a, cue: { topic: c, messages: true },
    level: { topic: j, field: a.0, type: number }, name: { topic: j, field: b, type: text, retain: true },
    count: { topic: n, command_topic: s, type: integer }, lamp: { topic: l, access: write } } }";

static SUBJECTS: LazyLock<[Subject; 1]> =
    LazyLock::new(|| [Subject::new("mqtt", SETTINGS, "on any cue level name count lamp events")]);

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
