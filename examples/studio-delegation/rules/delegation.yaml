vars:
  on_air: 1
  offered: false

rules:
  transmitter:
    keep: { node.dst1.source: "${100 + vars.on_air}" }

  lamps_$n:
    for_each: { n: 1-3 }
    keep:
      node.gpo$n.pin1: vars.on_air == $n
      node.gpo$n.pin2: vars.offered && vars.on_air != $n

  offer_lapses:
    when: vars.offered
    for: 30s
    do: [{ set: { vars.offered: false } }]
