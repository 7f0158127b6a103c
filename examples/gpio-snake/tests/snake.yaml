tests:
  closures cross in both directions:
    given: { studio.gpi2.pin5: off, site.gpo2.pin5: off }
    steps:
      - input: { studio.gpi2.pin5: on }
      - input: { studio.gpi2.pin5: off, site.gpi1.pin1: on }
      - expect_writes: { site.gpo2.pin5: [on, off], studio.gpo1.pin1: [on] }

  a command is released when the studio is lost, and restored after:
    given: { studio.gpi1.pin1: on, site.gpo1.pin1: on }
    steps:
      - disconnect: studio
      - reconnect: studio
      - expect_writes: { site.gpo1.pin1: [off, on] }

  the lamp shows a lost link:
    steps:
      - disconnect: site
      - expect: { studio.gpo2.pin1: on }
