//! The points of accessory modules and of GPIO on multicast.

use super::{ANY_NUMBER, Form, Points, Words};

impl Points {
    /// `levels` are the GPIO levels for true and false.
    pub fn of_accessories(levels: &Words) -> Self {
        let mut points = Self::default();
        let mut module = points.family("channel{N}.", "LwCH#", &[ANY_NUMBER]);
        for (name, property, newer, label) in [
            ("on_button", "ON_But", "BTN_ON", "ON"),
            ("off_button", "OFF_But", "BTN_OFF", "OFF"),
            ("talk_button", "TALK_But", "BTN_TALK", "TALK"),
            ("mute_button", "MUTE_But", "BTN_MUTE", "MUTE"),
            ("preset1_button", "HP_Preset1_But", "BTN_HPpset1", "The first headphone preset"),
            ("preset2_button", "HP_Preset2_But", "BTN_HPpset2", "The second headphone preset"),
            ("selector_button", "HP_Sel_But", "BTN_HPsel", "The headphone selector"),
        ] {
            module.point(name, property, Form::Button, &format!("{label} is held down")).newer(newer).add();
        }
        module
            .point(
                "selector",
                "HP_Sel_Rot",
                Form::Integer,
                "Clicks of the headphone selector; clockwise is positive",
            )
            .newer("ROT_HPsel")
            .messages()
            .add();
        for (name, property, newer, label) in [
            ("on_lamp", "ON_Lamp", "LMP_ON", "ON"),
            ("off_lamp", "OFF_Lamp", "LMP_OFF", "OFF"),
            ("talk_lamp", "TALK_Lamp", "LMP_TALK", "TALK"),
            ("mute_lamp", "MUTE_Lamp", "LMP_MUTE", "MUTE"),
            ("preset1_lamp", "HP_Preset1_Lamp", "LMP_HPpset1", "The first headphone preset"),
            ("preset2_lamp", "HP_Preset2_Lamp", "LMP_HPpset2", "The second headphone preset"),
        ] {
            module
                .point(name, property, Form::Lamp, &format!("{label} is lit"))
                .newer(newer)
                .write_only()
                .add();
        }
        module
            .point("display", "HP_Disp_Text", Form::Line, "The text on the headphone display")
            .newer("DSP_HPtext")
            .write_only()
            .add();
        points.add_gpio(levels);
        points
    }
}
