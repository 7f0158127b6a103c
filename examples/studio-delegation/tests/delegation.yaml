tests:
  the first to accept gets the air, and keeps it:
    given: &idle { node.dst1.source: 101, node.gpi1.pin1: off, node.gpi2.pin1: off, node.gpi2.pin2: off, node.gpi3.pin2: off }
    steps:
      - input: { node.gpi1.pin1: on }
      - expect: { node.gpo1.pin2: off, node.gpo2.pin2: on, node.gpo3.pin2: on }
      - input: { node.gpi3.pin2: on }
      - input: { node.gpi2.pin2: on }
      - restart: 1m
      - expect_writes: { node.dst1.source: [103] }
      - expect: { node.gpo1.pin1: off, node.gpo3.pin1: on, node.gpo2.pin2: off }

  nobody can take it unasked:
    given: *idle
    steps:
      - input: { node.gpi2.pin1: on }
      - input: { node.gpi2.pin2: on }
      - expect_writes: { node.dst1.source: [] }

  an offer lapses:
    given: *idle
    steps:
      - input: { node.gpi1.pin1: on }
      - wait: 30s
      - input: { node.gpi2.pin2: on }
      - expect_writes: { node.dst1.source: [] }
