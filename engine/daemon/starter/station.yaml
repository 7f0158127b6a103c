# yaml-language-server: $schema=.schema/station.json

# timezone: America/New_York      # station time; without this, the system's

devices:
  node:
    driver: lwrp                  # a Livewire node; `airlogic sim --help` lists the drivers
    host: 192.0.2.10              # put your node's address here
    # password: { env: NODE_PASSWORD }
    silence: { below: -50dB, for: 1s }

  # console: { driver: lwcp, host: 192.0.2.20 }
  # mixer:   { driver: xair, host: 192.0.2.30 }
