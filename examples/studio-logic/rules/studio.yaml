signals:
  mic_live: console.fader1.on || console.fader2.on

vars:
  talkback: false

rules:
  on_air_lamp:
    about: With the console out of sight, the lamp stays lit to be safe.
    keep: { node.gpo1.pin1: mic_live }
    if_unknown: true

  cough_$n:
    for_each: { n: 1-2 }
    when: node.gpi1.pin$n
    do: [{ set: { console.fader$n.muted: true } }]
    else: [{ set: { console.fader$n.muted: false } }]

  talkback_button:
    about: One press latches it, the next lets go.
    when: node.gpi2.pin1
    debounce: 20ms
    do: [{ toggle: vars.talkback }]

  talkback_relay:
    about: Never while a microphone is on air.
    keep: { node.gpo2.pin1: vars.talkback && !mic_live }
    if_unknown: false

  player_a_closes_b:
    when: console.fader3.on
    do: [{ set: { console.fader4.on: false } }]

  player_b_closes_a:
    when: console.fader4.on
    do: [{ set: { console.fader3.on: false } }]
