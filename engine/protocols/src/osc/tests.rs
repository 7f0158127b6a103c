use airlogic_core::Value;
use proptest::collection::vec;
use proptest::prelude::*;
use rosc::{OscArray, OscMessage, OscType};

use super::arguments::{from_value, to_value};
use super::codec::{MAX_DATAGRAM_BYTES, Unreadable, decode, encode};
use super::syntax::parse;
use crate::rig::seeded;

fn message(address: &str, arguments: impl Into<Vec<OscType>>) -> OscMessage {
    OscMessage { addr: address.into(), args: arguments.into() }
}

fn bundle(elements: &[Vec<u8>]) -> Vec<u8> {
    let mut bundle = b"#bundle\0\0\0\0\0\0\0\0\x01".to_vec();
    for element in elements {
        bundle.extend((element.len() as u32).to_be_bytes());
        bundle.extend(element);
    }
    bundle
}

#[test]
fn what_real_gear_gets_wrong_is_mended() {
    let cases: [(&[u8], _); 8] = [
        (b"/xinfo\0\0", message("/xinfo", [])),
        (b"/xinfo\0\0\0\0\0\0", message("/xinfo", [])),
        (b"/xinfo\0", message("/xinfo", [])),
        (b"node\0\0\0\0,i\0\0\0\0\0\x07", message("/node", [7.into()])),
        (b"/m\0\0,b\0\0\0\0\0\x02ab", message("/m", [b"ab".to_vec().into()])),
        (b"/m\0\0,b\0\0\0\0\0\x04ab", message("/m", [b"ab".to_vec().into()])),
        (b"/n\0\0,si\0Zo\xeb\0\0\0\0\x07", message("/n", ["Zoë".into(), 7.into()])),
        (b"/n\0\0,s\0\0a\0", message("/n", ["a".into()])),
    ];
    for (datagram, expected) in cases {
        assert_eq!(decode(datagram), Ok(vec![expected]), "{}", datagram.escape_ascii());
    }
}

#[test]
fn missing_data_is_never_made_up() {
    let cases: [(&[u8], _); 9] = [
        (b"", Unreadable::CutShort),
        (b"/f\0\0,f\0\0\x3f\x40", Unreadable::CutShort),
        (b"/n\0\0,s\0\0Host", Unreadable::CutShort),
        (b"/m\0\0,b\0\0\xff\xff\xff\xffab", Unreadable::CutShort),
        (b"\0\0\0\0", Unreadable::Address),
        (b"/f\0\0\x3f\x40\0\0", Unreadable::TypeTags),
        (b"/f\0\0,Z\0\0", Unreadable::TypeTags),
        (b"/f\0\0,[T\0", Unreadable::TypeTags),
        (&[b'/'; MAX_DATAGRAM_BYTES + 1], Unreadable::TooLong),
    ];
    for (datagram, cause) in cases {
        assert_eq!(decode(datagram), Err(cause), "{}", datagram.escape_ascii());
    }
}

#[test]
fn bundles_are_opened_in_order_to_a_limited_depth() {
    let nested = bundle(&[encode("/a", []), bundle(&[encode("/b", [])]), encode("/c", [])]);
    assert_eq!(decode(&nested), Ok(["/a", "/b", "/c"].map(|address| message(address, [])).into()));
    let deep = (0..9).fold(encode("/a", []), |inner, _| bundle(&[inner]));
    assert_eq!(decode(&deep), Err(Unreadable::TooDeep));
    assert_eq!(decode(b"/a\0\0,[[[[[[[[[]]]]]]]]]\0"), Err(Unreadable::TooDeep));
}

