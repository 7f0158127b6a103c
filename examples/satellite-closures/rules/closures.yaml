signals:
  network_hours: between("22:00", "05:00") || between("sat 12:00", "sat 18:00")
  locked_out: node.gpi2.pin1
  on_network: network_hours && !locked_out

rules:
  local_break:
    when: node.gpi1.pin1
    if: on_network
    debounce: 30ms
    cooldown: 1m
    do: [{ pulse: node.gpo1.pin1, for: 250ms }]

  station_id:
    when: node.gpi1.pin2
    if: on_network
    debounce: 30ms
    cooldown: 10m
    do: [{ pulse: node.gpo1.pin2, for: 250ms }]

  network_lamp:
    keep: { node.gpo2.pin1: on_network }
