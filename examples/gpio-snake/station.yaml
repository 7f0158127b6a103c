timezone: Europe/London
devices:
  studio: { driver: lwrp, host: 192.0.2.10 }
  site: { driver: lwrp, host: tx.example.org, timeout: 5s }
