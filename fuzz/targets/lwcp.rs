#![no_main]

use std::sync::LazyLock;

use airlogic_fuzz::{Subject, play};

const CONSOLE: &str = "fader1.on fader1.gain fader1.source fader1.sources fader1.source_status channel101.on \
    profile profile_name panel1.button1.pressed channel1001.gpi1 channel1001.gpo1 \
    vmix1.gain info.state own";
const MODULES: &str = "channel*.talk_button channel7.selector channel7.gpi1 own";

static SUBJECTS: LazyLock<[Subject; 3]> = LazyLock::new(|| {
    [
        Subject::new("lwcp", "{ host: a, points: { own: CH#1001 TALK_COMMAND } }", CONSOLE),
        Subject::new("lwcp-multicast", "{ points: { own: CH#1001 TALK_COMMAND } }", MODULES),
        Subject::new("lwcp-multicast", "{ dialect: newer, points: { own: LwCH#7 X } }", MODULES),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| play(&*SUBJECTS, input));
