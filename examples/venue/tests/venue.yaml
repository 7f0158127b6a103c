tests:
  speech ducks the music, through its pauses:
    given: &idle { mixer.ch1.on: on, mixer.ch1.level: -60dB, mixer.ch2.level: -60dB, mixer.aux.gain: 0dB, mixer.aux.on: on }
    steps:
      - &speak { input: { mixer.ch1.level: -8dB }, wait: 1s }
      - &pause { input: { mixer.ch1.level: -60dB }, wait: 1s }
      - *speak
      - *pause
      - expect: { mixer.aux.gain: -18dB }
      - wait: 2s
      - expect: { mixer.aux.gain: 0dB }

  night mode comes by itself, and a page gets through:
    start: 2027-03-01 21:59
    given: *idle
    steps:
      - expect: { amp.output1.max_volume: 0dB, amp.output2.muted: false }
      - wait: 1m
      - expect: { amp.output1.max_volume: -12dB, amp.output2.muted: true }
      - input: { mixer.ch2.level: -5dB }
      - expect: { amp.output2.muted: false, mixer.aux.on: off }
      - input: { mixer.ch2.level: -60dB }
      - wait: 3s
      - expect: { amp.output2.muted: true, mixer.aux.on: on }

  a crash does not leave the music off:
    given: *idle
    steps:
      - input: { mixer.ch2.level: -5dB }
      - input: { mixer.ch2.level: -60dB }
      - crash: 1s
      - wait: 10s
      - expect: { mixer.aux.on: on }
