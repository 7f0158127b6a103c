# Rule tests for the demo station: `airlogic test`.
tests:
  the buttons work the fader, and the lamp follows:
    given: { node.gpi1.pin1: off, node.gpi1.pin2: off, console.fader1.on: off, console.fader2.on: off }
    steps:
      - input: { node.gpi1.pin1: on }
      - expect: { console.fader1.on: true, node.gpo1.pin1: true }
      - input: { node.gpi1.pin2: on }
      - expect: { console.fader1.on: false, node.gpo1.pin1: false }

  the snake carries each edge:
    given: { node.gpi2.pin3: off, rack.gpo1.pin3: off }
    steps:
      - input: { node.gpi2.pin3: on }
      - input: { node.gpi2.pin3: off }
      - expect_writes: { rack.gpo1.pin3: [on, off] }

  dead air starts the backup, and the studio returns:
    given: { node.dst1.source: 101, node.input1.silent: false, node.input2.silent: true }
    steps:
      - input: { node.input1.silent: true }
      - wait: 3s
      - expect_writes: { node.dst1.source: [102], node.gpo2.pin4: [on] }
      - input: { node.input2.silent: false, node.input1.silent: false }
      - wait: 3s
      - expect: { node.dst1.source: 101, rules.air_chain.state: normal }

  the morning show waits for the microphone to close:
    start: 2027-03-01 05:59
    given: { console.fader1.on: true, console.fader2.on: false }
    steps:
      - wait: 2m
      - expect_writes: { console.profile: [] }
      - input: { console.fader1.on: false }
      - expect: { console.profile: Morning Show, mixer.snapshot: 2 }

  paging ducks the music:
    given: { mixer.ch1.level: -60dB, mixer.ch2.gain: 0dB }
    steps:
      - input: { mixer.ch1.level: -8dB }
      - wait: 300ms
      - expect: { mixer.ch2.gain: -20dB }

  a cue lights the break's lamp for its length:
    steps:
      - event: { device: rack, kind: message, text: BREAK 30 }
      - wait: 29s
      - expect_writes: { node.gpo3.pin1: [on] }
      - wait: 1s
      - expect_writes: { node.gpo3.pin1: [off] }
