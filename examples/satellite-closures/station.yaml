timezone: America/Denver
devices:
  node: { driver: lwrp, host: 192.0.2.10 }
