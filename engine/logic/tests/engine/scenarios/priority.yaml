rules:
  alert:
    while: rack.gpi1.pin1
    priority: 100
    keep: { node.dst1.source: 900, node.dst2.source: 900, node.dst3.source: 900 }
  paging: { while: rack.gpi1.pin2, priority: 50, keep: { node.dst3.source: 500 } }
  air:
    failover:
      switch: node.dst1.source
      sources: [{ name: studio, value: 101, fails_when: node.input1.silent }, { name: backup, value: 102 }]
  dayparts:
    schedule: [{ at: "06:00", set: { node.dst2.source: 6 } }, { at: "13:00", set: { node.dst2.source: 13 } }]
  special:
    while: rack.gpi1.pin3
    priority: 10
    schedule: [{ at: "00:00", set: { node.dst2.source: 77 } }]
  remote:
    while: rack.gpi1.pin4
    failover:
      switch: node.dst4.source
      sources: [{ name: line, value: 401, fails_when: node.input4.silent }, { name: phone, value: 402 }]
  lamp: { while: rack.gpi1.pin5, keep: { console.panel1.button1.lamp: on, node.gpo1.pin1: on } }
  blink: { do: { pulse: node.gpo1.pin1, for: 1s } }

tests:
  it takes hold, and gives back what was there:
    given: &idle
      { node.dst1.source: 101, node.dst2.source: 2, node.dst3.source: 3, node.dst4.source: 4, node.input1.silent: false, node.input4.silent: false,
        rack.gpi1.pin1: off, rack.gpi1.pin2: off, rack.gpi1.pin3: off, rack.gpi1.pin4: off, rack.gpi1.pin5: off, node.gpo1.pin1: off }
    steps:
      - &alert { input: { rack.gpi1.pin1: on } }
      - wait: 1m
      - expect: { rules.air.state: normal }
      - &clear { input: { rack.gpi1.pin1: off } }
      - wait: 1m
      - expect_writes: { node.dst1.source: [900, 101], node.dst2.source: [900, 2], node.dst3.source: [900, 3] }
      - expect_alarms: []
  the next holder's present choice is applied:
    given: *idle
    steps:
      - *alert
      - input: { node.input1.silent: true, rack.gpi1.pin2: on }
      - wait: 2h
      - *clear
      - expect_writes: { node.dst1.source: [900, 102], node.dst2.source: [900, 13], node.dst3.source: [900, 500] }
      - input: { rack.gpi1.pin2: off, node.input1.silent: false }
      - wait: 30s
      - expect_writes: { node.dst1.source: [101], node.dst3.source: [3] }
  all this outlives a crash, and an outage at the moment of letting go:
    given: *idle
    steps:
      - *alert
      - crash: 1m
      - disconnect: node
      - *clear
      - crash: 1m
      - reconnect: node
      - expect_writes: { node.dst1.source: [900, 101], node.dst2.source: [900, 2], node.dst3.source: [900, 3] }
      - expect: { rules.air.state: normal }
  it can be in force from the very first start:
    given: { <<: *idle, rack.gpi1.pin1: on }
    steps: [wait: 1m, *clear, expect_writes: { node.dst1.source: [900, 101], node.dst3.source: [900, 3] }, expect: { rules.air.state: normal }]
  an unknown while stays as it was, with an alarm:
    given: *idle
    steps:
      - *alert
      - disconnect: rack
      - restart: 1s
      - expect_alarms: [alert goes on holding]
      - expect_writes: { node.dst1.source: [900] }
      - *clear
      - reconnect: rack
      - expect_writes: { node.dst1.source: [101] }
      - expect_alarms: []
  disabling it lets go:
    given: *idle
    steps: [*alert, set: { rules.alert.enabled: off }, expect_writes: { node.dst3.source: [900, 3] }]
  a failover in manual gets the operator's source back:
    given: *idle
    steps: [input: { node.dst1.source: 555 }, *alert, *clear, wait: 1m, expect: { node.dst1.source: 555, rules.air.state: manual }]
  a schedule can hold for a while:
    given: *idle
    steps:
      - input: { rack.gpi1.pin3: on }
      - *alert
      - *clear
      - input: { rack.gpi1.pin3: off }
      - expect_writes: { node.dst2.source: [77, 900, 77, 2] }
  a failover can hold for a while:
    given: *idle
    steps:
      - input: { rack.gpi1.pin4: on }
      - input: { node.input4.silent: true }
      - wait: 10s
      - input: { rack.gpi1.pin4: off }
      - wait: 1m
      - expect_writes: { node.dst4.source: [401, 402, 4] }
      - expect_alarms: []
  neither a lamp nor a pulse is left on:
    given: *idle
    steps:
      - fire: blink
      - input: { rack.gpi1.pin5: on }
      - wait: 1m
      - input: { rack.gpi1.pin5: off }
      - expect_writes: { console.panel1.button1.lamp: [on, off], node.gpo1.pin1: [on, off] }
