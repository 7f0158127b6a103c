#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const WATCHED: &str = "ch1.on ch1.gain ch1.name ch1.send1 ch1.level ch2.silent main.clip headamp1.gain \
    snapshot snapshot_name own";

static SUBJECTS: LazyLock<[Subject; 2]> = LazyLock::new(|| {
    [
        Subject::new("xair", "{ host: a, points: { own: /ch/01/eq/on } }", WATCHED),
        Subject::new("x32", "{ host: a, points: { own: /ch/01/eq/on } }", WATCHED),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
