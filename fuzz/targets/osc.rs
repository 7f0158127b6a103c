#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const POINTS: &str = "port: 1, points: { on: { address: /a, type: bool, initial: false }, any: /b,
    go: { address: /c, messages: true }, level: { address: /d, type: number },
    name: { address: /e, type: text }, count: { address: /f, type: integer, access: write } }";
const WATCHED: &str = "on any go level name count events";

static SUBJECTS: LazyLock<[Subject; 2]> = LazyLock::new(|| {
    [
        Subject::new("osc", &format!("{{ host: a, {POINTS} }}"), WATCHED),
        Subject::new("osc", &format!("{{ host: a, probe: /a, {POINTS} }}"), WATCHED),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
