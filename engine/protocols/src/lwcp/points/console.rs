//! The points of a console.

use std::ops::RangeInclusive;

use super::source_status::NO_SOURCE;
use super::{ANY_NUMBER, Asking, Family, Form, Points, Words};

/// The document sets no limit. This is far above any console, and bounds what is kept per input.
const NUMBER: RangeInclusive<u32> = 1..=255;

#[rustfmt::skip]
const TAPS: &[&str] = &[
    "PGM1", "PGM1PROC", "PGM2", "PGM3", "PGM4", "RECORD", "PHONE", "AUXA", "AUXB", "AUXC", "AUXD",
    "VMIX_MAIN", "VMIX_SUB01", "VMIX_SUB02", "VMIX_SUB03", "VMIX_SUB04", "VMIX_SUB05", "VMIX_SUB06",
    "VMIX_SUB07", "VMIX_SUB08", "EXT",
];
#[rustfmt::skip]
const AUDIO_MODES: &[&str] = &[
    "PASS_LR", "PASS_8CH", "UPMIX_L", "UPMIX_R", "UPMIX_sumLR3", "UPMIX_LRto51", "DOWNMIX_51toLR",
    "SPLIT_sumLR3toL", "SPLIT_sumLR3toR", "SPLIT_sumLR6toL", "SPLIT_sumLR6toR",
    "COMB_LL", "COMB_LR", "COMB_RL", "COMB_RR", "COMB_LR51", "COMB_51LR",
];

const SOURCE_CAUTION: &str =
    "a console may hold a source change back while the fader is on; switch between two faders instead";

impl Points {
    /// `levels` are the GPIO levels for true and false.
    pub fn of_console(levels: &Words) -> Self {
        let mut points = Self::default();

        let mut fader = points.family("fader{N}.", "FaCH#", &[NUMBER]);
        mix_input(&mut fader, Asking::SELDOM);
        fader_strip(&mut fader, Asking::SELDOM);
        source(&mut fader);

        // No event tells that a source has left its fader or come to one.
        let mut channel = points.family("channel{N}.", "LwCH#", &[ANY_NUMBER]);
        mix_input(&mut channel, Asking::OFTEN);
        fader_strip(&mut channel, Asking::OFTEN);

        let mut aux = points.family("aux{N}.", "aux_ret#", &[NUMBER]);
        mix_input(&mut aux, Asking::SELDOM);
        source(&mut aux);

        points.add_monitors();
        points.add_profile();
        points.add_gpio(levels);
        points.add_panels();
        points.add_virtual_mixer();
        points.add_info();
        points
    }

    fn add_monitors(&mut self) {
        for (prefix, shape) in [
            ("monitor1.ext1.", "monit1.ext1"),
            ("monitor1.ext2.", "monit1.ext2"),
            ("monitor2.ext1.", "monit2.ext1"),
            ("preview.ext1.", "prev.ext1"),
        ] {
            source(&mut self.family(prefix, shape, &[]));
        }
        let mut monitor = self.family("monitor1.", "monit1", &[]);
        monitor.point("ext1_button", "sp_ext1_but", Form::Button, "The EXT 1 selector is held down").add();
        monitor.point("ext2_button", "sp_ext2_but", Form::Button, "The EXT 2 selector is held down").add();
    }

    fn add_profile(&mut self) {
        let list = self
            .family("info.", "ConfigData", &[])
            .point("profiles", "ShowProfList", Form::Records, "The show profiles: `id`, `name`")
            .unannounced()
            .add();
        let mut control = self.family("", "AppControl", &[]);
        let name =
            control.point("profile_name", "ShowProfName", Form::Verbatim, "The show profile's name").add();
        control
            .point(
                "profile",
                "ShowProfID",
                Form::Id(0),
                "The show profile: reads as the id, takes an id or a name",
            )
            .chosen_from(list, name)
            .add();
        let ready = Form::Switch(Words::new("READY", "LOADING"));
        control.point("profile_ready", "ShowProfStat", ready, "The show profile has finished loading").add();
    }

    fn add_panels(&mut self) {
        for (prefix, shape, owner) in [
            ("panel{M}.button{B}.", "MOD_USER#.BUT#", NUMBER),
            ("panel{M}.display{D}.", "MOD_USER#.DISP#", NUMBER),
            ("channel{N}.button{B}.", "CH#.BUT#", ANY_NUMBER),
            ("channel{N}.display{D}.", "CH#.DISP#", ANY_NUMBER),
        ] {
            let ranges = [owner, NUMBER];
            let mut control = self.family(prefix, shape, &ranges);
            if shape.ends_with("BUT#") {
                control.point("pressed", "KEY", Form::Button, "The button is held down").add();
            }
            for (name, property, form, about) in [
                ("lamp", "IND", Form::Lamp, "Lit or dark"),
                ("pattern", "IND", Form::Constant(&[]), "`ON`, `OFF` or a cadence such as `FLASH_500`"),
                ("text", "TEXT", Form::Legend, "Text to show"),
                ("icon", "ICON", Form::Constant(&[]), "The name of an icon to show"),
                ("bitmap", "BITMAP", Form::Bitmap, "A picture to show, as bytes in hex"),
                ("forecolor_on", "FORECOLORON", Form::Colour, "Foreground while lit"),
                ("backcolor_on", "BACKCOLORON", Form::Colour, "Background while lit"),
                ("forecolor_off", "FORECOLOROFF", Form::Colour, "Foreground while dark"),
                ("backcolor_off", "BACKCOLOROFF", Form::Colour, "Background while dark"),
            ] {
                control.point(name, property, form, about).write_only().add();
            }
        }
    }

