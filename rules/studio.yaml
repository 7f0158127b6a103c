signals:
  mic_live: console.fader1.on || console.fader2.on

vars:
  buttons_work: true

rules:
  mic_on_button:
    about: The presenter's MIC ON button opens the microphone's fader.
    when: node.gpi1.pin1
    if: vars.buttons_work
    do:
      - set: { console.fader1.on: true }

  mic_off_button:
    when: node.gpi1.pin2
    do:
      - set: { console.fader1.on: false }

  on_air_lamp:
    keep: { node.gpo1.pin1: mic_live }

  studio_to_rack:
    snake: { from: node.gpi2, to: rack.gpo1 }
