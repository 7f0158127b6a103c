timezone: Australia/Sydney
devices:
  mixer: { driver: xair, host: 192.0.2.30 }   # channel 1: stage microphone; 2: paging; aux: music
  amp: { driver: dd8p, host: 192.0.2.40 }     # output 1: bar; 2: terrace
