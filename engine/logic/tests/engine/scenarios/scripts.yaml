vars: { n: 0 }
rules:
  hello: { do: { log: hello } }
  close: { do: { script: close_faders, args: [2] } }
  report: { do: { script: report, args: ["${vars.n + 9}", pin] } }
  call_$f: { for_each: { f: [read_back, is_quiet, everything, timers] }, do: { script: $f } }

tests:
  a handler skips first values, and keeps its variables:
    given: { node.gpi9.pin1: off }
    steps:
      - expect_log: [link true]
      - input: { node.gpi9.pin1: on }
      - input: { node.gpi9.pin1: off }
      - expect_log: ["gpi node node.gpi9.pin1 false true #1", "true false #2"]
  typed events arrive:
    steps:
      - event: { device: console, kind: event, object: FaCH#1, properties: { on_state: "ON" } }
      - disconnect: console
      - expect_log: [FaCH#1 ON, link false]
  functions serve actions, with names that are put together:
    given: { rack.gpi9.pin1: on }
    steps:
      - fire: close
      - fire: report
      - fire: call_read_back
      - fire: report
      - expect_writes: { console.fader1.on: [off], console.fader2.on: [off] }
      - expect_log: [pin true, n 7, pin unknown]
  every function acts:
    given: { node.gpo1.pin1: off, mixer.ch1.gain: 0dB }
    steps:
      - fire: call_everything
      - wait: 1s
      - expect_writes: { node.gpo1.pin1: [on], node.gpo1.pin2: [on, off], mixer.ch1.gain: [-5, -10] }
      - expect_sent: { node: [SAVE] }
      - expect_alerts: { ops: [from a script] }
      - expect_log: [hello]
  a gain that is off compares as low, and stays off:
    given: { mixer.ch1.gain: off }
    steps: [fire: call_is_quiet, expect_log: [quiet true], expect: { mixer.ch2.gain: off }]
  timers run until they are cancelled:
    start: 2027-03-05 05:59
    steps: [fire: call_timers, wait: 3d, expect: { vars.n: 3 }, expect_writes: { mixer.snapshot: [2] }]
  an error names its line, and harms nothing else:
    given: { node.gpi1.pin2: off, rack.gpi1.pin1: on }
    steps:
      - input: { node.gpi1.pin2: on }
      - fire: close
      - expect_log: ["scripts/s.rhai:6:"]
      - expect: { console.fader2.on: off }
  a script that loops or hoards is stopped, and suspended if it keeps on:
    given: { node.gpi1.pin3: off, node.gpi1.pin4: off }
    steps:
      - input: { node.gpi1.pin3: on }
      - input: { node.gpi1.pin4: on }
      - expect_log: [it ran too long, too large]
      - expect: { vars.n: 0 }
      - expect_alarms: []
      - input: { node.gpi1.pin3: off }
      - expect_alarms: [scripts/s.rhai is suspended]
      - fire: hello
      - expect_log: [hello]
