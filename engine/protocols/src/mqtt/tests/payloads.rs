use airlogic_core::Value;
use proptest::prelude::*;

use super::*;
use crate::rig::seeded;

fn point(options: &str) -> Rig {
    online(&format!("points: {{ p: {{ topic: t, {options} }} }}"))
}

#[test]
fn payloads_are_read_as_devices_write_them() {
    let cases: &[(&str, &str, Option<Value>)] = &[
        ("type: bool", "ON", Some(true.into())),
        ("type: bool", "0", Some(false.into())),
        ("type: bool", "offline", Some(false.into())),
        ("type: bool, payload_on: open", "OPEN", Some(true.into())),
        ("type: bool, payload_on: '0', field: a", r#"{"a":0}"#, Some(true.into())),
        ("type: bool", "", None),
        ("type: number", " 21.5\n", Some(21.5.into())),
        ("type: number", "unavailable", None),
        ("type: integer", "9007199254740993", Some(9_007_199_254_740_993_i64.into())),
        ("type: text", "010", Some("010".into())),
        ("type: number, field: a.1.b", r#"{"a":[0,{"b":"2"}]}"#, Some(2.0.into())),
        ("type: text, field: a", r#"{"a":null}"#, None),
        ("", "PRESS", Some("PRESS".into())),
        ("", r#"{"a":1}"#, Some(Value::map([("a", 1.into())]))),
    ];
    for (options, payload, value) in cases {
        let mut rig = point(options);
        live(&mut rig, "t", payload);
        assert_eq!((&rig.value("p"), rig.complaints()), (value, vec![]), "{options}: {payload}");
    }
}

#[test]
fn a_document_without_the_field_changes_nothing() {
    let mut rig = point("field: a");
    live(&mut rig, "t", r#"{"a":1}"#);
    live(&mut rig, "t", r#"{"b":2}"#);
    assert_eq!(rig.value("p"), Some(1.into()));
}

#[test]
fn text_stays_text_in_a_document() {
    let mut rig = point("type: text, field: a.b");
    rig.write("p", r#"x","c":"y"#);
    assert_eq!(published(&mut rig), [r#"t {"a":{"b":"x\",\"c\":\"y"}}"#]);
}

proptest! {
    #![proptest_config(seeded())]

    /// Otherwise the engine would take the echo for someone else's change.
    #[test]
    fn a_write_reads_back_as_it_was_prepared(
        kind in prop::sample::select(vec!["", "type: text,", "type: number,"]),
        field in prop::sample::select(vec!["", "field: a"]),
        value in prop_oneof![any::<f64>().prop_map(Value::from), "[0-9a\"\\[\\]. ]{0,6}".prop_map(Value::from)],
    ) {
        let mut rig = Rig::simulated("mqtt", &format!("{{ host: a, points: {{ p: {{ topic: t, {kind} {field} }} }} }}"), &["p"]);
        if let Ok(order @ airlogic_core::device::Order::Write(..)) = rig.order("p", value) {
            rig.command([order.clone()]);
            prop_assert_eq!(rig.value("p").map(|read| airlogic_core::device::Order::Write(rig.key("p"), read)), Some(order));
        }
    }
}
