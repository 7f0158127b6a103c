tests:
  a weekday:
    start: 2027-03-01
    given: &idle { console.fader1.on: off, console.fader2.on: off }
    steps:
      - wait: 1d
      - expect_writes: { console.profile: [Morning Show, Daytime, Night Music] }

  Christmas replaces two whole days:
    start: 2027-12-23 23:00
    given: *idle
    steps:
      - wait: 2027-12-26 08:00
      - expect_writes: { node.dst1.source: [106, 106, 101] }

  a show that overruns is not cut off:
    start: 2027-03-01 09:59
    given: { <<: *idle, console.fader1.on: on }
    steps:
      - wait: 5m
      - expect_writes: { console.profile: [] }
      - input: { console.fader1.on: off }
      - expect_writes: { console.profile: [Daytime] }

  a restart at 10:01 does not miss 10:00:
    start: 2027-03-01 09:55
    given: *idle
    steps:
      - restart: 6m
      - expect: { console.profile: Daytime }