    fn add_virtual_mixer(&mut self) {
        self.family("vmix{S}.", "VMIX.SUB#", &[NUMBER])
            .point("gain", "Master_Gain", Form::Gain, "A submix's master gain")
            .writable()
            .asked(Asking::Polled)
            .add();

        let mut input = self.family("vmix{S}.input{K}.", "VMIX.SUB#.IN#", &[NUMBER, NUMBER]);
        input.point("on", "State", on_off(), "The input's ramp switch").writable().add();
        input.point("gain", "Gain", Form::Gain, "The input's gain").writable().asked(Asking::Polled).add();
        stream(&mut input);
        input.point("time_up", "TimeUp", Form::Seconds, "Seconds to ramp up").writable().add();
        input.point("time_down", "TimeDown", Form::Seconds, "Seconds to ramp down").writable().add();

        let mut mode = self.family("vmode{N}.", "VMODE#", &[NUMBER]);
        mode.point("select", "In_Select", Form::Constant(TAPS), "The input, such as `PGM1`").writable().add();
        mode.point("mode", "Audio_Mode", Form::Constant(AUDIO_MODES), "The mode, such as `PASS_LR`")
            .writable()
            .add();
        stream(&mut mode);
    }

    fn add_info(&mut self) {
        self.family("info.", "supv", &[])
            .point(
                "state",
                "state",
                Form::Constant(&[]),
                "`STARTUP`, `READY`, `WORKING`, `SHUTDOWN` or `ERROR`",
            )
            .unannounced()
            .asked(Asking::OFTEN)
            .add();
        let word = || Form::Constant(&[]);
        for (name, shape, property, form, about) in [
            ("device_type", "supv", "device_type", word(), "`ELEMENT`, `ENGINE`, `GPIO` and so on"),
            ("version", "supv", "version", Form::Verbatim, "The software's version"),
            ("console_ip", "supv", "console_ip", Form::Verbatim, "On a mix engine: its console's address"),
            ("console_type", "supv", "console_type", word(), "On a mix engine: its console's type"),
            ("audio_mix_mode", "supv", "audio_mix_mode", word(), "On a mix engine: `STEREO` or `SURR51LR`"),
            ("audio_meter_mode", "supv", "audio_meter_mode", word(), "The same for its meters"),
            ("faders", "AppControl", "fader_list", Form::Numbers, "The numbers of the installed faders"),
            ("sources", "ConfigData", "src_list", Form::Records, "Every source: `id`, `name`, `channel`"),
            (
                "gpio",
                "AppControl",
                "GpioList",
                Form::Records,
                "The circuits that a console uses: `direction`, `channel`, `circuit`, `function`",
            ),
            (
                "gpio_config",
                "ConfigData",
                "GpioList",
                Form::Records,
                "The same for those that a GPIO unit has",
            ),
            ("hardware", "ConfigData", "console_hardware", Form::Records, "The modules: `id`, `resources`"),
        ] {
            self.family("info.", shape, &[]).point(name, property, form, about).unannounced().add();
        }
    }
}

fn on_off() -> Form {
    Form::Switch(Words::new("ON", "OFF"))
}

/// What faders and aux returns have in common.
fn mix_input(family: &mut Family<'_>, asking: Asking) {
    family.point("on", "ON_State", on_off(), "The input is on").writable().asked(asking).add();
    family
        .point("gain", "Fader_Gain", Form::Gain, "The fader; below -80 dB is off")
        .writable()
        .unannounced()
        .asked(Asking::Polled)
        .add();
    for (name, property, about) in [
        ("pgm1", "Asg_PGM1", "Assigned to program 1"),
        ("pgm2", "Asg_PGM2", "Assigned to program 2"),
        ("pgm3", "Asg_PGM3", "Assigned to program 3"),
        ("pgm4", "Asg_PGM4", "Assigned to program 4, record and phone"),
    ] {
        family.point(name, property, on_off(), about).writable().asked(asking).add();
    }
}

/// What only faders have.
fn fader_strip(family: &mut Family<'_>, asking: Asking) {
    let muted = Form::Switch(Words::new("MUTED", "NORMAL"));
    family.point("muted", "Mute_State", muted, "The input is muted").writable().asked(asking).add();
    family.point("on_button", "ON_But", Form::Button, "The ON button is held down").asked(asking).add();
    family.point("off_button", "OFF_But", Form::Button, "The OFF button is held down").asked(asking).add();
}

fn source(family: &mut Family<'_>) {
    let list = family
        .point("sources", "src_list", Form::Records, "The sources on offer here: `id`, `name`, `channel`")
        .unannounced()
        .add();
    let name = family.point("source_name", "src_name", Form::Verbatim, "The loaded source's name").add();
    let about = "The loaded source: reads as the id, takes an id or a name; -1 is none";
    let mut source = family.point("source", "src_id", Form::Id(NO_SOURCE), about).chosen_from(list, name);
    source.entry.no_route = Some(NO_SOURCE.into());
    source.entry.failover_caution = Some(SOURCE_CAUTION);
    source.add();
    family.point("source_channel", "src_lwch", Form::Integer, "Its Livewire channel; -1 is none").add();
    family.point("source_status", "src_stat", Form::SourceStatus, "How the last source change stands").add();
}

fn stream(family: &mut Family<'_>) {
    let about = "The external stream's address; takes a channel number too; empty is none";
    let mut source = family.point("source", "input_uri", Form::Address, about).writable();
    source.entry.no_route = Some("".into());
    source.add();
}
