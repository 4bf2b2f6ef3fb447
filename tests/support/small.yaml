# Two domains with a loop across their border: small and slow enough for user-mode Linux.
domains:
  A: {switches: [a1, a2], hosts: {h1: a1}}
  B: {switches: [b1], hosts: {h2: b1}}
defaults: {bw: 2}
links:
  - {ends: [a1, a2], delay: 4ms, cost: 2}
  - {ends: [a2, b1], delay: 6ms, jitter: 0.2ms}
  - {ends: [a1, b1], delay: 30ms}
requests:
  - {name: quick, from: h1, to: h2, bandwidth: 1, delay: 12ms, scheme: id-mcp}
