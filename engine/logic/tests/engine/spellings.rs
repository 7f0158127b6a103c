//! Files as people type and save them give the same result as clean ones.

use airlogic_logic::Files;

use crate::support::{files, station};

const RULES: &str = r#"vars: { armed: true }
rules:
  evening:
    at: "18:00"
    days: mon-fri
    if: vars.armed == true && node.input1.level < -50dB
    do:
      - set: { node.gpo1.pin1: true, node.gpo1.pin2: false, node.dst1.name: Café }
      - wait: 10s
      - set: { node.dst1.source: 10, mixer.ch1.gain: -6dB }
"#;

const TESTS: &str = "tests:
  t:
    start: 2027-03-05 17:59
    given: { node.input1.level: -51 }
    steps:
      - wait: 69s
      - expect_writes: { node.gpo1.pin1: [true], node.gpo1.pin2: [false], node.dst1.name: [Café], node.dst1.source: [] }
      - wait: 2d
      - expect_writes: { node.dst1.source: [10], mixer.ch1.gain: [-6] }
";

#[track_caller]
fn works(rules: impl Into<Vec<u8>>, beside: &[(&str, &str)]) {
    let mut files: Files = files(&[&[("tests/t.yaml", TESTS)], beside].concat());
    files.insert("rules/a.yaml", rules);
    let report = airlogic_logic::run_tests(&station(&files), &files, "").unwrap();
    assert!(report.results[0].failure.is_none(), "{report:#?}");
}

#[test]
fn other_spellings() {
    for (clean, typed) in [
        ("\"18:00\"", "18:00"),
        ("\"18:00\"", "6:00 pm"),
        ("\"18:00\"", "[6:00 PM]"),
        ("mon-fri", "Mon-Fri"),
        ("mon-fri", "[Monday, tue, Wed - FRI]"),
        ("armed: true", "armed: Yes"),
        ("== true", "== ON"),
        ("pin1: true", "pin1: ON"),
        ("pin1: true", "pin1: 'True'"),
        ("pin2: false", "pin2: Off"),
        ("-50dB", "-50 dBFS"),
        ("-6dB", "-6.0 db"),
        ("10s", "10 s"),
        ("source: 10", "source: 010"),
        ("source: 10", "source: 239.192.0.10"),
        ("vars: {", "---\n# a comment\nvars: {"),
        ("rules:\n", "---\nrules:\n"),
        ("    days: mon-fri\n", "    <<: &weekdays { days: mon-fri }\n"),
    ] {
        assert!(RULES.contains(clean));
        works(RULES.replace(clean, typed), &[]);
    }
}

#[test]
fn other_encodings() {
    let windows = RULES.replace('\n', "\r\n");
    works(format!("\u{feff}{windows}"), &[]);
    works(format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), &[]);
    works(windows.chars().map(|c| c as u8).collect::<Vec<_>>(), &[]);
}

#[test]
fn empty_backup_and_hidden_files_beside_them() {
    let copies = [
        "rules/a.yaml~",
        "rules/.a.yaml.swp",
        "rules/#a.yaml#",
        "rules/.#a.yaml",
        "rules/._a.yaml",
        "rules/a.yaml.bak",
        "rules/.old/a.yaml",
    ];
    let empty = [
        ("rules/empty.yaml", ""),
        ("rules/bare.yml", "---\nrules:\n"),
        ("scripts/empty.rhai", ""),
        ("tests/none.yaml", "# later"),
    ];
    works(RULES, &[&copies.map(|path| (path, RULES))[..], &empty].concat());
}
