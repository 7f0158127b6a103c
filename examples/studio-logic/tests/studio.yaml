tests:
  the lamp follows either microphone, and fails lit:
    given: &idle
      { console.fader1.on: off, console.fader2.on: off, console.fader3.on: off, console.fader4.on: off,
        node.gpi1.pin1: off, node.gpi1.pin2: off, node.gpi2.pin1: off, node.gpo1.pin1: off }
    steps:
      - input: { console.fader2.on: on }
      - input: { console.fader2.on: off }
      - disconnect: console
      - expect_writes: { node.gpo1.pin1: [on, off, on] }

  a cough mutes for as long as it is held, even if the node drops out:
    given: *idle
    steps:
      - input: { node.gpi1.pin1: on, node.gpi1.pin2: on }
      - disconnect: node
      - input: { node.gpi1.pin1: off }
      - reconnect: node
      - expect: { console.fader1.muted: false, console.fader2.muted: true }

  talkback latches, but gives way to a microphone:
    given: *idle
    steps:
      - input: { node.gpi2.pin1: on }
      - wait: 100ms
      - input: { node.gpi2.pin1: off }
      - restart: 1m
      - expect: { node.gpo2.pin1: on }
      - input: { console.fader1.on: on }
      - expect: { node.gpo2.pin1: off }

  one player closes the other:
    given: *idle
    steps:
      - input: { console.fader3.on: on }
      - input: { console.fader4.on: on }
      - expect: { console.fader3.on: off, console.fader4.on: on }
