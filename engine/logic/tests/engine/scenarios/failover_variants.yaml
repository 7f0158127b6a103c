rules:
  by_hand:
    failover:
      switch: node.dst1.source
      return_after: manual
      ignore_clicks: 2s
      sources:
        - { name: studio, value: 239.192.0.101, fails_when: node.input1.silent }
        - { name: backup, value: 102 }
  faders:
    failover:
      after: 5s
      latch: off
      sources:
        - { name: a, set: { console.fader1.on: on, console.fader2.on: off }, fails_when: node.input3.silent }
        - { name: b, set: { console.fader1.on: off, console.fader2.on: on } }
  two_units:
    failover:
      sources:
        - { name: remote, set: { rack.gpo1.pin1: on, node.dst2.source: 201 }, fails_when: "!rack.online || rack.input1.silent" }
        - { name: local, set: { rack.gpo1.pin1: off, node.dst2.source: 202 } }
  reset_button: { when: node.gpi1.pin1, do: { reset: by_hand } }

tests:
  a click does not restart the count, and it does not leave during one:
    given: { node.dst1.source: 101, node.input1.silent: true }
    steps:
      - wait: 9s
      - input: { node.input1.silent: false }
      - wait: 1900ms
      - expect_writes: { node.dst1.source: [] }
      - input: { node.input1.silent: true }
      - expect_writes: { node.dst1.source: [102] }
  longer audio does restart it:
    given: { node.dst1.source: 101, node.input1.silent: true }
    steps: [wait: 9s, input: { node.input1.silent: false }, wait: 2s, input: { node.input1.silent: true }, wait: 9s, expect: { node.dst1.source: 101 }]
  a manual return waits for a reset at which the source is fit:
    given: { node.dst1.source: 101, node.input1.silent: true, node.gpi1.pin1: off }
    steps:
      - wait: 10s
      - reset: by_hand
      - input: { node.input1.silent: false }
      - wait: 1d
      - expect_writes: { node.dst1.source: [102] }
      - input: { node.gpi1.pin1: on }
      - expect_writes: { node.dst1.source: [101] }
  each source may set points of its own:
    given: { console.fader1.on: on, console.fader2.on: off, node.input3.silent: true }
    steps:
      - wait: 5s
      - expect_writes: { console.fader1.on: [off], console.fader2.on: [on] }
      - expect: { rules.faders.state: backup }
      - input: { node.input3.silent: false }
      - wait: 30s
      - expect: { rules.faders.source: a }
      - input: { console.fader2.on: on }
      - expect: { rules.faders.state: manual }
      - input: { console.fader1.on: off }
      - wait: 1h
      - expect: { rules.faders.source: b }
  a dead unit does not keep the rest of the switch from moving:
    given: { rack.gpo1.pin1: on, node.dst2.source: 201, rack.input1.silent: false }
    steps:
      - disconnect: rack
      - wait: 10s
      - expect_writes: { node.dst2.source: [202] }
      - wait: 1m
      - reconnect: rack
      - expect_writes: { rack.gpo1.pin1: [off] }
      - wait: 30s
      - expect: { rules.two_units.state: normal, node.dst2.source: 201, rack.gpo1.pin1: on }
