//! What `airlogic probe` asks of each kind of unit that can be told by its answers.

use crate::xair;

/// What to read from a unit at first contact.
#[derive(Debug)]
pub struct Survey {
    /// The driver's name.
    pub driver: &'static str,
    /// What to call such a unit in `station.yaml`.
    pub usual_name: &'static str,
    /// The points to read, besides `info.…`.
    pub points: &'static [&'static str],
    /// Custom points that list what the catalogue lacks, as names and addresses.
    pub lists: fn() -> Vec<(String, String)>,
}

const MIXER_POINTS: &[&str] = &["snapshot", "snapshot_name", "ch*.name", "bus*.name"];

/// One for each driver whose units say what they are.
pub static SURVEYS: &[Survey] = &[
    Survey {
        driver: "lwrp",
        usual_name: "node",
        points: &["src*.name", "src*.channel", "dst*.name", "dst*.source", "dst*.source_name"],
        lists: Vec::new,
    },
    Survey {
        driver: "lwcp",
        usual_name: "console",
        points: &["profile", "profile_name", "fader*.source_name"],
        lists: Vec::new,
    },
    Survey { driver: "xair", usual_name: "mixer", points: MIXER_POINTS, lists: xair::x_air_snapshots },
    Survey { driver: "x32", usual_name: "mixer", points: MIXER_POINTS, lists: xair::x32_scenes },
    Survey {
        driver: "dd8p",
        usual_name: "amp",
        points: &["preset", "preset*.name", "input*.name", "output*.name"],
        lists: Vec::new,
    },
];
