signals:
  night: between("22:00", "08:00")

vars:
  paging: false

rules:
  duck_music:
    about: Meters are before the fader, so a muted microphone has to be ruled out.
    when: mixer.ch1.on && mixer.ch1.level > -15dB
    do:
      - { fade: mixer.aux.gain, to: -18dB, over: 200ms }
    else:
      - wait: 2s
      - { fade: mixer.aux.gain, to: 0dB, over: 1s }

  detect_paging:
    about: The wait bridges the gaps between words.
    when: mixer.ch2.level > -15dB
    do:
      - set: { vars.paging: true }
    else:
      - wait: 3s
      - set: { vars.paging: false }

  paging_ends_anyway:
    about: In case the engine stopped during that wait.
    when: vars.paging && mixer.ch2.level <= -15dB
    for: 10s
    do:
      - set: { vars.paging: false }

  night_mode:
    keep:
      amp.output1.max_volume: if night { -12dB } else { 0dB }
      amp.output2.muted: night

  page:
    while: vars.paging
    priority: 10
    keep: { amp.output2.muted: false, mixer.aux.on: false }
