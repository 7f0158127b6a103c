timezone: America/Los_Angeles
devices:
  node: { driver: lwrp, host: 192.0.2.10 }
alerts:
  engineer: { webhook: "https://alerts.example.org/hook" }
