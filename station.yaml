# The demo station. `airlogic demo` runs it against simulators, so these addresses are never used.
timezone: America/New_York

devices:
  node:    { driver: lwrp, host: 192.0.2.10 }   # the studio's audio and GPIO node
  rack:    { driver: lwrp, host: 192.0.2.11 }   # a GPIO node in the rack room
  console: { driver: lwcp, host: 192.0.2.20 }
  mixer:   { driver: xair, host: 192.0.2.30 }   # the lobby's sound
