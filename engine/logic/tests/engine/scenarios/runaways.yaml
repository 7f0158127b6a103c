vars: { go: false, a: false, b: false, n: 0, m: 0 }
rules:
  ping: { changed: vars.a, do: { toggle: vars.b } }
  pong: { changed: vars.b, do: { toggle: vars.a } }
  bystander: { keep: { rack.gpo1.pin1: vars.a } }
  echo_on: { when: "!node.gpo1.pin1", do: { set: { node.gpo1.pin1: on } } }
  echo_off: { when: node.gpo1.pin1, do: { set: { node.gpo1.pin1: off } } }
  doubling: { changed: vars.m, do: [{ set: { vars.m: vars.m + 1 } }, { set: { vars.m: vars.m + 1 } }] }
  recursive: { do: { run: recursive } }
  counter: { changed: vars.n, if: vars.n < 50, do: { set: { vars.n: vars.n + 1 } } }
  blinker: { do: [{ toggle: vars.go }, { wait: 10ms }, { run: blinker }] }

tests:
  rules that loop through vars are suspended and named, and a bystander is not:
    steps:
      - set: { vars.a: true }
      - expect_alarms: ["ping is suspended", "pong is suspended until the next reload: ping and pong"]
      - set: { vars.a: false }
      - set: { vars.a: true }
      - expect: { rack.gpo1.pin1: true }
  so are rules that loop through a device's echo:
    given: { node.gpo1.pin1: off }
    steps: [input: { node.gpo1.pin1: on }, expect_alarms: [echo_on is suspended, echo_off is suspended]]
  and a loop that multiplies:
    steps: [set: { vars.m: 1 }, expect_alarms: [doubling is suspended]]
  and a rule that runs itself, until it is enabled again:
    steps: [fire: recursive, expect_alarms: [recursive is suspended], set: { rules.recursive.enabled: true }, expect_alarms: []]
  a loop that ends, or that waits, is left alone:
    steps: [set: { vars.n: 1 }, fire: blinker, wait: 1m, expect: { vars.n: 50 }, expect_alarms: []]
