timezone: America/Chicago
devices:
  node: { driver: lwrp, host: 192.0.2.10, silence: { below: -45dB, for: 1s } }
alerts:
  engineer: { webhook: "https://alerts.example.org/hook" }
alarms: { notify: [engineer] }
