rules:
  commands_$n:
    for_each: { n: 1-2 }
    snake: { from: studio.gpi$n, to: site.gpo$n }
    if_unknown: false

  status:
    snake: { from: site.gpi1, to: studio.gpo1 }

  link_lamp:
    keep: { studio.gpo2.pin1: "!site.online" }
