rules:
  emergency_alert:
    while: node.gpi2.pin1
    priority: 100
    keep: { node.dst1.source: 900, node.dst2.source: 900, node.gpo2.pin1: on }

  stuck_relay:
    when: node.gpi2.pin1
    for: 5m
    do: [{ notify: engineer, text: The emergency alert has been on air for five minutes }]

  main_chain:
    failover:
      switch: node.dst1.source
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102 }

  second_service:
    schedule:
      - { name: local, at: "06:00", set: { node.dst2.source: 103 } }
      - { name: network, at: "19:00", set: { node.dst2.source: 104 } }
