//! Sessions and simulators under streams of plausible nonsense.

use airlogic_core::device::{ClientId, Replies};
use proptest::prelude::*;

use super::*;

const LINE: &str = "(INDI|EVENT|ACK|SET|GET|SUB) \
    (FaCH#1|LwCH#101|AppControl|ConfigData|supv|CH#1001|CH#1001\\.GP[IO]#1)\
    ( (src_id|src_stat|src_list|ON_State|ON_But|Fader_Gain|ShowProfID|ShowProfList|fader_list|STATE|PULSE|IN1_STATE)\
    (=(ON|DOWN|HIGH|-1|4|22|1e308|0xFFFFFFFFFFFFFFFF|\"é\"|\\[1,0,-1\\]|\\[HIGH,9223372036854775807\\]|%BeginEncap%<a>&#0;</b></c>%EndEncap%))?){0,3}\
    ( \\$TRXI=[1-9]{1,2})?( \\$STATUS=[0127])?( \\$ACK)?\r\n";

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..crate::rig::seeded() })]

    #[test]
    fn nothing_panics_and_a_tick_moves_the_deadline_on(steps in prop::collection::vec((LINE, 0..1500u64), 30)) {
        let console = simulated("", &["fader1.source", "fader*.on", "channel101.gain", "channel1001.gpo1", "events"]);
        let modules = Rig::simulated("lwcp-multicast", "{}", &["channel1001.gpi1", "channel*.on_button", "events"]);
        for mut rig in [console, modules] {
            for (line, millis) in &steps {
                rig.hear(line);
                let simulator = rig.simulator.as_mut().unwrap();
                simulator.receive(rig.now, ClientId(1), line.as_bytes(), &mut Replies::default());
                rig.wait(*millis);
                prop_assert!(rig.session.deadline().is_none_or(|deadline| deadline > rig.now));
            }
        }
    }
}
