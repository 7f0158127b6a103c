signals:
  a: node.gpi1.pin1
  b: node.gpi1.pin2
  not_a: "!a"
  either: a || b
  both: a && b
  nested: (not_a && b) == false
  has_a: known(node.gpi1.pin1)
  chosen: if a { node.input1.level + 6 } else { -100.0 }
  quiet: mixer.ch1.gain < -50dB
  is_off: mixer.ch1.gain == off
  named: 'console.profile_name.contains("Show") && console.profile_name.len > 4'
rules:
  negated: { when: "!node.input1.silent", for: 1s, do: { log: audio } }

tests:
  an unknown value satisfies no condition, negated or not:
    steps:
      - wait: 1m
      - expect: { not_a: unknown, either: unknown, both: unknown, has_a: false, chosen: unknown }
      - expect_log: []
  one known side can settle it, in either order:
    steps:
      - input: { node.gpi1.pin1: on }
      - expect: { either: true, both: unknown, has_a: true, nested: true }
      - input: { node.gpi1.pin1: off }
      - expect: { either: unknown, both: false, chosen: -100 }
      - input: { node.gpi1.pin1: unknown, node.gpi1.pin2: on }
      - expect: { either: true, both: unknown }
      - input: { node.gpi1.pin2: off }
      - expect: { either: unknown, both: false }
  a device that is offline is unknown:
    given: { node.gpi1.pin1: on, node.input1.level: -20dB }
    steps:
      - expect: { chosen: -14, node.online: true }
      - disconnect: node
      - expect: { a: unknown, chosen: unknown, node.online: false }
      - wait: 29s
      - expect_alarms: []
      - wait: 1s
      - expect_alarms: [node is offline]
      - reconnect: node
      - expect_alarms: []
  a gain that is off is below every level:
    given: { mixer.ch1.gain: off, console.profile_name: Morning Show }
    steps:
      - expect: { quiet: true, is_off: true, named: true }
