tests:
  closures pass only within the window:
    start: 2027-03-01 21:59
    given: &idle { node.gpi1.pin1: off, node.gpi1.pin2: off, node.gpi2.pin1: off }
    steps:
      - &close { input: { node.gpi1.pin1: on, node.gpi1.pin2: on }, wait: 200ms }
      - &open { input: { node.gpi1.pin1: off, node.gpi1.pin2: off }, wait: 1s }
      - expect_writes: { node.gpo1.pin1: [], node.gpo1.pin2: [] }
      - wait: 2027-03-02 04:59
      - expect: { node.gpo2.pin1: on }
      - *close
      - *open
      - expect_writes: { node.gpo1.pin1: [on, off], node.gpo1.pin2: [on, off] }

  a repeated closure starts one break:
    start: 2027-03-06 13:00
    given: *idle
    steps: [*close, *open, *close, *open, expect_writes: { node.gpo1.pin1: [on, off] }]

  the studio can lock them out:
    start: 2027-03-06 13:00
    given: { <<: *idle, node.gpi2.pin1: on }
    steps: [*close, *open, expect_writes: { node.gpo1.pin1: [] }]
