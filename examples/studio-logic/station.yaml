timezone: America/New_York
devices:
  node: { driver: lwrp, host: 192.0.2.10 }
  console: { driver: lwcp, host: 192.0.2.20 }
