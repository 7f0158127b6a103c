rules:
  air_chain:
    about: Keeps audio on the transmitter's feed.
    failover:
      switch: node.dst1.source
      # Short, for the demo. On air, 10s and 30s are usual.
      after: 3s
      return_after: 3s
      sources:
        - { name: studio, value: 101, fails_when: node.input1.silent }
        - { name: backup, value: 102, fails_when: node.input2.silent, do: [{ pulse: node.gpo2.pin4 }] }
        - { name: emergency, value: 103 }

  dayparts:
    about: Loads each show's settings, but never under an open microphone.
    if: "!mic_live"
    schedule:
      - { name: morning, at: "06:00", set: { console.profile: Morning Show, mixer.snapshot: 2 } }
      - { name: night, at: "22:00", set: { console.profile: Night Music, mixer.snapshot: 5 } }
