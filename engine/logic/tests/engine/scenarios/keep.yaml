vars: { flag: false }
rules:
  lamp: { keep: { node.gpo1.pin1: console.fader1.on } }
  safe_lamp: { keep: { node.gpo1.pin2: console.fader2.on }, if_unknown: false }
  panel_lamp: { keep: { console.panel1.button1.lamp: vars.flag } }
  port: { snake: { from: node.gpi2, to: [rack.gpo1, rack.gpo2] } }
  pin: { snake: { from: node.gpi3.pin1, to: rack.gpo3.pin5, invert: true } }
  meddler: { do: [{ set: { node.gpo1.pin1: on } }, { pulse: node.gpo1.pin1 }, { toggle: node.gpo1.pin1 }] }
  blip: { do: [{ set: { vars.flag: on } }, { set: { vars.flag: off } }] }

tests:
  it writes only what differs:
    given: { console.fader1.on: on, node.gpo1.pin1: on }
    steps:
      - restart: 1s
      - expect_writes: { node.gpo1.pin1: [] }
      - disconnect: node
      - input: { console.fader1.on: off }
      - input: { console.fader1.on: on }
      - input: { console.fader1.on: off }
      - wait: 1h
      - reconnect: node
      - expect_writes: { node.gpo1.pin1: [off] }
  it puts back another's change, but does not chatter:
    given: { console.fader1.on: off, node.gpo1.pin1: off }
    steps:
      - wait: 1s
      - &meddle { input: { node.gpo1.pin1: on } }
      - *meddle
      - *meddle
      - *meddle
      - *meddle
      - *meddle
      - expect_writes: { node.gpo1.pin1: [off, off, off, off, off] }
      - wait: 1s
      - expect_writes: { node.gpo1.pin1: [off] }
  other writes are refused:
    given: { console.fader1.on: off, node.gpo1.pin1: off }
    steps:
      - fire: meddler
      - wait: 1s
      - expect_log: [lamp holds it, lamp holds it, lamp holds it]
      - expect_writes: { node.gpo1.pin1: [] }
      - set: { rules.lamp.enabled: false }
      - set: { node.gpo1.pin1: on }
      - set: { rules.lamp.enabled: true }
      - expect_writes: { node.gpo1.pin1: [on, off] }
  unknown leaves the output, unless told otherwise:
    given: { console.fader1.on: on, console.fader2.on: on, node.gpo1.pin1: on, node.gpo1.pin2: on }
    steps:
      - restart: 1s
      - expect_writes: { node.gpo1.pin2: [] }
      - disconnect: console
      - expect_writes: { node.gpo1.pin1: [], node.gpo1.pin2: [off] }
  every edge is passed on, however short:
    steps:
      - fire: blip
      - expect_writes: { console.panel1.button1.lamp: [off, on, off] }
  what cannot be read back is written on every connect:
    steps:
      - disconnect: console
      - reconnect: console
      - expect_writes: { console.panel1.button1.lamp: [off, off] }
  a snake joins ports or pins:
    steps:
      - input: { node.gpi2.pin5: on, node.gpi3.pin1: on }
      - expect: { rack.gpo1.pin5: on, rack.gpo2.pin5: on, rack.gpo3.pin5: off, rack.gpo1.pin1: unknown }
