vars: { presses: 0, level: 0.5 }
rules:
  air:
    failover:
      switch: node.dst1.source
      after: 200ms
      sources: [{ name: studio, value: 101, fails_when: node.input1.silent }, { name: backup, value: 102 }]
  never: { when: node.gpi1.pin1, if: vars.presses < 0, do: { log: never } }
  count:
    when: node.gpi1.pin1
    cooldown: 1s
    do:
      - set: { vars.presses: vars.presses + 1 }
      - { send: node, text: "SRC ${vars.presses}" }
      - { notify: ops, text: "press ${vars.presses}" }
      - http: http://127.0.0.1:9/press
      - log: pressed
