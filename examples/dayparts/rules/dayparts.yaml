signals:
  mic_live: console.fader1.on || console.fader2.on

rules:
  dayparts:
    if: "!mic_live"
    schedule:
      - { name: morning, at: "06:00", days: mon-fri, set: { console.profile: Morning Show, node.dst1.source: 101 } }
      - { name: daytime, at: "10:00", days: mon-fri, set: { console.profile: Daytime, node.dst1.source: 101 } }
      - { name: weekend, at: "08:00", days: weekends, set: { console.profile: Daytime, node.dst1.source: 101 } }
      - { name: night, at: "22:00", set: { console.profile: Night Music, node.dst1.source: 105 } }
      - name: holiday
        at: "00:00"
        date: [jan 1, jul 4, dec 24 to dec 25]
        set: { console.profile: Night Music, node.dst1.source: 106 }
