rules:
  dayparts:
    if: "!console.fader1.on"
    schedule:
      - { name: morning, at: "06:00", days: mon-fri, set: { console.profile: Morning Show, mixer.snapshot: 2 } }
      - { name: show, at: "10:00", set: { console.profile: Daytime, node.dst1.source: 110 } }
      - { name: night, at: "22:00", set: { console.profile: Night Music, mixer.snapshot: 5 } }
      - { name: christmas, at: "08:00", date: dec 25, set: { console.profile: Carols } }

tests:
  a new schedule writes nothing until its next slot, or until it is fired:
    start: 2027-03-01 14:00
    given: &idle { console.fader1.on: off, console.profile: Other, mixer.snapshot: 2, node.dst1.source: 1 }
    steps:
      - restart: 1m
      - expect: { rules.dayparts.slot: show }
      - expect_writes: { console.profile: [] }
      - fire: dayparts
      - expect_writes: { console.profile: [Daytime] }
  all of a slot's writes are sent, even those that change nothing:
    start: 2027-03-01 05:59
    given: *idle
    steps: [wait: 1m, expect_writes: { console.profile: [Morning Show], mixer.snapshot: [2] }]
  a start at 10:01 does not miss the 10:00 show, and skips the slots between:
    start: 2027-03-01 05:00
    given: { <<: *idle, node.dst1.source: 110 }
    steps:
      - restart: 2027-03-01 10:01
      - expect_writes: { console.profile: [Daytime], mixer.snapshot: [], node.dst1.source: [] }
      - input: { console.profile: Mine }
      - crash: 1m
      - disconnect: console
      - reconnect: console
      - wait: 2027-03-01 21:59
      - expect_writes: { console.profile: [] }
  a device that was away gets the slot in force, once:
    start: 2027-03-01 05:00
    given: { <<: *idle, mixer.snapshot: 1 }
    steps:
      - disconnect: [mixer, node]
      - wait: 2027-03-01 11:00
      - crash: 1m
      - reconnect: [mixer, node]
      - expect_writes: { mixer.snapshot: [], node.dst1.source: [110] }
      - input: { node.dst1.source: 7 }
      - disconnect: node
      - reconnect: node
      - expect_writes: { node.dst1.source: [] }
  a change waits for its if, across a crash:
    start: 2027-03-01 05:59
    given: { <<: *idle, console.fader1.on: on }
    steps:
      - wait: 5h
      - crash: 1s
      - expect: { rules.dayparts.slot: show }
      - input: { console.fader1.on: off }
      - expect_writes: { console.profile: [Daytime] }
  on a day with dated slots, only those begin:
    start: 2027-12-24 21:00
    given: *idle
    steps:
      - wait: 2027-12-26 09:59
      - expect_writes: { console.profile: [Night Music, Carols] }
      - wait: 1m
      - expect_writes: { console.profile: [Daytime] }
  a clock put back does not bring the last slot back:
    start: 2027-03-01 09:59:59
    given: *idle
    steps:
      - wait: 2s
      - step_clock: -10s
      - expect: { rules.dayparts.slot: show }
      - wait: 1m
      - expect_writes: { console.profile: [Daytime] }
  a disabled schedule lets its slots go by:
    start: 2027-03-01 09:00
    given: { <<: *idle, rules.dayparts.enabled: false }
    steps: [wait: 2h, set: { rules.dayparts.enabled: true }, wait: 1h, expect_writes: { console.profile: [] }]
  a year ends in the right slot:
    start: 2027-01-01
    given: *idle
    steps: [wait: 2027-12-31 06:00, expect: { rules.dayparts.slot: morning, console.profile: Morning Show }]
