# yaml-language-server: $schema=../.schema/tests.json

# `airlogic test` plays these on a virtual clock. No device is touched.
tests:
  dead air moves to the backup, and the studio returns:
    given: { node.dst1.source: 101, node.input1.silent: false, node.input2.silent: false }
    steps:
      - input: { node.input1.silent: true }
      - wait: 9s
      - expect: { node.dst1.source: 101 }
      - wait: 1s
      - expect: { node.dst1.source: 102, node.gpo1.pin1: true }
      - input: { node.input1.silent: false }
      - wait: 30s
      - expect: { node.dst1.source: 101, node.gpo1.pin1: false }

  a pause is not dead air:
    given: { node.dst1.source: 101, node.input1.silent: false, node.input2.silent: false }
    steps:
      - input: { node.input1.silent: true }
      - wait: 8s
      - input: { node.input1.silent: false }
      - wait: 1m
      - expect_writes: { node.dst1.source: [] }
