rules:
  $mode:
    for_each: { mode: [restart, single, queue, parallel] }
    mode: $mode
    do: [{ set: { node.dst1.source: 1 } }, { wait: 10s }, { set: { node.dst1.source: 2 } }]
  with_else:
    when: node.gpi1.pin1
    mode: single
    do: [{ wait: 10s }, { set: { node.gpo1.pin1: on } }]
    else: { set: { node.gpo1.pin1: off } }

tests:
  restart starts again:
    steps: [fire: restart, wait: 5s, fire: restart, wait: 9s, expect_writes: { node.dst1.source: [1, 1] }, wait: 1m, expect_writes: { node.dst1.source: [2] }]
  single ignores the second:
    steps: [fire: single, wait: 5s, fire: single, wait: 1m, expect_writes: { node.dst1.source: [1, 2] }]
  queue takes them in turn:
    steps: [fire: queue, fire: queue, wait: 19s, expect_writes: { node.dst1.source: [1, 2, 1] }, wait: 1s, expect_writes: { node.dst1.source: [2] }]
  parallel runs both:
    steps: [fire: parallel, wait: 5s, fire: parallel, wait: 10s, expect_writes: { node.dst1.source: [1, 1, 2, 2] }]
  disabling a rule ends its runs:
    steps: [fire: queue, fire: queue, set: { rules.queue.enabled: off }, wait: 1m, expect_writes: { node.dst1.source: [1] }]
  single does not lose an else:
    given: { node.gpi1.pin1: off }
    steps: [input: { node.gpi1.pin1: on }, input: { node.gpi1.pin1: off }, wait: 10s, expect_writes: { node.gpo1.pin1: [on, off] }]
