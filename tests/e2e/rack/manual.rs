//! The examples in `docs/integrations.md`, as one station.

use crate::support::Folder;

const TESTS: &str = r##"tests:
  companion:
    given: { console.fader1.on: false }
    steps:
      - input: { deck.mic_key: true }
      - expect: { console.fader1.on: true, deck.mic_colour: "#cc0000" }
      - input: { deck.cough_key: true }
      - input: { deck.cough_key: false }
      - expect_writes: { console.fader1.muted: [true, false] }
  home assistant:
    steps:
      - input: { home.automation_switch: false }
      - expect: { vars.automation: false }
  rivendell:
    given: { node.gpi1.pin1: false }
    steps:
      - input: { node.gpi1.pin1: true }
      - input: { rivendell.line: NETWORK }
      - expect_writes: { rivendell.line: [PN 1], node.dst1.source: [201] }
"##;

#[test]
fn the_integrations_do_what_the_page_says() {
    let mut devices = ["console: { driver: lwcp", "node: { driver: lwrp"]
        .map(|start| format!("  {start}, host: 192.0.2.10 }}\n"))
        .to_vec();
    let folder = Folder::with(&[("tests/page.yaml", TESTS)]);
    for (number, rest) in include_str!("../../../docs/integrations.md").split("```yaml\n").skip(1).enumerate()
    {
        let (example, _) = rest.split_once("```").unwrap();
        match example.strip_prefix("devices:\n") {
            Some(device) => devices.push(device.to_owned()),
            None if example.contains("rules:\n") => folder.write(&format!("rules/{number}.yaml"), example),
            None => {}
        }
    }
    folder.set_devices(&devices);
    let test = folder.airlogic(&["test"]);
    assert_eq!((test.status, &*test.stderr), (0, ""), "{}", test.stdout);
}
