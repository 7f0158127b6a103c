rules:
  air:
    failover:
      switch: node.dst1.source
      after: 10s
      return_after: 30s
      sources:
        - { name: studio, value: 101, fails_when: rack.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent, do: [{ pulse: node.gpo2.pin4 }] }
        - { name: emergency, value: 103, fails_when: node.input3.silent }
  by_rule: { do: { set: { node.dst1.source: 103 } } }

tests:
  it leaves after the whole time, and returns after the whole time:
    given: &quiet { node.dst1.source: 101, rack.input1.silent: false, node.input2.silent: false, node.input3.silent: false }
    steps:
      - expect: { rules.air.state: normal, rules.air.source: studio }
      - &fail { input: { rack.input1.silent: true } }
      - wait: 9999ms
      - &mend { input: { rack.input1.silent: false } }
      - *fail
      - wait: 9999ms
      - expect_writes: { node.dst1.source: [] }
      - wait: 1ms
      - expect_writes: { node.dst1.source: [102], node.gpo2.pin4: [on] }
      - expect: { rules.air.state: backup }
      - expect_alarms: [air is on backup]
      - *mend
      - wait: 29999ms
      - expect_writes: { node.dst1.source: [] }
      - wait: 1ms
      - expect_writes: { node.dst1.source: [101] }
      - expect_alarms: []
  a short dip does not restart the return, and it never returns during one:
    given: *quiet
    steps:
      - *fail
      - wait: 10s
      - *mend
      - wait: 29s
      - *fail
      - wait: 1900ms
      - expect_writes: { node.dst1.source: [102] }
      - *mend
      - expect_writes: { node.dst1.source: [101] }
  a long dip does restart it:
    given: *quiet
    steps: [*fail, wait: 10s, *mend, wait: 20s, *fail, wait: 2s, *mend, wait: 29s, expect: { node.dst1.source: 102 }, wait: 1s, expect: { node.dst1.source: 101 }]
  a player is tried while silent, once, and then passed over:
    given: { <<: *quiet, node.input2.silent: true }
    steps:
      - *fail
      - wait: 19s
      - expect_writes: { node.dst1.source: [102] }
      - wait: 1s
      - expect_writes: { node.dst1.source: [103] }
      - input: { node.input3.silent: true }
      - wait: 1h
      - expect_writes: { node.dst1.source: [], node.gpo2.pin4: [on, off] }
      - expect: { rules.air.state: no_source }
      - expect_alarms: [no fit source]
      - *mend
      - expect_writes: { node.dst1.source: [101] }
      - *fail
      - wait: 10s
      - expect_writes: { node.dst1.source: [102], node.gpo2.pin4: [on] }
  an unknown source is not left, its count pauses, and an alarm follows:
    given: *quiet
    steps:
      - *fail
      - wait: 6s
      - disconnect: rack
      - wait: 30s
      - expect_alarms: [cannot tell the state of studio, rack is offline]
      - reconnect: rack
      - wait: 3s
      - expect_writes: { node.dst1.source: [] }
      - wait: 1s
      - expect_writes: { node.dst1.source: [102] }
  an unknown source is not chosen:
    given: { <<: *quiet, node.input2.silent: unknown }
    steps: [*fail, wait: 10s, expect_writes: { node.dst1.source: [103] }]
  a source that comes back silent is not put on air:
    given: *quiet
    steps:
      - *fail
      - wait: 10s
      - *mend
      - wait: 29s
      - disconnect: rack
      - *fail
      - wait: 1h
      - reconnect: rack
      - wait: 1h
      - expect_writes: { node.dst1.source: [102] }
  three departures latch it, across a crash, until it is reset:
    given: *quiet
    steps:
      - &cycle { input: { rack.input1.silent: true }, wait: 10s }
      - &heal { input: { rack.input1.silent: false }, wait: 30s }
      - *cycle
      - *heal
      - crash: 1s
      - *cycle
      - *heal
      - crash: 1s
      - wait: 1d
      - expect_writes: { node.dst1.source: [102, 101, 102, 101, 102] }
      - expect: { rules.air.state: latched }
      - reset: air
      - expect_writes: { node.dst1.source: [101] }
  a latched source will still do when the current one fails:
    given: *quiet
    steps: [*cycle, *heal, *cycle, *heal, *cycle, *heal, input: { node.input2.silent: true }, wait: 10s, expect: { node.dst1.source: 101 }]
  departures far apart do not latch it:
    given: *quiet
    steps: [*cycle, *heal, *cycle, *heal, wait: 10m, *cycle, *heal, expect: { node.dst1.source: 101 }]
  the operator's listed source stays until it fails, across a restart:
    given: *quiet
    steps:
      - input: { node.dst1.source: 102 }
      - restart: 1m
      - wait: 1h
      - expect_writes: { node.dst1.source: [], node.gpo2.pin4: [] }
      - expect: { rules.air.source: backup }
      - input: { node.input2.silent: true }
      - wait: 10s
      - expect_writes: { node.dst1.source: [101] }
  so does the one found at the very first start:
    given: { <<: *quiet, node.dst1.source: 102 }
    steps: [wait: 1h, expect_writes: { node.dst1.source: [] }, reset: air, expect_writes: { node.dst1.source: [101] }]
  another rule's write counts as the operator's:
    given: *quiet
    steps: [fire: by_rule, wait: 1h, expect_writes: { node.dst1.source: [103] }, expect: { rules.air.source: emergency }]
  a source can be taken by name:
    given: *quiet
    steps: [set: { rules.air.source: backup }, wait: 1h, expect_writes: { node.dst1.source: [102], node.gpo2.pin4: [on, off] }]
  an unlisted source is manual until a listed one is back, or a reset:
    given: *quiet
    steps:
      - input: { node.dst1.source: 555 }
      - *fail
      - restart: 1s
      - wait: 1h
      - expect: { rules.air.state: manual, node.dst1.source: 555 }
      - expect_alarms: [manual]
      - input: { node.dst1.source: 101 }
      - wait: 9s
      - expect: { rules.air.state: normal }
      - input: { node.dst1.source: 555 }
      - reset: air
      - expect_writes: { node.dst1.source: [102] }
  no route counts as failed:
    given: *quiet
    steps: [input: { node.dst1.source: 0 }, wait: 9s, expect_writes: { node.dst1.source: [] }, wait: 1s, expect_writes: { node.dst1.source: [101] }]
  no route at the first start too:
    given: { <<: *quiet, node.dst1.source: 0 }
    steps: [wait: 10s, expect_writes: { node.dst1.source: [101] }]
  a different source after an outage may be a reboot, so it returns:
    given: *quiet
    steps:
      - wait: 1h
      - disconnect: node
      - input: { node.dst1.source: 103 }
      - reconnect: node
      - expect: { rules.air.source: emergency }
      - wait: 30s
      - expect_writes: { node.dst1.source: [101] }
  an unlisted one after an outage is manual:
    given: *quiet
    steps: [disconnect: node, input: { node.dst1.source: 7 }, reconnect: node, wait: 1h, expect: { rules.air.state: manual }]
  its own switch is not the operator's after a crash:
    given: *quiet
    steps: [*cycle, crash: 1s, *heal, expect_writes: { node.dst1.source: [102, 101], node.gpo2.pin4: [on, off] }]
  it switches as soon as the switch is back:
    given: *quiet
    steps: [disconnect: node, *fail, wait: 1m, reconnect: node, expect_writes: { node.dst1.source: [102], node.gpo2.pin4: [on] }]
  a step of the clock does not change the count:
    given: *quiet
    steps: [*fail, step_clock: +3h, wait: 5s, step_clock: -2s, wait: 4s, expect: { node.dst1.source: 101 }, wait: 1s, expect: { node.dst1.source: 102 }]
  disabled, it does nothing:
    given: *quiet
    steps: [set: { rules.air.enabled: off }, *fail, wait: 1h, expect_writes: { node.dst1.source: [] }, set: { rules.air.enabled: on }, wait: 10s, expect: { node.dst1.source: 102 }]
