#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const WATCHED: &str = "line events";

static SUBJECTS: LazyLock<[Subject; 4]> = LazyLock::new(|| {
    [
        Subject::new("text", "{ host: a, port: 1, probe: VER }", WATCHED),
        Subject::new("text", "{ listen: 1, line_end: '</m>' }", WATCHED),
        Subject::new("text", "{ host: a, port: 1, line_end: none }", WATCHED),
        Subject::new("text", "{ host: a, port: 1, protocol: udp, line_end: '!' }", WATCHED),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
