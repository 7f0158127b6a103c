rules:
  air_chain:
    failover:
      switch: node.dst1.source
      after: 10s
      return_after: 30s
      ignore_clicks: 2s
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: player, value: 102, fails_when: node.input2.silent, do: [{ pulse: node.gpo1.pin4 }] }
        - { name: emergency, value: 103 }

  dead_air:
    about: The last line of defence listens to what actually goes out.
    when: node.output1.silent
    for: 45s
    do: [{ notify: engineer, text: "DEAD AIR, with ${rules.air_chain.source} selected" }]
    else: [{ notify: engineer, text: There is audio on air again }]

  reset_button:
    about: A button in the studio hands a latched or manual failover back.
    when: node.gpi1.pin1
    do: [{ reset: air_chain }]
