# Three domains in a row, with loops and two links across each border.
# From b1, domain B can be crossed three ways: cheap and slow (b2), quick and jittery (b3), or between (b5).
#
#          A                 B                 C
#                        /-- b2 --\
#   h1 - a1 -- a2 ---- b1 --- b3 --- b4 ---- c1 -- c2 - h2
#         \    /         \-- b5 --/            \   /
#    h3 - a3 ------------- b6 ----------------- c3 - h4
version: 1
domains:
  A: {switches: [a1, a2, a3], hosts: {h1: a1, h3: a3}}
  B: {switches: [b1, b2, b3, b4, b5, b6]}
  C: {switches: [c1, c2, c3], hosts: {h2: c2, h4: c3}}
defaults: {bw: 10, delay: 1ms}
links:
  - {ends: [a1, a2], delay: 8ms, jitter: 0.4ms}
  - {ends: [a1, a3], delay: 9ms, jitter: 0.4ms, cost: 2}
  - {ends: [a2, a3], delay: 2ms, cost: 2}
  - {ends: [a2, b1]}
  - {ends: [a3, b6], delay: 12ms, cost: 3}
  - {ends: [b1, b2], delay: 10ms, jitter: 0.1ms, bw: 4}
  - {ends: [b2, b4], delay: 10ms}
  - {ends: [b1, b3], delay: 2ms, jitter: 0.9ms, cost: 5}
  - {ends: [b3, b4], delay: 2ms, cost: 5}
  - {ends: [b1, b5], delay: 4ms, jitter: 0.4ms, cost: 8}
  - {ends: [b5, b4], delay: 5ms, cost: 8}
  - {ends: [b5, b6], delay: 6ms, cost: 8}
  - {ends: [b4, c1], delay: 2ms}
  - {ends: [b6, c3], delay: 12ms, cost: 3}
  - {ends: [c1, c2]}
  - {ends: [c1, c3], cost: 2}
  - {ends: [c2, c3], delay: 2ms, cost: 2}
requests:
  # The cheapest path is too slow, so B's dearer offer wins.
  - {name: video, from: h1, to: h2, bandwidth: 5, delay: 20ms, scheme: id-mcp}
  # None of B's precomputed segments meets both bounds, so A cranks back.
  - {name: voice, from: h1, to: h2, protocol: udp, port: 5060, bandwidth: 1, delay: 25ms, jitter: 1ms,
     scheme: hid-crankback}
  - {name: backup, from: h3, to: h4, bandwidth: 6, delay: 40ms, scheme: exact}
  # Judged at the source, from the line segments that its neighbours advertise.
  - {name: archive, from: h2, to: h3, bandwidth: 2, peak: 10, scheme: line-segment}
  - {name: trading, from: h1, to: h4, bandwidth: 1, delay: 10ms, scheme: id-mcp, expect: refused}
