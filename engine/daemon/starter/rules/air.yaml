# yaml-language-server: $schema=../.schema/rules.json

# `airlogic points` lists what can be read and written. Saved changes are live within a second.
rules:
  air_chain:
    about: Keeps audio on the transmitter's feed.
    failover:
      switch: node.dst1.source    # the destination that feeds the transmitter
      after: 10s
      return_after: 30s
      sources:                    # best first; each value is a Livewire channel
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent }

  backup_lamp:
    about: Lights a lamp while the studio is not on air.
    keep: { node.gpo1.pin1: 'rules.air_chain.state != "normal"' }
