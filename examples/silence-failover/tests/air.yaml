tests:
  the player is started, and the studio returns:
    given: &idle { node.dst1.source: 101, node.input1.silent: false, node.input2.silent: true, node.gpi1.pin1: off }
    steps:
      - input: { node.input1.silent: true }
      - wait: 10s
      - expect_writes: { node.dst1.source: [102], node.gpo1.pin4: [on] }
      - expect_alarms: [air_chain is on player]
      - input: { node.input2.silent: false, node.input1.silent: false }
      - wait: 30s
      - expect_writes: { node.dst1.source: [101] }
      - expect_alarms: []

  a player that does not start is passed over:
    given: *idle
    steps:
      - input: { node.input1.silent: true, node.output1.silent: true }
      - wait: 45s
      - expect_writes: { node.dst1.source: [102, 103] }
      - expect_alerts: { engineer: ["DEAD AIR, with emergency selected"] }

  the button ends manual control:
    given: *idle
    steps:
      - input: { node.dst1.source: 555 }
      - expect: { rules.air_chain.state: manual }
      - input: { node.gpi1.pin1: on }
      - expect: { node.dst1.source: 101 }
