use proptest::prelude::*;

use crate::lwcp::codec::{Datum, Frame, Framer, Item, Message, Name, Object, Operation, Status, xml};
use crate::rig;

fn parse(text: &str) -> Message {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn whole(text: &str) -> Frame {
    Frame::Whole(text.into())
}

/// `examples.txt` has them with plain quotes, and values in place of placeholders.
#[test]
fn each_example_message_of_the_document_is_read_and_written_back() {
    let squeezed = |text: &str| text.replace(", ", ",").to_ascii_lowercase();
    for line in include_str!("examples.txt").lines() {
        assert_eq!(squeezed(&parse(line).to_string()), squeezed(line));
    }
}

#[test]
fn a_message_has_four_parts_in_any_case_and_spacing() {
    let expected = Message::new(
        Operation::Set,
        Object::new("CH#1002.GPO#7"),
        [Item::new("STATE", Datum::word("HIGH")), Item::new("TIME", Datum::Int(250))],
    );
    let expected = expected.with(Item::bare("ACK")).with(Item::new("TRXI", Datum::Int(555)));
    assert_eq!(parse(" set  ch #01002.gpo#7 state=High  ,  time = 250 $ack $trxi=555 "), expected);
    assert_eq!(parse("PLAY CD1").operation, Operation::Other("play".into()));
    for object in ["CONFIG_DATA.SYSTEM_SETTINGS", "SCRIPT#ACTIVATE_BACKUP", "CHANNEL#1001.GPO#ON_AIR_LAMP"] {
        assert_eq!(parse(&format!("GET {object}")).object, Some(Object::new(object)));
    }
}

#[test]
fn values_of_every_type_are_read() {
    for (text, shown) in [
        ("-27", "-27"),
        ("+1", "1"),
        ("5.25", "5.25"),
        ("5e12", "5000000000000"),
        ("-27.3e-2", "-0.273"),
        ("0xBE75", "48757"),
        ("0x5EAB65AA6", "25412655782"),
        ("0b11001100", "204"),
        ("High", "\"HIGH\""),
        ("2.5.2g", "\"2.5.2G\""),
        ("\"Mike's Morning\"", "\"Mike's Morning\""),
        ("\"Select/nsource\"", "\"Select\\nsource\""),
        ("'Codec, 1'", "\"Codec, 1\""),
        ("[]", "[]"),
        ("[5.25, 10.1  ,  -27.3]", "[5.25, 10.1, -27.3]"),
        ("[[-50,GREEN],[-12,YELLOW],5,200]", "[[-50, \"GREEN\"], [-12, \"YELLOW\"], 5, 200]"),
        ("%beginencap%a \"b/n\r\n%ENDENCAP%", "\"a \\\"b/n\\r\\n\""),
    ] {
        assert_eq!(text.parse::<Datum>().unwrap().to_value().quoted(), shown);
    }
}

#[test]
fn statuses_are_read_by_number_and_by_name() {
    for (text, failure) in [
        ("ACK", None),
        ("ACK CH#1001 $STATUS=0", None),
        ("ack $status=ok $PROTID=1 $DebugMode", None),
        ("ACK $STATUS=1", Some(Status::UnknownProperty)),
        ("ACK $STATUS=2 $diag_code=0b00100000", Some(Status::InvalidValue)),
        ("ACK $STATUS=unknown_object", Some(Status::UnknownObject)),
        ("ACK $STATUS=100", Some(Status::AuthorizationFailure)),
        ("ACK $STATUS=OUT_OF_RANGE", Some(Status::Other("OUT_OF_RANGE".into()))),
    ] {
        assert_eq!(parse(text).failure(), failure);
    }
}

#[test]
fn broken_messages_are_refused() {
    let deep = format!("SET a b={}{}", "[".repeat(5000), "]".repeat(5000));
    for text in ["", "5", "SET a=1", "SET a b=\"c", "SET a b=[1,", "SET a#", "SET a b=%BeginEncap%c", &deep] {
        assert!(text.parse::<Message>().is_err(), "{text}");
    }
}

#[test]
fn line_ends_close_messages_except_in_encapsulated_data() {
    let block = "INDI a b=%%BEGINENCAP%\r\n\"x\n%%endencap%, c=1";
    let quoted = "INDI a b=\"%BeginEncap%\"";
    let stream = format!("ACK\n\r\n{block}\r\n{quoted}\r\nINDI a b=\"open\r\nACK\r\n");
    let expected = ["ACK", block, quoted, "INDI a b=\"open", "ACK"].map(whole);
    assert_eq!(Framer::default().feed(stream.as_bytes()), expected);
}

#[test]
fn a_long_message_is_skipped_to_its_end() {
    let line = format!("INDI a b=\"{}\"", "x".repeat(17_000));
    let block = format!("INDI a b=%BeginEncap%{}%EndEncap%", "ACK x\r\n".repeat(150_000));
    for long in [line, block] {
        let frames = Framer::default().feed(format!("{long}\r\nACK\r\n").as_bytes());
        assert_eq!(frames, [Frame::TooLong, whole("ACK")]);
    }
}

#[test]
fn the_lists_of_the_document_are_read() {
    for (text, shown) in [
        ("<List></List>", "[]"),
        ("<slot></slot>", "[]"),
        (
            "<list>\r\n<showprofile><ID>0x2</ID><name>R&B &amp; 80&#39;s</name></showprofile></list>",
            r#"[{id: 2, name: "R&B & 80's"}]"#,
        ),
        (
            "<list><src><id>1</id><name>115</name><lwch>115</lwch></src><list>",
            r#"[{id: 1, name: "115", channel: 115}]"#,
        ),
        (
            "<list><output><lwch>1251</lwch><circuit>4</circuit><function>Start</function></output></lList>",
            r#"[{direction: "output", channel: 1251, circuit: 4, function: "Start"}]"#,
        ),
        (
            "<slot><id>-1</id><resource><type>fader</type><id>14</id></resource></slot>",
            r#"[{id: -1, resources: [{type: "fader", id: 14}]}]"#,
        ),
        ("<data><state>WORKING</state></data>", r#"[{state: "WORKING"}]"#),
    ] {
        assert_eq!(xml::records(text).unwrap().to_string(), shown);
    }
    assert_eq!(xml::records(&"<a>".repeat(1000)), None);
}

fn name() -> impl Strategy<Value = Name> {
    "[A-Za-z][A-Za-z0-9_]{0,6}".prop_map(Name::from)
}

fn datum() -> impl Strategy<Value = Datum> {
    let single = prop_oneof![
        any::<i64>().prop_map(Datum::Int),
        any::<u64>().prop_map(Datum::Hex),
        proptest::num::f64::NORMAL.prop_map(Datum::Float),
        name().prop_map(Datum::Word),
        "[ !#-~]{0,8}".prop_map(Datum::Literal),
        "[ !#-&(-~]{0,8}".prop_map(Datum::SingleQuoted),
        "[ -~\r\n]{0,8}".prop_map(Datum::Block),
    ];
    single.prop_recursive(3, 8, 3, |inner| prop::collection::vec(inner, 0..3).prop_map(Datum::List))
}

fn message() -> impl Strategy<Value = Message> {
    let items = || {
        let item = (name(), prop::option::of(datum())).prop_map(|(name, value)| Item { name, value });
        prop::collection::vec(item, 0..3)
    };
    ("[a-z]{1,4}(#[1-9][0-9]{0,9})?(\\.[A-Z]{1,3}(#[A-Z]{1,3})?)?", items(), items()).prop_map(
        |(object, properties, system)| Message {
            system,
            ..Message::new(Operation::Event, Object::new(object), properties)
        },
    )
}

proptest! {
    #![proptest_config(rig::seeded())]

    #[test]
    fn what_is_written_is_read_back(message in message()) {
        let text = message.to_string();
        prop_assert_eq!(Framer::default().feed(&message.line()), [whole(&text)]);
        prop_assert_eq!(text.parse(), Ok(message));
    }

    #[test]
    fn any_split_gives_the_same_messages(
        text in "(%BeginEncap%|%endencap%|%|\"|\r\n|\n|ACK| a=1){0,30}",
        sizes in prop::collection::vec(1..9usize, 1..8),
    ) {
        let (mut framer, mut frames, mut rest) = (Framer::default(), Vec::new(), text.as_bytes());
        for size in sizes {
            let (piece, after) = rest.split_at(size.min(rest.len()));
            frames.extend(framer.feed(piece));
            rest = after;
        }
        frames.extend(framer.feed(rest));
        prop_assert_eq!(frames, Framer::default().feed(text.as_bytes()));
    }
}
