vars: { count: 0, flag: false, studio: Studio B, level: -6dB }
rules:
  route: { do: { set: { node.dst1.source: 102, console.profile: "${vars.studio}", mixer.ch1.gain: vars.level - 3 } } }
  patient: { expires: 1m, do: { set: { node.dst1.source: 103 } } }
  flip: { do: [{ toggle: node.gpo1.pin1 }, { log: went on }] }
  flip_twice: { do: [{ toggle: node.gpo1.pin1 }, { toggle: node.gpo1.pin1 }] }
  start: { do: [{ pulse: node.gpo1.pin2, for: 1s }, { log: no wait }] }
  duck: { do: [{ fade: mixer.ch1.gain, to: -20dB, over: 200ms }, { log: faded }] }
  out: { do: { fade: mixer.ch1.gain, to: off, over: 100ms } }
  await: { do: [{ wait_until: node.gpi1.pin1, timeout: 10s }, { log: came }] }
  branch:
    do:
      - if: node.gpi1.pin1
        then: [{ log: yes }, { wait: 1s }, { log: still }]
        else: [{ log: no }]
      - log: after
  count: { do: { set: { vars.count: vars.count + 1 } } }
  count_twice: { do: [{ run: count }, { run: count }, { log: "count ${vars.count}" }] }
  blip: { do: [{ set: { vars.flag: on } }, { set: { vars.flag: off } }] }
  sees_blip: { when: vars.flag, do: { log: blipped } }
  raw: { do: { send: node, text: "GPO 2 xxxxL DURATION:${vars.count}" } }
  injected: { do: [{ send: node, text: "${vars.studio}" }, { set: { node.dst1.name: "${vars.studio}" } }] }
  divide: { do: [{ set: { vars.count: 1 / vars.count } }, { log: went on }] }

tests:
  set works out its values:
    steps:
      - fire: route
      - expect: { node.dst1.source: 102, console.profile: Studio B, mixer.ch1.gain: -9dB }
  a set waits for an offline device, the newest only, and not for ever:
    steps:
      - disconnect: node
      - fire: route
      - wait: 5s
      - expect_log: [dropped node.dst1.source = 102]
      - reconnect: node
      - disconnect: node
      - fire: route
      - fire: patient
      - wait: 59s
      - reconnect: node
      - expect_writes: { node.dst1.source: [103] }
  a pulse, toggle or message is never sent late:
    given: { node.gpo1.pin1: off }
    steps:
      - disconnect: node
      - fire: flip
      - fire: start
      - fire: raw
      - reconnect: node
      - wait: 1m
      - expect_writes: { node.gpo1.pin1: [], node.gpo1.pin2: [] }
      - expect_sent: { node: [] }
  toggle needs a value, and counts its own writes:
    steps:
      - fire: flip
      - expect_log: [it is unknown, went on]
      - input: { node.gpo1.pin1: off }
      - fire: flip_twice
      - expect_writes: { node.gpo1.pin1: [on, off] }
  a second pulse extends the first:
    steps:
      - fire: start
      - expect_log: [no wait]
      - wait: 500ms
      - fire: start
      - wait: 999ms
      - expect_writes: { node.gpo1.pin2: [on] }
      - wait: 1ms
      - expect_writes: { node.gpo1.pin2: [off] }
  a pulse is released after an outage, a stop and a crash:
    steps:
      - fire: start
      - disconnect: node
      - restart: 1h
      - reconnect: node
      - expect_writes: { node.gpo1.pin2: [on, off] }
      - fire: start
      - restart: 1ms
      - expect_writes: { node.gpo1.pin2: [on, off] }
      - fire: start
      - crash: 1ms
      - expect_writes: { node.gpo1.pin2: [on, off] }
  a clean restart leaves a pin that someone else has set:
    given: { node.gpo1.pin2: on }
    steps:
      - restart: 1s
      - expect_writes: { node.gpo1.pin2: [] }
  a fade ramps, and then the run goes on:
    given: { mixer.ch1.gain: 0dB }
    steps:
      - fire: duck
      - wait: 199ms
      - expect_log: []
      - wait: 1ms
      - expect_writes: { mixer.ch1.gain: [-5, -10, -15, -20] }
      - expect_log: [faded]
      - fire: out
      - wait: 1s
      - expect_writes: { mixer.ch1.gain: [-55, off] }
  a later write ends a fade, and so does a hand on the fader:
    given: { mixer.ch1.gain: 0dB }
    steps:
      - fire: duck
      - wait: 50ms
      - set: { mixer.ch1.gain: 0dB }
      - wait: 1s
      - fire: duck
      - wait: 50ms
      - input: { mixer.ch1.gain: 3dB }
      - wait: 1s
      - expect_writes: { mixer.ch1.gain: [-5, 0, -5] }
  wait_until goes on, or gives up:
    steps:
      - fire: await
      - wait: 10s
      - expect_log: [gave up]
      - input: { node.gpi1.pin1: on }
      - expect_log: []
      - input: { node.gpi1.pin1: off }
      - fire: await
      - input: { node.gpi1.pin1: on }
      - expect_log: [came]
  a branch takes neither side when unknown:
    steps:
      - fire: branch
      - expect_log: [after]
      - input: { node.gpi1.pin1: on }
      - fire: branch
      - wait: 1s
      - expect_log: ["yes", still, after]
      - input: { node.gpi1.pin1: off }
      - fire: branch
      - expect_log: ["no", after]
  vars change at once, and outlive a crash:
    steps:
      - fire: count_twice
      - expect_log: [count 2]
      - fire: blip
      - expect_log: [blipped]
      - set: { vars.level: off }
      - crash: 1s
      - expect: { vars.count: 2, vars.level: off }
      - fire: raw
      - expect_sent: { node: ["DURATION:2"] }
  text that is filled in cannot end a line or a string:
    given: { vars.studio: "x\"\nSAVE" }
    steps:
      - fire: injected
      - expect_sent: { node: [] }
      - expect_writes: { node.dst1.name: [] }
  an action that fails is logged, and the run goes on:
    steps:
      - fire: divide
      - expect_log: [Division by zero, went on]
