tests:
  the alert takes both, and gives them back:
    given: &idle { node.gpi2.pin1: off, node.gpo2.pin1: off, node.dst1.source: 101, node.dst2.source: 103, node.input1.silent: false }
    steps:
      - input: { node.gpi2.pin1: on }
      - crash: 10s
      - input: { node.gpi2.pin1: off }
      - expect_writes: { node.dst1.source: [900, 101], node.dst2.source: [900, 103], node.gpo2.pin1: [on, off] }

  the failover and the schedule move on beneath it:
    start: 2027-03-01 18:59
    given: *idle
    steps:
      - input: { node.gpi2.pin1: on, node.input1.silent: true }
      - wait: 5m
      - expect: { node.dst1.source: 900, node.dst2.source: 900 }
      - expect_alerts: { engineer: [five minutes] }
      - input: { node.gpi2.pin1: off }
      - expect: { node.dst1.source: 102, node.dst2.source: 104 }
