rules:
  duck_for_paging:
    about: Lowers the lobby's music while someone speaks into the paging microphone.
    when: mixer.ch1.level > -12dB
    debounce: 100ms
    do:
      - { fade: mixer.ch2.gain, to: -20dB, over: 200ms }
    else:
      - wait: 500ms
      - { fade: mixer.ch2.gain, to: 0dB, over: 200ms }
