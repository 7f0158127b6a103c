#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const WATCHED: &str = "gpi*.pin1 gpo1.pin2 gpi1.message dst1.source dst1.source_name src1.gain gpo1.follow \
    input1.silent output1.clip input2.level info.address own";

static SUBJECTS: LazyLock<[Subject; 2]> = LazyLock::new(|| {
    [
        Subject::new("lwrp", "{ host: a, points: { own: SRC 2 NCHN } }", WATCHED),
        Subject::new(
            "lwrp",
            "{ host: a, all_pins: true, simulator: { model: xnode2, password: x }, points: { own: IP hostname } }",
            WATCHED,
        ),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
