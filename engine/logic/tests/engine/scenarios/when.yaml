vars: { armed: true }
rules:
  button:
    when: node.gpi1.pin1
    if: vars.armed
    do: [{ set: { node.gpo1.pin1: on } }]
    else: [{ set: { node.gpo1.pin1: off } }]
  bouncy: { when: node.gpi1.pin2, debounce: 30ms, do: { log: pressed } }
  spell:
    when: node.input1.silent
    for: 10s
    if: vars.armed
    do: { notify: ops, text: "silent; route ${node.dst1.source}" }
    else: { notify: ops, text: back }
  cool: { when: node.gpi1.pin3, cooldown: 30s, do: { pulse: node.gpo1.pin3 } }
  cool_spell: { when: node.gpi1.pin4, for: 1s, cooldown: 30s, do: { pulse: node.gpo1.pin4 } }
  one_only: { when: node.gpi2.pin1 != node.gpi2.pin2, do: { log: they differ } }
  any_pin: { changed: [rack.gpi*.pin1, rack.gpi1.pin*], do: { log: "${event.point} ${event.previous} ${event.value}" } }
  cue: { changed: rack.gpi1.message, if: 'event.value.starts_with("GO")', do: { log: "cue ${event.value}" } }
  mic_$n: { for_each: { n: 3-4 }, when: node.gpi$n.pin1, do: { set: { console.fader$n.on: on, node.dst$n.source: "${100 + $n}" } } }
  parked: { enabled: false, when: node.gpi5.pin1, do: { log: awake } }

tests:
  each edge fires:
    given: { node.gpi1.pin1: off }
    steps:
      - input: { node.gpi1.pin1: on }
      - input: { node.gpi1.pin1: on }
      - input: { node.gpi1.pin1: off }
      - expect_writes: { node.gpo1.pin1: [on, off] }
  a first value is no edge:
    given: { node.gpi1.pin1: on }
    steps:
      - restart: 1s
      - disconnect: node
      - input: { node.gpi1.pin1: off }
      - reconnect: node
      - disconnect: node
      - input: { node.gpi1.pin1: on }
      - reconnect: node
      - expect_writes: { node.gpo1.pin1: [] }
  else runs after an outage or a crash if do had run:
    given: { node.gpi1.pin1: off }
    steps:
      - input: { node.gpi1.pin1: on }
      - disconnect: node
      - input: { node.gpi1.pin1: off }
      - crash: 1m
      - reconnect: node
      - expect_writes: { node.gpo1.pin1: [on, off] }
  if gates do, but never strands what do did:
    given: { node.gpi1.pin1: off }
    steps:
      - input: { node.gpi1.pin1: on }
      - set: { vars.armed: false }
      - input: { node.gpi1.pin1: off }
      - input: { node.gpi1.pin1: on }
      - input: { node.gpi1.pin1: off }
      - expect_writes: { node.gpo1.pin1: [on, off] }
  debounce ignores shorter changes:
    given: { node.gpi1.pin2: off }
    steps:
      - input: { node.gpi1.pin2: on }
      - wait: 29ms
      - input: { node.gpi1.pin2: off }
      - input: { node.gpi1.pin2: on }
      - wait: 29ms
      - expect_log: []
      - wait: 1ms
      - expect_log: [pressed]
      - input: { node.gpi1.pin2: off }
      - wait: 10ms
      - input: { node.gpi1.pin2: on }
      - wait: 1s
      - expect_log: []
  a spell counts from start-up, pauses while unknown, and fires once:
    given: { node.input1.silent: true }
    steps:
      - wait: 6s
      - disconnect: node
      - wait: 20s
      - reconnect: node
      - wait: 3999ms
      - expect_alerts: { ops: [] }
      - wait: 1ms
      - expect_alerts: { ops: [silent; route unknown] }
      - crash: 1s
      - wait: 1h
      - expect_alerts: { ops: [] }
      - input: { node.input1.silent: false }
      - expect_alerts: { ops: [back] }
  a short spell runs neither list:
    given: { node.input1.silent: true }
    steps:
      - wait: 9s
      - input: { node.input1.silent: false }
      - input: { node.input1.silent: true }
      - wait: 9s
      - expect_alerts: { ops: [] }
  a blocked spell fires when its if allows:
    given: { node.input1.silent: true, vars.armed: false }
    steps:
      - wait: 1m
      - expect_alerts: { ops: [] }
      - set: { vars.armed: true }
      - expect_alerts: { ops: [silent] }
  cooldown drops an edge, and delays a spell:
    given: { node.gpi1.pin3: off, node.gpi1.pin4: off }
    steps:
      - input: { node.gpi1.pin3: on, node.gpi1.pin4: on }
      - wait: 2s
      - input: { node.gpi1.pin3: off, node.gpi1.pin4: off }
      - input: { node.gpi1.pin3: on, node.gpi1.pin4: on }
      - wait: 28s
      - expect_writes: { node.gpo1.pin3: [on, off], node.gpo1.pin4: [on, off] }
      - wait: 2s
      - expect_writes: { node.gpo1.pin3: [], node.gpo1.pin4: [on, off] }
  values that change together are seen together:
    given: { node.gpi2.pin1: off, node.gpi2.pin2: off }
    steps:
      - input: { node.gpi2.pin1: on, node.gpi2.pin2: on }
      - expect_log: []
  changed takes patterns, and skips first values:
    steps:
      - input: { rack.gpi77.pin1: off, rack.gpi1.pin1: off, rack.gpi2.pin2: off }
      - input: { rack.gpi2.pin2: on }
      - expect_log: []
      - input: { rack.gpi77.pin1: on }
      - expect_log: [rack.gpi77.pin1 false true]
  every message is a change:
    steps:
      - input: { rack.gpi1.message: GO 1 }
      - input: { rack.gpi1.message: GO 1 }
      - expect_log: [cue GO 1, cue GO 1]
      - input: { rack.gpi1.message: STOP }
      - disconnect: rack
      - reconnect: rack
      - expect_log: [ ]
  for_each repeats a rule:
    given: { node.gpi3.pin1: off, node.gpi4.pin1: off }
    steps:
      - input: { node.gpi4.pin1: on }
      - expect_writes: { console.fader3.on: [], console.fader4.on: [on], node.dst4.source: [104] }
      - expect: { rules.mic_3.enabled: true }
  a parked rule can be enabled, and stays so:
    given: { node.gpi5.pin1: off }
    steps:
      - input: { node.gpi5.pin1: on }
      - set: { rules.parked.enabled: true }
      - input: { node.gpi5.pin1: off }
      - expect_log: []
      - crash: 1s
      - input: { node.gpi5.pin1: on }
      - expect_log: [awake]
