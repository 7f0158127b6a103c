#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const WATCHED: &str = "output1.volume output1.mix2 output*.silent output1.clip channel1.eq1.gain \
    channel1.hpf.freq input1.name preset trigger info.mac own";

static SUBJECTS: LazyLock<[Subject; 1]> =
    LazyLock::new(|| [Subject::new("dd8p", "{ host: a, points: { own: /output/0 output_mix } }", WATCHED)]);

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
