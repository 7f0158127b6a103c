# New York skips 02:00 to 03:00 on 2027-03-14, and repeats 01:00 to 02:00 on 2027-11-07.
signals:
  overnight: between("22:00", "03:00")
  evening: between("18:00", "00:00")
  to_the_end: between("sat 18:00", "sat 24:00")
  weekend: between("sat 20:00", "sun 03:00")
rules:
  in_gap: { at: "02:30", do: { set: { node.dst1.source: 1 } } }
  in_gap_cron: { cron: "30 2 * * *", do: { set: { node.dst2.source: 1 } } }
  repeated: { at: "01:30", do: { set: { node.dst3.source: 1 } } }
  repeated_cron: { cron: "30 1 * * *", do: { set: { node.dst4.source: 1 } } }
  weekdays: { cron: "0 6 * * 1-5", do: { set: { node.dst5.source: 1 } } }
  sundays: { cron: "15 0 6 * * 7", do: { set: { node.dst6.source: 1 } } }
  show: { at: "10:00", catch_up: 5m, do: { pulse: node.gpo1.pin1 } }
  strict: { at: "10:00", do: { pulse: node.gpo1.pin2 } }
  narrowed: { at: ["7:00", "7:00:30 pm"], days: mon-fri, date: 2027-12-20..2027-12-31, except: [dec 24, dec 27 to dec 31], do: { set: { node.dst7.source: 1 } } }
  beat: { every: 15m, do: { set: { node.dst8.source: 1 } } }

tests:
  a time in the spring gap fires once, when the gap ends, and is right the day after:
    start: 2027-03-14 01:59:59
    steps:
      - expect_writes: { node.dst1.source: [], node.dst2.source: [] }
      - wait: 1s
      - expect_writes: { node.dst1.source: [1], node.dst2.source: [1] }
      - wait: 2027-03-15 02:29:59
      - expect_writes: { node.dst1.source: [], node.dst2.source: [] }
      - wait: 1s
      - expect_writes: { node.dst1.source: [1], node.dst2.source: [1] }
  a time in the repeated hour fires once, in the first pass, and is right the day after:
    start: 2027-11-07 01:29:59
    steps:
      - wait: 1s
      - expect_writes: { node.dst3.source: [1], node.dst4.source: [1] }
      - wait: 45m
      - crash: 1m
      - wait: 2027-11-08 01:29:59
      - expect_writes: { node.dst3.source: [], node.dst4.source: [] }
      - wait: 1s
      - expect_writes: { node.dst3.source: [1], node.dst4.source: [1] }
  1-5 is Monday to Friday, and 7 is Sunday:
    start: 2027-03-06
    steps:
      - wait: 2027-03-08 05:59
      - expect_writes: { node.dst5.source: [], node.dst6.source: [1] }
      - wait: 2027-03-12 06:00
      - expect_writes: { node.dst5.source: [1, 1, 1, 1, 1], node.dst6.source: [] }
  a start at 10:01 catches up with 10:00, once, if the rule says so:
    start: 2027-03-01 09:59
    steps:
      - restart: 2m
      - expect_log: ["strict: it missed"]
      - wait: 1s
      - crash: 1s
      - wait: 1m
      - expect_writes: { node.gpo1.pin1: [on, off], node.gpo1.pin2: [] }
  a late firing waits for its device, but not beyond catch_up:
    start: 2027-03-01 09:59
    steps:
      - disconnect: node
      - restart: 2m
      - wait: 1m
      - reconnect: node
      - expect_writes: { node.gpo1.pin1: [on] }
      - wait: 2027-03-02 09:59
      - expect_writes: { node.gpo1.pin1: [off] }
      - restart: 2027-03-02 10:05:01
      - expect_writes: { node.gpo1.pin1: [] }
  a rule that is new does not catch up:
    start: 2027-03-01 10:01
    steps: [wait: 1m, expect_writes: { node.gpo1.pin1: [] }]
  a clock put back repeats nothing, even across a crash:
    start: 2027-03-01 09:59:59
    steps:
      - wait: 2s
      - step_clock: -2s
      - wait: 10s
      - step_clock: -1h
      - crash: 1s
      - wait: 2h
      - expect_writes: { node.gpo1.pin1: [on, off], node.gpo1.pin2: [on, off] }
  a clock put forward fires nothing, and loses nothing when it is put right:
    start: 2027-03-01 09:00
    steps:
      - step_clock: +3h
      - wait: 1m
      - expect_writes: { node.gpo1.pin2: [], node.dst8.source: [] }
      - step_clock: -3h
      - wait: 1h
      - expect_writes: { node.gpo1.pin2: [on, off], node.dst8.source: [1, 1, 1, 1] }
  a boot in 1970 waits for the clock:
    start: 1970-01-01 09:59
    steps:
      - wait: 1h
      - expect: { overnight: unknown }
      - expect_alarms: [the clock is not set]
      - step_clock: 3650d
      - step_clock: 3650d
      - step_clock: 3650d
      - step_clock: 3650d
      - expect_alarms: []
      - expect_writes: { node.gpo1.pin1: [], node.gpo1.pin2: [] }
      - wait: 1d
      - expect_writes: { node.gpo1.pin2: [on, off] }
  days, date and except narrow a time:
    start: 2027-12-01
    steps:
      - wait: 2028-02-01
      - expect_writes: { node.dst7.source: [1, 1, 1, 1, 1, 1, 1, 1] }
  windows cross midnight, or end at it:
    start: 2027-03-06 17:59:59
    steps:
      - expect: { overnight: false, evening: false, to_the_end: false, weekend: false }
      - wait: 2027-03-06 23:59:59
      - expect: { overnight: true, evening: true, to_the_end: true, weekend: true }
      - wait: 1s
      - expect: { overnight: true, evening: false, to_the_end: false, weekend: true }
      - wait: 3h
      - expect: { overnight: false, weekend: false }
      - wait: 2027-03-07 23:00
      - expect: { overnight: true, to_the_end: false, weekend: false }
