timezone: UTC
devices: { node: { driver: lwrp, host: 127.0.0.1, port: 19393, silence: { for: 100ms } } }
alerts: { ops: { webhook: "http://127.0.0.1:9/hook" } }
alarms: { notify: [ops] }
