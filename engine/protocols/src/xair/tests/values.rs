//! Laws, limits and settings.

use airlogic_core::Value;
use proptest::prelude::*;

use super::HOST;
use crate::rig::{Rig, configure, seeded};
use crate::xair::form::Form;
use crate::xair::law::Law;

const OFF: f64 = f64::NEG_INFINITY;

#[test]
fn the_laws_have_their_known_points() {
    for (law, position, gain) in [
        (Law::FADER, 1.0, 10.0),
        (Law::FADER, 0.749_755_6, 0.0),
        (Law::FADER, 0.5, -10.0),
        (Law::FADER, 0.375, -20.0),
        (Law::FADER, 0.25, -30.0),
        (Law::FADER, 0.0625, -60.0),
        (Law::FADER, 0.03125, -75.0),
        (Law::FADER, 0.0, OFF),
        (Law::SEND, 0.75, 0.0),
        (Law::MIC, 0.0, -12.0),
        (Law::MIC, 0.5, 24.0),
        (Law::LINE, 1.0, 20.0),
    ] {
        assert_eq!(law.gain(position), gain);
        assert!((law.position(gain) - position).abs() <= law.step() / 2.0 + 1e-6, "{gain} dB");
    }
    assert_eq!(Law::FADER.gain(0.749_755_6).to_string(), "0");
    assert_eq!(Law::FADER.position(-95.0), 0.0);
}

#[test]
fn a_write_is_confirmed_within_one_step() {
    let rig = Rig::new("xair", "{ host: a, points: { pan: /ch/01/mix/pan } }", &[]);
    for (point, written, read, confirmed) in [
        ("ch1.gain", 0.0, -0.0098, true),
        ("ch1.gain", 0.0, -0.1, true),
        ("ch1.gain", 0.0, -0.2, false),
        ("ch1.gain", -80.0, -80.6, true),
        ("ch1.gain", -80.0, -81.1, false),
        ("ch1.gain", OFF, OFF, true),
        ("ch1.gain", OFF, -80.0, false),
        ("ch1.send1", -40.0, -41.0, true),
        ("ch1.send1", -40.0, -42.0, false),
        ("headamp1.gain", 30.0, 30.5, true),
        ("headamp1.gain", 30.0, 31.0, false),
        ("pan", 0.333, 0.33, true),
        ("pan", 0.333, 0.35, false),
    ] {
        let verdict = rig.device.confirms(rig.key(point), &written.into(), &read.into());
        assert_eq!(verdict, confirmed, "{point}: {written} read as {read}");
    }
}

#[test]
fn what_the_mixer_cannot_take_is_refused_before_it_is_sent() {
    let rig = Rig::new("xair", HOST, &[]);
    for (point, value, cause) in [
        ("ch1.gain", Value::Float(10.5), "off to 10"),
        ("headamp17.gain", 21.into(), "-12 to 20"),
        ("ch1.name", "Thirteen long".into(), "12 bytes"),
        ("ch1.name", "a\0b".into(), "control character"),
        ("snapshot", 0.into(), "1 to 64"),
        ("snapshot", " ".into(), "found nothing"),
    ] {
        assert!(rig.order(point, value).unwrap_err().contains(cause), "{point}");
    }
    assert!(rig.device.check_message("/snap/load 2").unwrap_err().contains("`/-snap/load`"));
}

#[test]
fn faulty_settings_are_explained() {
    for (settings, cause) in [
        ("points: { snapshot: /a }", "built-in"),
        ("points: { online: /a }", "built-in"),
        ("points: { ch1: /a }", "built-in"),
        ("points: { a b: /a }", "cannot be a name"),
        ("points: { a: ch/01 }", "not an OSC address"),
        ("points: { a: /ch/*/mix/on }", "pattern"),
        ("points: { a: /meters/1 }", "meters1.value1"),
        ("points: { a: /snap/name }", "/-snap/name"),
        ("points: { a: { type: bool } }", "`address:` is missing"),
        ("points: { a: { address: /a, type: flag } }", "not a choice"),
        ("points: { a: { address: /a, type: bool, step: 0.1 } }", "`type: number` or no `type`"),
        ("meter_channel: 17", "1 to 16"),
        ("silence: { except: { ch17: { below: -40 } } }", "no detector"),
    ] {
        let faults = configure("xair", &format!("{HOST}\n{settings}")).err().unwrap();
        assert!(faults.contains(cause), "{faults}");
    }
}

#[test]
fn each_family_has_its_port() {
    for (driver, endpoint) in [("xair", "192.0.2.30:10024"), ("x32", "192.0.2.30:10023")] {
        assert_eq!(configure(driver, HOST).unwrap().transport().to_string(), endpoint);
    }
}

#[test]
fn only_meters_after_a_control_are_downstream_of_it() {
    let rig = Rig::new("xair", HOST, &[]);
    for (switch, listener, expected) in [
        ("ch1.on", "main.silent", true),
        ("ch1.on", "ch1.silent", false),
        ("ch1.send2", "bus2.silent", true),
        ("ch1.send2", "bus1.silent", false),
    ] {
        assert_eq!(rig.device.is_downstream(rig.key(switch), rig.key(listener)), expected, "{listener}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_prepared_gain_reads_back_as_itself(position in 0.0..=1.0, which in 0..4_usize) {
        let law = [Law::FADER, Law::SEND, Law::MIC, Law::LINE][which];
        let (form, gain) = (Form::Gain(law), law.gain(position).into());
        let prepared = form.prepare(&gain).unwrap();
        prop_assert!(form.confirms(&gain, &prepared));
        prop_assert_eq!(form.prepare(&prepared), Ok(prepared));
    }
}