#[test]
fn arguments_become_the_values_that_a_person_expects() {
    assert_eq!(to_value(&[0.1_f32.into()]), Value::Float(0.1));
    assert_eq!(to_value(&[f32::NAN.into()]), "NaN".into());
    assert_eq!(to_value(&[1.into(), "a".into(), vec![2_u8, 3].into()]).to_string(), r#"[1, "a", [2, 3]]"#);
}

#[test]
fn values_that_osc_cannot_carry_are_refused() {
    for value in
        ["a\0b".into(), "a\n".into(), (1_i64 << 31).into(), 1e39.into(), Value::map([("a", 1.into())])]
    {
        assert!(from_value(&value).is_err(), "{value}");
    }
}

#[test]
fn typed_messages_read_with_or_without_tags() {
    for (text, arguments) in [
        ("/a", vec![]),
        (" /a  1 -0.5 1.0 word ", vec![1.into(), (-0.5_f32).into(), 1_f32.into(), "word".into()]),
        (
            r#"/a "7" "say \"hi\" \\" "" true"#,
            vec!["7".into(), r#"say "hi" \"#.into(), "".into(), true.into()],
        ),
        ("/a ,fsF 1 2", vec![1_f32.into(), "2".into(), false.into()]),
        ("/a ,hdbN 5 5 00fF", vec![5_i64.into(), 5_f64.into(), vec![0_u8, 255].into(), OscType::Nil]),
    ] {
        assert_eq!(parse(text), Ok(message("/a", arguments)), "{text}");
    }
}

#[test]
fn mistyped_messages_are_refused_with_the_cause() {
    for (text, cause) in [
        ("", "not an OSC address"),
        ("ch/01 1", "not an OSC address"),
        ("/a \"open", "not closed"),
        ("/a 0,5", "decimal comma"),
        ("/a 4294967296", "32 bits"),
        ("/a ,i 0.5", "whole number"),
        ("/a ,ii 1", "needs more"),
        ("/a ,i 1 2", "no tag for `2`"),
        ("/a ,x 1", "type tags"),
        ("/a ,b abc", "hex"),
        ("/a \"x\0y\"", "control character"),
        (&format!("/a {}", "x".repeat(1024)), "longer than"),
    ] {
        assert!(parse(text).unwrap_err().contains(cause), "{text}");
    }
}

fn argument() -> impl Strategy<Value = OscType> {
    let single = prop_oneof![
        any::<i32>().prop_map(OscType::Int),
        any::<i64>().prop_map(OscType::Long),
        (-1e9..1e9_f32).prop_map(OscType::Float),
        any::<bool>().prop_map(OscType::Bool),
        "\\PC{0,9}".prop_map(OscType::String),
        vec(any::<u8>(), 0..9).prop_map(OscType::Blob),
    ];
    single.prop_recursive(2, 8, 3, |inner| vec(inner, 0..3).prop_map(|content| OscArray { content }.into()))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn messages_survive_the_round_trip(address in "/[a-z/-]{0,12}", arguments in vec(argument(), 0..5)) {
        prop_assert_eq!(decode(&encode(&address, arguments.clone())), Ok(vec![message(&address, arguments)]));
    }

    /// Datagrams are never split, but they can be cut.
    #[test]
    fn a_cut_message_has_all_its_arguments_or_none(number: i32, text in "[a-z]{0,9}", kept in 0..24_usize) {
        let arguments = vec![OscType::Int(number), text.into()];
        let datagram = encode("/a", arguments.clone());
        for cut in decode(&datagram[..kept.min(datagram.len())]).unwrap_or_default() {
            prop_assert!(cut.args.is_empty() || cut.args == arguments);
        }
    }

    #[test]
    fn floats_survive_being_values(number in any::<f32>().prop_filter("finite", |number| number.is_finite())) {
        prop_assert_eq!(from_value(&to_value(&[number.into()])), Ok(vec![number.into()]));
    }

    #[test]
    fn quoted_text_stays_one_argument(text in "[ -~é]{0,20}") {
        let typed = format!("/a \"{}\" 1", text.replace('\\', "\\\\").replace('"', "\\\""));
        prop_assert_eq!(parse(&typed), Ok(message("/a", [text.into(), 1.into()])));
    }
}
