signals:
  lamp: rack.gpi1.pin1 || rack.gpi1.pin2
rules:
  snake: { snake: { from: rack.gpi1, to: node.gpo1 } }
  lamp: { keep: { node.gpo3.pin1: lamp } }
  press: { when: rack.gpi2.pin1, do: [{ log: press }, { pulse: node.gpo2.pin1, for: 3s }] }
  minute: { cron: "* * * * *", catch_up: 30s, do: { pulse: node.gpo2.pin2, for: 4s } }
  air:
    failover:
      switch: node.dst1.source
      after: 10s
      return_after: 20s
      sources:
        - { name: a, value: 101, fails_when: rack.input1.silent }
        - { name: b, value: 102, fails_when: rack.input2.silent, do: { pulse: node.gpo2.pin3, for: 2s } }
        - { name: c, value: 103, fails_when: rack.input3.silent }
  alert: { while: rack.gpi3.pin1, priority: 1, keep: { node.dst1.source: 900, node.dst2.source: 900 } }
  dayparts:
    schedule:
      - { name: "1", at: ["12:00", "12:10", "12:20", "15:05"], set: { node.dst3.source: 1 } }
      - { name: "2", at: ["12:05", "12:15", "12:25", "15:10"], set: { node.dst3.source: 2 } }
