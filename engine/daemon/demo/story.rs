//! The demo's story. It only works the simulated devices and looks at them; the engine does the rest.

use std::time::Duration;

use anyhow::{Result, anyhow};
use jiff::civil::Time;
use tokio::time::{sleep, timeout};

use super::narrator::Narrator;
use crate::output::say;
use crate::sim::Rack;

/// When the demo station's morning slot begins.
pub const MORNING: Time = Time::constant(6, 0, 0, 0);
/// The demo's clock starts this long before, so that the slot begins in the last scene.
pub const LEAD_SECONDS: i64 = 18;

const PATIENCE: Duration = Duration::from_secs(12);
/// For the reader to keep up.
const BETWEEN_SCENES: Duration = Duration::from_millis(500);

enum Beat {
    /// Someone does this at a device, as it would be typed to a simulator.
    Act(&'static str, &'static str),
    /// A device comes to have this, as its simulator would show it.
    See(&'static str, &'static str, &'static str),
    /// The engine records this.
    Hear(&'static str),
}

use Beat::{Act, Hear, See};

const SCENES: [(&str, &[Beat]); 6] = [
    (
        "A button opens a fader, and the on-air lamp follows",
        &[
            Act("The presenter presses MIC ON.", "node.gpi1.pin1 on"),
            See("The console's fader 1 is on.", "console.fader1.on", "true"),
            See("The on-air lamp is lit.", "node.gpo1.pin1", "true"),
            Act(
                "The presenter lets go, and later presses MIC OFF.",
                "node.gpi1.pin1 off; node.gpi1.pin2 on; node.gpi1.pin2 off",
            ),
            See("The lamp is dark.", "node.gpo1.pin1", "false"),
        ],
    ),
    (
        "A snake carries a closure to a second node",
        &[
            Act("A contact closes in the studio.", "node.gpi2.pin3 on"),
            See("The relay in the rack room is closed.", "rack.gpo1.pin3", "true"),
            Act("It opens again.", "node.gpi2.pin3 off"),
            See("So does the relay.", "rack.gpo1.pin3", "false"),
        ],
    ),
    (
        "The studio falls silent, the backup takes over, and the studio returns",
        &[
            Act(
                "The studio's audio stops. The backup player is not running.",
                "node.input2.silent on; node.input1.silent on",
            ),
            See("The transmitter is fed from the backup, channel 102.", "node.dst1.source", "102"),
            Hear("sets node.gpo2.pin4 to false"),
            Act("The player got its start pulse, and plays.", "node.input2.silent off"),
            Act("The studio's audio comes back.", "node.input1.silent off"),
            See("The transmitter is fed from the studio again, channel 101.", "node.dst1.source", "101"),
        ],
    ),
    (
        "A meter on the X AIR mixer triggers a rule",
        &[
            Act("Someone speaks into the paging microphone.", "mixer.ch1.level -8"),
            See("The lobby's music has faded down.", "mixer.ch2.gain", "-20"),
            Act("They finish.", "mixer.ch1.level -70"),
            See("The music is back.", "mixer.ch2.gain", "0"),
        ],
    ),
    (
        "A script reacts to an event",
        &[
            Act("The satellite receiver sends a cue.", "rack.gpi3.message BREAK 1"),
            See("The break's lamp is lit.", "node.gpo3.pin1", "true"),
            See("A second later, the script has put it out.", "node.gpo3.pin1", "false"),
        ],
    ),
    (
        "At 06:00, a schedule changes the show profile and the mixer's snapshot",
        &[
            See("The console has loaded Morning Show.", "console.profile_name", "Morning Show"),
            See("The mixer has recalled snapshot 2.", "mixer.snapshot", "2"),
        ],
    ),
];

/// Plays the story, and says whether every effect happened.
pub async fn play(rack: &Rack, narrator: &Narrator) -> Result<bool> {
    say("airlogic is running its demo station, over real sockets, against these simulated devices:\n")?;
    const DEVICES: [&str; 4] = ["node", "rack", "console", "mixer"];
    for device in DEVICES {
        say(format_args!(
            "  {device:8} {}",
            rack.transport(device).ok_or_else(|| anyhow!("{device} has no simulator"))?
        ))?;
    }
    say(
        "\nThe station's clock is set to just before 06:00. Lines with a time are the engine's own record.\n",
    )?;
    let mut is_whole =
        eventually(|| DEVICES.iter().all(|device| narrator.has_told(&format!("{device} is online")))).await;
    for (number, (title, beats)) in (1..).zip(SCENES) {
        sleep(BETWEEN_SCENES).await;
        say(format_args!("\n{number}. {title}"))?;
        for beat in beats {
            is_whole &= perform(beat, rack, narrator).await?;
        }
    }
    say(if is_whole { "\nEvery effect happened." } else { "\nSome effects did not happen." })?;
    Ok(is_whole)
}

async fn perform(beat: &Beat, rack: &Rack, narrator: &Narrator) -> Result<bool> {
    let (words, has_happened) = match beat {
        Act(words, lines) => {
            say(format_args!("   > {words}"))?;
            lines.split("; ").try_for_each(|line| rack.obey(line).map(drop)).map_err(|why| anyhow!(why))?;
            return Ok(true);
        }
        See(words, point, wanted) => {
            let (panel, point) = rack.panel(point).map_err(|why| anyhow!(why))?;
            (
                words,
                eventually(|| {
                    panel.read(point).ok().flatten().is_some_and(|value| value.to_string() == *wanted)
                })
                .await,
            )
        }
        Hear(words) => (words, eventually(|| narrator.has_told(words)).await),
    };
    match (has_happened, beat) {
        (false, _) => say(format_args!("   ! This did not happen: {words}"))?,
        (true, See(..)) => say(format_args!("   = {words}"))?,
        (true, _) => {}
    }
    Ok(has_happened)
}

async fn eventually(is_so: impl Fn() -> bool) -> bool {
    let wait = async {
        while !is_so() {
            sleep(Duration::from_millis(20)).await;
        }
    };
    timeout(PATIENCE, wait).await.is_ok()
}
