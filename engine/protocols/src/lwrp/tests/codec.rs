use airlogic_core::Value;
use proptest::prelude::*;

use crate::lwrp::codec::*;
use crate::rig::seeded;

fn row(line: &[u8]) -> Attributes {
    match Indication::read(line) {
        Some(Indication::Row(_, attributes)) => attributes,
        other => panic!("{other:?}"),
    }
}

fn lines_of<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Option<Vec<u8>>> {
    let (mut lines, mut found) = (Lines::default(), Vec::new());
    for piece in pieces {
        lines.feed(piece, |line| found.push(line.ok().map(Vec::from)));
    }
    found
}

#[test]
fn lines_end_in_any_of_three_ways_and_blank_ones_are_dropped() {
    let found = lines_of([&b"a\nb\r\n\r\n\nc\r\r\nd"[..]]);
    assert_eq!(found, [b"a", b"b", b"c"].map(|line| Some(line.to_vec())));
}

#[test]
fn names_come_in_either_encoding_and_with_escapes() {
    let read = row(b"SRC 1 PSNM:\"Caf\xe9\" LABL:\"Caf\xc3\xa9\" A:\"12\\\" \\\\ b\\c\" B:\"end\\\" c:1");
    let expected = [("PSNM", "Café"), ("LABL", "Café"), ("A", "12\" \\ b\\c"), ("B", "end\\"), ("C", "1")];
    assert_eq!(read.0, expected.map(|(name, value)| (name.to_owned(), value.to_owned())));
}

#[test]
fn every_known_form_of_address_is_read() {
    for (text, expected) in [
        ("\"239.192.0.1 <CYGNUS 1@CYGNUS>\"", Value::Int(1)),
        ("239.192.1.2 <Studio A@host>", 258.into()),
        ("239.192.127.255:5004", 32767.into()),
        ("\"239.192.0.101;rtp-pt=97\"", 101.into()),
        ("101", 101.into()),
        ("239.192.128.0", "239.192.128.0".into()),
        ("239.192.0.1:5006", "239.192.0.1:5006".into()),
        ("239.193.0.7:5004", "239.193.0.7".into()),
        ("239.196.0.7", "239.196.0.7".into()),
        ("sip:3@192.0.2.9", "sip:3@192.0.2.9".into()),
        ("", 0.into()),
        ("\"\"", 0.into()),
        ("0", 0.into()),
        ("0.0.0.0", 0.into()),
        ("239.192.0.0", 0.into()),
        ("255.255.255.255", 0.into()),
    ] {
        let read = row(format!("DST 1 ADDR:{text} NAME:x").as_bytes());
        assert_eq!(address::stream(read.get("ADDR").unwrap()), expected, "{text}");
        assert_eq!(read.get("NAME"), Some("x"));
    }
}

#[test]
fn sizes_may_be_mono_missing_or_absurd() {
    let size = Size::read(&row(b"VER NSRC:2/1 NDST:216 NGPO:4000000000"));
    assert_eq!(size, Size { audio: PerSide([2, 216]), gpio: PerSide([0, MAX_PORT]) });
}

#[test]
fn broken_lines_are_told_from_unknown_ones() {
    for line in
        ["GPI 1 hhh", "GPI 99999999999 hhhhh", "DST x", "DST 1 NAME:\"open", "MTR ICH 1", "LVL ICH 1 LOW"]
    {
        assert_eq!(Indication::read(line.as_bytes()), None, "{line}");
    }
    for line in ["FOO \"open", "CFG GPI 1 NAME:x", "LVL ICH 1 LOW.LEVEL:-500"] {
        assert_eq!(Indication::read(line.as_bytes()), Some(Indication::Other), "{line}");
    }
}

#[test]
fn messages_are_url_encoded_latin_1() {
    assert_eq!(message::encode("100% \"é\"\n$-_.+!*'(),").unwrap(), "100%25%20%22%E9%22%0A$-_.+!*'(),");
    assert!(message::encode("€").unwrap_err().contains("Latin-1"));
    assert!(message::encode(&" ".repeat(43)).unwrap_err().contains("at most 128"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn pins_round_trip(port in 1..=u32::MAX, letters in "[lhLHx]{5}", is_input: bool) {
        let text = format!("{} {port} {letters}", if is_input { "GPI" } else { "GPO" });
        let mut written = Vec::new();
        PinsLine::read(text.as_bytes()).unwrap().0.write(&mut written);
        prop_assert_eq!(written, text.into_bytes());
    }

    #[test]
    fn quoted_values_round_trip(first in "[ -~é€]{0,20}", second in r#"[\\" a:<>]{0,8}"#) {
        let read = row(format!("SRC 1 A:{} B:{}", quote(&first), quote(&second)).as_bytes());
        prop_assert_eq!(read.0, [("A".to_owned(), first), ("B".to_owned(), second)]);
    }

    #[test]
    fn channels_round_trip(channel in 1..=32767u16) {
        let text = address::of_channel(channel).to_string();
        prop_assert_eq!(&text, &format!("239.192.{}.{}", channel / 256, channel % 256));
        prop_assert_eq!(address::stream(&text), Value::Int(channel.into()));
    }

    #[test]
    fn messages_round_trip(text in "[\\x00-\\x7fé]{0,40}") {
        prop_assert_eq!(message::decode(&message::encode(&text).unwrap()), text);
    }

    #[test]
    fn any_split_gives_the_same_lines(text in "[ab \r\n]{0,40}", long in 0..3usize, step in 1..9000usize) {
        let filler = "x".repeat([0, MAX_LINE_BYTES - 3, 3 * MAX_LINE_BYTES][long]);
        let bytes = format!("{text}{filler}{text}\nlast\n").into_bytes();
        let whole = lines_of([&bytes[..]]);
        prop_assert_eq!(whole.last(), Some(&Some(b"last".to_vec())));
        prop_assert_eq!(&lines_of(bytes.chunks(step)), &whole);
        prop_assert_eq!(&lines_of(bytes.chunks(step % 7 + 1)), &whole);
    }
}
